"""TOML files, however an editor saved them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.inputs.text import as_utf8, read_bytes

_MOST_BYTES = 10_000_000
_BACKSLASH_HINT = (
    " A backslash between double quotes starts an escape: write a Windows path with forward slashes, "
    "or between single quotes."
)


def toml_text(path: str | Path) -> str:
    """The text of a TOML file, with plain line ends. One that is unreadable or too large is refused."""
    try:
        return re.sub(r"\r\n?", "\n", as_utf8(read_bytes(Path(path), _MOST_BYTES))[0].decode())
    except UnicodeError:
        raise InputError(f"{path} is not text in a known encoding; save it as UTF-8.") from None


def read_toml(path: str | Path) -> dict[str, Any]:
    """The content of a TOML file in any common encoding, with any line ends.

    It refuses a file that is unreadable, too large or not TOML, and a `path` or `file` in which a backslash
    has become an escape.
    """
    text = toml_text(path)
    # "data\new" is valid TOML, but holds a line break where a path was meant.
    if mangled := re.search(r'(?m)^[ \t]*(path|file)[ \t]*=[ \t\[]*"(?:[^"\\\n]|\\\\)*\\[btnfr].*', text):
        raise InputError(f"{path}: {mangled[0].strip()} is not the path that it seems.{_BACKSLASH_HINT}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        message = f"{path} is not valid TOML: {error}" + (f": {line:.100}" if line else ".")
        if "\\" in line:
            message += f"\n{_BACKSLASH_HINT.strip()}"
        elif re.search("[\u2018\u2019\u201c\u201d]", line):
            message += "\nUse straight quotes in place of the curly ones."
        elif "\xa0" in line:
            message += "\nThe line holds a no-break space; retype its spaces."
        raise InputError(message) from None
