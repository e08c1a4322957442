"""An Arrow table of text, with what a message needs to name one of its cells."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import pyarrow as pa

from scenarios.errors import suggest
from scenarios.files.cells.guard import unguarded
from scenarios.files.source.options import as_list
from scenarios.files.source.source import RefusalError, Setting, Source, listed
from scenarios.files.table.headings import heading_word, squeezed, words_for
from scenarios.files.table.labels import Indices, Labels, Mask, distinct

_TOO_ODD = "If none is, reshape the file with pandas and give it to scenarios.from_tables."
_PADDED_QUOTES = re.compile(r'\s+"(.*)"\s*', re.DOTALL)  # Arrow keeps the quotes that follow a space.


@dataclass(frozen=True)
class Table:
    """The rows of data below a header. Columns go by their places."""

    cells: pa.Table
    headings: list[str]
    rows: Indices  # The number of each row in its file.
    source: Source
    decimal: str = ""  # These two as in `Sheet`.
    typed: frozenset[str] = frozenset()
    files: Labels | None = None  # The file of each row, where there are several.
    _texts: dict[int, Labels] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    def of(self, kept: Mask) -> "Table":
        """The table of just these rows."""
        if kept.all():
            return self
        files = self.files and self.files.of(kept)
        return replace(self, cells=self.cells.filter(kept), rows=self.rows[kept], files=files)

    def texts(self, column: int) -> Labels:
        """A column's cells without the spaces around them, unless it is `verbatim`."""
        if column not in self._texts:
            coded = self.cells.column(column).dictionary_encode().combine_chunks()
            texts = coded.dictionary.to_pylist()
            texts = texts if self.source.options.verbatim else map(trimmed, texts)
            self._texts[column] = distinct(texts, coded.indices.to_numpy())
        return self._texts[column]

    def labels(self, column: int) -> Labels:
        """A column's cells as names, which is without the guards against formulas."""
        texts = self.texts(column)
        return distinct(map(unguarded, texts.names), texts.of_row) if "'" in "".join(texts.names) else texts

    def blank(self, column: int) -> Mask:
        """Marks the rows whose cell is empty."""
        return self.texts(column).rows_with(not text for text in self.texts(column).names)

    def title(self, column: int) -> str:
        """What `scenario.toml` calls a column: its heading, or "#3" for a third column without one."""
        return self.headings[column] or f"#{column + 1}"

    def titled(self, titles: str | Iterable[str]) -> list[int]:
        """The columns that `scenario.toml` means by these titles.

        One that fits none or several is refused.
        """
        known = list(map(self.title, range(len(self.headings))))
        columns = []
        for title in [titles] if isinstance(titles, str) else titles:
            found = [at for at, own in enumerate(known) if title.strip() in (own, f"#{at + 1}")]
            found = found or [at for at, own in enumerate(known) if squeezed(own) == squeezed(title) != ""]
            if not found:
                raise self.source.error(f"there is no column {title!r}. {suggest(title, known[:100])}")
            if found[1:]:
                places = listed([f"#{at + 1}" for at in found])
                raise self.source.error(f"several columns are headed {title!r}; call one of them {places}.")
            columns += found
        return columns

    def declared(self, role: str) -> list[int]:
        """The columns that `scenario.toml` gives this role."""
        return self.titled(as_list(self.source.options.columns.get(role, [])))

    def free_columns(self) -> list[int]:
        """The columns that `scenario.toml` neither ignores nor gives a role."""
        options = self.source.options
        taken = {
            *self.titled(options.ignore),
            *(at for role in options.columns for at in self.declared(role)),
        }
        return [at for at in range(len(self.headings)) if at not in taken]

    def headed(self, role: str) -> list[int]:
        """The columns that are declared for this role, or else the free ones with a heading for it."""
        words = words_for(role)
        return self.declared(role) or [
            at for at in self.free_columns() if heading_word(self.headings[at]) in words
        ]

    def place(self, row: int) -> str:
        """Where a row is, such as "row 3" or "row 3 of 2024.csv"."""
        return f"row {self.rows[row]}" + (f" of {self.files.at(row)}" if self.files else "")

    def error(self, row: int, column: int, problem: str, *offers: Setting) -> RefusalError:
        """A refusal of one cell, which continues its text with the `problem`."""
        text = self.cells.column(column)[int(row)].as_py().strip()
        place = f", {self.place(row)}, column {self.title(column)!r:.120}"
        return self.source.error(
            f"{f'{text!r:.120}' if text else 'the empty cell'} {problem}", *offers, place=place
        )

    def which(self, role: str, columns: Iterable[int], *offers: Setting) -> RefusalError:
        """The question of which column has a role, with each of these and a few of its values."""
        columns = list(columns)[:40]
        shown = "".join(f"\n  {self.title(at)!r:.120}: {listed(self.labels(at).names, 3)}" for at in columns)
        choices = ({"columns": {role: self.title(at)}} for at in columns)
        return self.source.error(
            f"no one column is headed '{role}'. Which is it?{shown}\n{_TOO_ODD}", *choices, *offers
        )

    def account_for(self, used: dict[str, list[int]]) -> None:
        """Note which columns have which role, and which were passed over."""
        roles = (f"{role} from {listed([*map(self.title, found)])}" for role, found in used.items() if found)
        self.source.note(f"{'; '.join(roles)}.")
        taken = {at for found in used.values() for at in found}
        if others := [heading for at, heading in enumerate(self.headings) if heading and at not in taken]:
            self.source.note(f"not used: {listed(others, 30)}.")


def trimmed(text: str) -> str:
    """A text without the spaces around it, and with its accents in one form."""
    if text[:1].isspace() and (quoted := _PADDED_QUOTES.fullmatch(text)):
        text = quoted[1]
    return (
        text.strip() if text.isascii() else unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff")
    )
