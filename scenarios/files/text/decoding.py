"""From a path to bytes, and from bytes to text."""

import codecs
import io
import re
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.files.text.limits import check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030", "mac_roman"]
_SAMPLE_BYTES = 1_000_000


class Decoded(NamedTuple):
    """A file's text, with its encoding and whether that was a guess."""

    text: str
    encoding: str
    guessed: bool = False


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file or pipe. Refuses a folder, and one missing, unreadable or over `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        check_limit(str(path), "its size in bytes", path.stat().st_size, limit)
        # A pipe has no size to check beforehand.
        data = io.BytesIO()
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                data.write(block)
                check_limit(str(path), "its size in bytes", data.tell(), limit)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return data.getvalue()


def decode(data: bytes, file: str, encoding: str | None = None) -> Decoded:
    """The text of a file. A byte-order mark outranks `encoding`, which outranks a guess.

    Bytes that do not fit the encoding are refused, as is an unknown encoding. `file` is for those messages.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _bare_utf16(data)
    try:
        return Decoded(data.decode(encoding or "utf-8", "surrogatepass"), encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None and not _mostly_utf8(data) and (guess := _guess_code_page(data)):
            return guess
        line = len((data[: error.start] + b".").splitlines())
        raise InputError(
            f"{file}, line {line}: the byte 0x{data[error.start]:02X} does not fit the encoding "
            f"{encoding or 'utf-8'}. Retype that character, or save the file as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"{file} cannot be read with the encoding {encoding!r}") from None


def _bare_utf16(data: bytes) -> str | None:
    """The encoding, "utf-16-be" or "utf-16-le", of UTF-16 without a byte-order mark; else None.

    It shows in the zero half of each digit and delimiter.
    """
    start = data[:2000]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mostly_utf8(data: bytes) -> bool:
    """Whether the data has at least as many proper non-ASCII characters of UTF-8 as broken ones.

    A code page would garble the rest of a UTF-8 file that has one stray byte.
    """
    text = data[:_SAMPLE_BYTES].decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f]", text)) - broken >= max(broken, 1)


def _guess_code_page(data: bytes) -> Decoded | None:
    """The text in the likeliest legacy code page that can decode all of it; None if none can."""
    # Statistics fail on a few accents among numbers, but those are rarely anything but Western European.
    other_script = re.search(rb"[\x80-\xff]{3}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])", data)
    candidates = ["cp1252"]
    if other_script or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        around = data[max(0, other_script.start() - 100) if other_script else 0 :][:_SAMPLE_BYTES]
        words = dict.fromkeys(word for word in re.split(rb'[,;\t\r\n"]', around) if not word.isascii())
        matches = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES, threshold=0.5)
        candidates = [*(match.encoding for match in matches), "cp1252", "latin-1"]
    for encoding in candidates:
        try:
            return Decoded(data.decode(encoding), encoding, guessed=True)
        except UnicodeDecodeError:
            continue
    return None


def accented_word(text: str) -> str:
    """The first word that depends on the encoding, by which the user can judge a guess."""
    found = re.search(r"[^\x00-\x7f]", text)
    at = found.start() if found else 0
    breaks = r'[,;\r\n\t "]'
    return re.split(breaks, text[max(0, at - 20) : at])[-1] + re.split(breaks, text[at : at + 20])[0]
