"""The guard that keeps a name from being run as a formula when a CSV file is opened in a spreadsheet."""

import re

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A spreadsheet that expects another delimiter ignores the quotes, and starts a cell after each of these.
_INNER_FORMULA = re.compile(r"""(?<=[,;\t\r\n])(?='*"*[-=+@])""")
_INNER_GUARD = re.compile(r"""(?<=[,;\t\r\n])'(?='*"*[-=+@])""")


def safe_cell(text: str) -> str:
    """The text, with an apostrophe before each part that a spreadsheet could take for a formula."""
    text = _INNER_FORMULA.sub("'", text)
    return f"'{text}" if text and _needs_guard(text) else text


def name_cell(name: str) -> str:
    """As `safe_cell`, but an empty name is a lone apostrophe, since an empty cell means no name at all."""
    return safe_cell(name) or "'"


def unguarded(cell: str) -> str:
    """The cell without the apostrophes that guard it, which is the name that `name_cell` was given."""
    if "'" not in cell:
        return cell
    cell = _INNER_GUARD.sub("", cell)
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def _needs_guard(text: str) -> bool:
    """Whether the text, past any leading apostrophes, is empty or starts as a formula does."""
    # Looking past apostrophes makes the guard reversible for a name that already looks guarded.
    bare = text.lstrip("'")
    return not bare or bare.startswith(_FORMULA_STARTS)
