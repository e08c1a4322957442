"""One writer at a time, also on a file system that has no locks."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from scenarios.errors import InputError
from sweep.store.format.files import explained_write_errors

LOCK = ".lock"
# Where flock is refused, this file's existence is the lock. It names its holder's machine and process.
OWNER = ".lock-owner"
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def locked(folder: Path, patience: float) -> Iterator[None]:
    """Hold the folder's lock while the block runs. The folder is made if need be.

    It waits `patience` seconds for its turn, or for ever if that is negative, and then raises InputError.
    """
    with explained_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = _acquire(folder, patience)
    try:
        yield
    finally:
        lock.release()


def is_locked(folder: Path) -> bool:
    """Whether a writer holds the folder now. It tries the lock, and releases it at once."""
    if (folder / LOCK).exists() or (folder / OWNER).exists():
        try:
            with suppress(OSError):  # A reader may have no right to write here.
                _acquire(folder, 0).release()
        except _BusyError:
            return True
    return False


class _BusyError(InputError):
    """Another writer holds the folder."""


def _acquire(folder: Path, patience: float) -> filelock.BaseFileLock:
    """Take and return the folder's lock: by flock, or by the file `OWNER` where flock is refused."""
    advice = "wait for it, or choose another folder (each shard needs its own)"
    try:
        try:
            return filelock.FileLock(folder / LOCK, fallback_to_soft=False).acquire(patience).lock
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise
        advice += f". If it has died on another machine, delete {folder / OWNER}"
        return filelock.SoftFileLock(folder / OWNER).acquire(patience).lock
    except filelock.Timeout:
        raise _BusyError(f"another sweep is writing to {folder}; {advice}") from None
