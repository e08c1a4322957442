"""What the text of one cell can mean: nothing, a name, or a number under either decimal mark."""

import math
import re
import unicodedata
from array import array
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats

_PADDING = " \t\r\n\x00\x1a\xa0\u2007\u200b\u202f\u3000\ufeff"
_MISSING = re.compile(r"n/?a|n\.a\.|#n/a|<na>|nan|null|none|undefined|--?|\u2013|\u2014|\.\.?")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?(e[+-]?[0-9]+)?")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, and with or without marks between its thousands."""
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    indian = r"[1-9]\d?(?:,\d\d)+,\d{3}|" if thousands == "," else ""
    digits = rf"(?:{grouped}|{indian}\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:e[+-]?\d+)?", re.ASCII)


_WITH_POINT = _grammar(".", ",")
_WITH_COMMA = _grammar(",", ".")
_FROM_POINT = str.maketrans("", "", ", '")
_FROM_COMMA = str.maketrans(",", ".", ". '")


class Kind(IntEnum):
    """What a cell's text is. The numeric kinds come last, so `kind >= Kind.NUMBER` finds them."""

    BLANK = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    PERCENT = 4


class Spellings(NamedTuple):
    """For each text: its kind, and its value with a decimal point and with a decimal comma, or NaN."""

    kinds: NDArray[np.int8]
    with_point: Floats
    with_comma: Floats


def trimmed(text: str) -> str:
    """A name without padding, and with one spelling of each accent and space."""
    return unicodedata.normalize("NFC", text.strip(_PADDING).replace("\xa0", " "))


def squeezed(text: str) -> str:
    """Only the letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def read_spellings(texts: list[str], typed: set[str]) -> Spellings:
    """Each text's kind, and its value with a decimal point and with a decimal comma.

    The texts in `typed` were true numbers in their file, and have the same value under either mark.
    """
    kinds = array("b")
    with_point = array("d")
    with_comma = array("d")
    for text in texts:
        plain = _PLAIN.fullmatch(text)
        if plain and (plain[1] is None or text in typed):
            kind = Kind.NUMBER
            point = float(text)
            comma = float(text)
        elif plain and len(plain[1]) != len(".000"):
            kind = Kind.NUMBER
            point = float(text)
            comma = math.nan
        else:
            kind, point, comma = _read_spelling(text)
        kinds.append(kind)
        with_point.append(point)
        with_comma.append(comma)
    return Spellings(np.asarray(kinds), np.asarray(with_point), np.asarray(with_comma))


def _read_spelling(text: str) -> tuple[Kind, float, float]:
    """One text's kind, and its value with a decimal point and with a decimal comma, or NaN. 85% is 0.85."""
    text = unicodedata.normalize("NFKC", text).strip(_PADDING).lower()
    if not text or _MISSING.fullmatch(text):
        return Kind.MISSING if text else Kind.BLANK, math.nan, math.nan
    text = text.replace("\u2212", "-").replace("\u2019", "'").removeprefix("'")
    if text.lstrip("+-") in ("inf", "infinity", "\u221e"):
        return Kind.NUMBER, math.inf, math.inf
    # Moving the exponent, unlike dividing by 100, makes 92.3% the very same float as 0.923.
    number = text[:-1].rstrip() + "e-2" if text.endswith("%") else text
    point = float(number.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(number) else math.nan
    comma = float(number.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(number) else math.nan
    if math.isnan(point) and math.isnan(comma):
        return Kind.TEXT, point, comma
    return Kind.PERCENT if text.endswith("%") else Kind.NUMBER, point, comma


def number_in(text: str, mark: str | None = None) -> float:
    """The value of a text by this decimal mark (by default a point), or else by the other.

    It is NaN if the text is no number, or one of 2**53 or more in size.
    """
    _, point, comma = _read_spelling(text)
    value = comma if math.isnan(point) or (mark == "," and not math.isnan(comma)) else point
    return value if abs(value) < 2**53 else math.nan  # Longer ids would equal their neighbours.


def with_missing(spellings: Spellings, texts: list[str], markers: list[str]) -> Spellings:
    """The spellings of `texts`, in which each of the `markers`, in any case, also means "no value"."""
    if not markers:
        return spellings
    wanted = {trimmed(marker).casefold() for marker in markers} - {""}
    could_be = (spellings.kinds == Kind.TEXT) | np.isin(spellings.with_point, list(map(number_in, markers)))
    marked = [at for at in np.flatnonzero(could_be).tolist() if trimmed(texts[at]).casefold() in wanted]
    kinds = spellings.kinds.copy()
    point = spellings.with_point.copy()
    comma = spellings.with_comma.copy()
    kinds[marked] = Kind.MISSING
    point[marked] = np.nan
    comma[marked] = np.nan
    return Spellings(kinds, point, comma)
