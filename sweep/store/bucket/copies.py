"""A bucket's local copy: fetch what it lacks, and send what has changed in it."""

import contextlib
import json
import secrets
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sweep.store import incumbents
from sweep.store.bucket.lease import Lease
from sweep.store.bucket.objects import Objects
from sweep.store.folder import BUCKET_SENT, MANIFEST, SUPERSEDED
from sweep.store.format.files import STAGING, explained_write_errors, publish
from sweep.store.format.naming import is_part
from sweep.store.format.schema import table_schemas
from sweep.store.inputs import INPUT_FOLDERS, saving_order

_TABLE_FOLDERS = (*table_schemas(), SUPERSEDED)
_DOWNLOADS_AT_ONCE = 8  # Most parts are small, so a request's latency counts for more than its bytes.

# What tells one content of a file from the next. The store replaces files, and never edits them.
Stamp = list[int]


def is_stored(name: str) -> bool:
    """Whether a file is a part of the results. Locks, drafts, reports and a user's own files are not."""
    steps = name.split("/")
    if ".." in steps or "\\" in name:  # A bucket may hold any name.
        return False
    if steps[0] in _TABLE_FOLDERS:
        return is_part(Path(name))
    return (len(steps) > 1 and steps[0] in INPUT_FOLDERS) or name in (MANIFEST, incumbents.FILE)


def fetch(objects: Objects, names: Iterable[str], root: Path) -> None:
    """Download those of these objects that the folder `root` lacks."""

    def download(name: str) -> None:
        draft = root / STAGING / secrets.token_hex(8)
        objects.download(name, draft)
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        draft.replace(root / name)

    with explained_write_errors(root), ThreadPoolExecutor(_DOWNLOADS_AT_ONCE) as threads:
        (root / STAGING).mkdir(parents=True, exist_ok=True)
        list(threads.map(download, [name for name in names if not (root / name).exists()]))


class Sender:
    """Sends a writer's copy to the bucket. It notes what the bucket has, to go on after a crash."""

    def __init__(self, root: Path, lease: Lease) -> None:
        """Read the copy's note of what has been sent. If it is missing or damaged, nothing counts as sent."""
        self._root = root
        self._lease = lease
        self._sent: dict[str, Stamp] = {}
        with contextlib.suppress(OSError, ValueError):  # Without the note, all is sent again.
            self._sent = json.loads((root / BUCKET_SENT).read_bytes())

    def catch_up(self, objects: Objects) -> None:
        """Download the stored files that the copy lacks, and note them as sent."""
        lacking = [name for name in objects.listing() if is_stored(name) and not (self._root / name).exists()]
        fetch(objects, lacking, self._root)
        self._sent |= {name: _stamp(self._root / name) for name in lacking}
        self._save_note()

    def send(self) -> None:
        """Upload the files that have changed, and note them as sent.

        Their order leaves a sound result folder at every step.
        """
        while not self._send_as_of_now():
            pass

    def _send_as_of_now(self) -> bool:
        """Upload what has changed so far. Returns False if it broke off, since a part has changed again.

        That part may have lost rows to a file in `superseded/` which has to go first.
        """
        stamps = self._settled_stamps()
        changed = [name for name, stamp in stamps.items() if self._sent.get(name) != stamp]
        for name in sorted(changed, key=self._sending_order):
            content = (self._root / name).read_bytes()
            if is_part(Path(name)) and _stamp(self._root / name) != stamps[name]:
                return False
            self._lease.put(name, content)
            self._sent[name] = stamps[name]
        if changed:
            self._save_note()
        return True

    def _sending_order(self, name: str) -> tuple[object, ...]:
        """A sort key for uploads: manifest, inputs, superseded runs, rewritten parts, new parts, incumbents.

        That is how the store itself writes. A run's row is the first thing to go, and the last to come.
        """
        tables = list(table_schemas())
        folder, *below = name.split("/")
        if folder == SUPERSEDED:
            return 2, below[0] == "runs", name
        if folder not in tables:
            return {MANIFEST: 0, incumbents.FILE: 5}.get(name, 1), saving_order(name)
        if name in self._sent:  # A part that has lost rows, or gained columns.
            return 3, -tables.index(folder), name
        return 4, tables.index(folder), name

    def _settled_stamps(self) -> dict[str, Stamp]:
        """The stored files' stamps as they were at one moment: it looks until two looks agree."""
        before = None
        while (stamps := self._stamps()) != before:
            before = stamps
        return stamps

    def _stamps(self) -> dict[str, Stamp]:
        """The stamp of each stored file in the copy, by its relative name."""
        folders = [self._root / name for name in (*INPUT_FOLDERS, *_TABLE_FOLDERS)]
        paths = [self._root / MANIFEST, self._root / incumbents.FILE]
        paths += [path for folder in folders for path in folder.rglob("*")]
        return {path.relative_to(self._root).as_posix(): _stamp(path) for path in paths if path.is_file()}

    def _save_note(self) -> None:
        """Write into the copy the stamps of the files that the bucket has."""
        publish(self._root, {self._root / BUCKET_SENT: json.dumps(self._sent).encode()})


def _stamp(path: Path) -> Stamp:
    """A file's size, time of last change in nanoseconds, and inode."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ino]
