"""The text of a file, in the encoding that a browser would take it for."""

import codecs
import re
from pathlib import Path

from scenarios.errors import InputError

_SAMPLE_BYTES = 100_000  # The detector reads 8 MB a second, and is sure long before this.


def check_limit(file: str, what: str, count: int, limit: int) -> None:
    """Refuse a file in which the count of `what` is above its limit."""
    if count > limit:
        raise InputError(f"{file} is too large: {what} reaches {count:,}, and the limit is {limit:,}")


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content. One that cannot be read, or has more bytes than the limit, is refused."""
    try:
        check_limit(str(path), "its size in bytes", size := path.stat().st_size, limit)
        with path.open("rb") as file:
            data = file.read(size or limit + 1)  # A pipe has no size to check beforehand.
        check_limit(str(path), "its size in bytes", len(data), limit)
        return data
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def as_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """The text in UTF-8, and the encoding it had: that of a byte-order mark, the given one, or the likeliest.

    It raises `UnicodeError` if the bytes do not fit, and `LookupError` for an unknown encoding.
    """
    import chardetng_py
    import webencodings

    if not encoding:
        if data.isascii():
            return data, "utf-8"
        accent = re.search(rb"[\x80-\xff]", data)
        start = data.rfind(b"\n", 0, accent.start() if accent else 0) + 1
        sample = data[start : data.find(b"\n", start + _SAMPLE_BYTES) + 1 or None]
        encoding = chardetng_py.detect(sample, allow_utf8=True)
    text, used = webencodings.decode(data, webencodings.Encoding(encoding, codecs.lookup(encoding)), "strict")
    return text.encode(), used.name.lower()
