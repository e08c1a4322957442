"""Paths as users write them."""

import os
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path, with a leading `~` as the home folder. A file that really has such a name is left alone."""
    given = Path(path)
    if not str(given).startswith("~") or os.path.lexists(given):
        return given
    return Path(os.path.expanduser(given))  # noqa: PTH111 (Path's own raises for a name such as ~draft.csv.)
