"""The names of a table's parts."""

import re
from pathlib import Path

PART = "part"
MERGED = "merged"  # In `superseded/`: runs that were superseded in another folder.

_NAME = re.compile(rf"(?:{PART}|{MERGED})-(\d+)\.parquet")


def part_name(number: int, kind: str = PART) -> str:
    """The file name of the part with this number, such as `part-000012.parquet`."""
    return f"{kind}-{number:06d}.parquet"


def is_part(path: Path) -> bool:
    """Whether a file is named as a writer names a part. A copy that a sync tool has left is not."""
    return _NAME.fullmatch(path.name) is not None


def number_of(part: Path) -> int:
    """The number in a part's name."""
    return int(part.stem.partition("-")[2])
