"""A result folder whose home is a bucket."""

import contextlib
import hashlib
import json
import os
import secrets
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, counted
from sweep.console.background import in_background
from sweep.console.display import say
from sweep.spec.grid import Sweep
from sweep.store.bucket.copies import Sender, fetch, is_stored
from sweep.store.bucket.lease import WRITERS, Lease, LeaseLostError, claimants, has_live_writer
from sweep.store.bucket.objects import BucketError, Location, Objects
from sweep.store.folder import (
    BUCKET_LOCATION,
    BUCKET_URL,
    MANIFEST,
    SUPERSEDED,
    Folder,
    refuse_foreign_entries,
)
from sweep.store.format import locking
from sweep.store.format.files import clear_staging, publish
from sweep.store.format.schema import table_schemas
from sweep.store.parts import close_abandoned_parts

_SECONDS_BETWEEN_SENDS = 1.0  # Looking for changes costs some milliseconds.
# How long the last files wait for a bucket that is out: at the sweep's end, and when it is stopped or fails.
_LAST_PATIENCE_SECONDS = 600.0
_HURRIED_PATIENCE_SECONDS = 15.0


class BucketFolder(Folder):
    """A result folder in a bucket, of which `path` is a local copy.

    A reader's copy is temporary, and is filled as it is needed, with the files that were first listed.
    """

    def __init__(self, url: str, location: Location | None = None) -> None:
        """Make an empty local copy in a temporary folder, which is deleted with this object."""
        self._objects = Objects(url, location)
        self._cleanup = contextlib.ExitStack()
        weakref.finalize(self, self._cleanup.close)
        super().__init__(
            Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sweep-bucket-")))
        )
        self.place = self._objects.url
        self._is_whole = False
        self._failure: Exception | None = None

    def manifest(self) -> dict[str, Any] | None:
        """The manifest, or None without one. It first fetches all stored files that are not a table's."""
        if not self._is_whole:
            tables = (*table_schemas(), SUPERSEDED)
            self._fetch(name for name in self._names if name.partition("/")[0] not in tables)
        return super().manifest()

    def parts(self, table: str) -> list[Path]:
        """The local paths of a table's Parquet files, in order. It first fetches any that the copy lacks."""
        if not self._is_whole:
            self._fetch(name for name in self._names if name.startswith(f"{table}/"))
        return super().parts(table)

    @property
    def superseded(self) -> Folder:
        """The tables of the runs that were replaced. It first fetches any part that the copy lacks."""
        if not self._is_whole:
            self._fetch(name for name in self._names if name.startswith(f"{SUPERSEDED}/"))
        return super().superseded

    @property
    def has_writer(self) -> bool:
        """Whether a sweep is writing to the bucket, from any machine."""
        return has_live_writer(self._objects)

    def raise_if_lost(self) -> None:
        """Raise the error, if any, that has ended the sending, such as another writer's taking over."""
        if self._failure:
            raise self._failure

    def add_files(self, paths: Iterable[Path]) -> None:
        """Upload files of the copy that are no part of the results, such as a report's."""
        for path in paths:
            self._objects.write(path.relative_to(self.path).as_posix(), path.read_bytes())

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer. What is written to the copy is sent, at the latest as the block ends.

        `path` becomes a whole copy in the user's cache folder: a dead writer's, or a new download. What other
        dead writers could not send is merged into it. Raises InputError if another writer is alive, or if the
        last files cannot be sent.
        """
        self._refuse_foreign_prefix()
        with contextlib.ExitStack() as local_lock:
            left = self._dead_writers_copies()
            claims = claimants(self._objects)
            # Its claim shows that no one has written since.
            inherited = next((copy for copy in left if claims == {copy.name}), None)
            others = [copy for copy in left if copy != inherited]
            copy = inherited or self._copies / secrets.token_hex(8)
            local_lock.enter_context(locking.locked(copy, patience=0))
            location = json.dumps(self._objects.location).encode()
            publish(copy, {copy / BUCKET_LOCATION: location, copy / BUCKET_URL: self._objects.url.encode()})
            lease = Lease(self._objects, copy.name)
            if not inherited:
                lease.acquire()
            lease.try_out()
            self.path = copy
            self._is_whole = True
            self._failure = None
            sender = Sender(copy, lease)
            patience = _HURRIED_PATIENCE_SECONDS
            with lease.pulsing():
                clear_staging(copy)
                sender.catch_up(self._objects)
            try:
                with lease.pulsing(), self._sending(sender, lease):
                    self.manifest()
                    close_abandoned_parts(self)  # They are not sent, and would go with the copy.
                    for other in others:
                        self._take_over(other)
                    yield
                patience = _LAST_PATIENCE_SECONDS
            finally:
                with lease.pulsing():
                    self._send_the_rest(sender, patience)
                with contextlib.suppress(BucketError):  # A claim that is left only delays the next writer.
                    lease.release()
                # The copy serves this object's readers until it goes.
                self._cleanup.callback(shutil.rmtree, copy, ignore_errors=True)
                self._cleanup.enter_context(local_lock.pop_all())

    @cached_property
    def _names(self) -> list[str]:
        """The stored files' names, listed once. `runs` goes first, so no run lacks its plan and trace."""
        self._refuse_foreign_prefix()
        runs = self._objects.listing("runs")
        others = [name for name in self._objects.listing() if not name.startswith("runs/")]
        return list(filter(is_stored, [*runs, *others]))

    @property
    def _copies(self) -> Path:
        """Where this machine's writers to the bucket keep their copies. It outlasts a restart."""
        return _all_copies() / hashlib.blake2b(self._objects.url.encode(), digest_size=8).hexdigest()

    def _fetch(self, names: Iterable[str]) -> None:
        """Download those of these objects that the local copy lacks."""
        fetch(self._objects, names, self.path)

    def _refuse_foreign_prefix(self) -> None:
        """Raise InputError if the prefix has no manifest, and yet holds anything of someone else's."""
        entries = set(self._objects.listing(recursive=False)) - {WRITERS}
        if MANIFEST not in entries:
            refuse_foreign_entries(self.place, entries)

    def _dead_writers_copies(self) -> list[Path]:
        """The copies of this bucket that writers have left on this machine.

        One of a bucket of the same name on another server is left out, with a warning.
        """
        left = []
        for copy in sorted(self._copies.glob("*")):
            if locking.is_locked(copy):
                continue
            endpoint = (_location_of(copy) or self._objects.location).endpoint
            if endpoint == self._objects.location.endpoint:
                left.append(copy)
            elif (copy / MANIFEST).exists():
                say(
                    f"Warning: {copy} has runs that wait for {self.place} at {endpoint or 'AWS'}, which is "
                    "not the endpoint in use. They stay there; `sweep merge` can take them."
                )
        return left

    def _take_over(self, left: Path) -> None:
        """Merge into this writer's copy what a dead one's has not sent, and only then delete that."""
        if (left / MANIFEST).exists():
            from sweep.store.merging import merge  # It takes pandas.

            close_abandoned_parts(source := Folder(left))
            if self.manifest() is None:
                self.note_sweep(Sweep([]))
            added = merge(source, self, prefers_source=False)
            say(f"Added {counted(added, 'run')} that an earlier sweep could not send to {self.place}.")
        (left / MANIFEST).unlink(missing_ok=True)  # First, so that half of a copy counts as none.
        shutil.rmtree(left, ignore_errors=True)

    @contextlib.contextmanager
    def _sending(self, sender: Sender, lease: Lease) -> Iterator[None]:
        """Send the changes from a thread, which outlasts any outage, while the block runs."""

        def keep_sending(has_ended: threading.Event) -> None:
            """Send the changes every second until the event is set, and say when an outage starts and ends.

            Any other error ends it, and is kept for `raise_if_lost`.
            """
            is_out = False
            while not has_ended.wait(_SECONDS_BETWEEN_SENDS):
                try:
                    lease.check()
                    sender.send()
                except BucketError as error:
                    if not is_out:
                        say(f"Warning: {error}. The sweep goes on, and its results wait in {self.path}.")
                    is_out = True
                except Exception as error:
                    self._failure = error
                    return
                else:
                    if is_out:
                        say(f"{self.place} answers again, and has the results that waited.")
                    is_out = False

        with in_background("sweep-sender", keep_sending):
            yield

    def _send_the_rest(self, sender: Sender, patience: float) -> None:
        """Send what is still unsent, and in an outage say so and keep trying for `patience` seconds.

        Raises InputError if that time runs out, on Ctrl-C, or if another writer has taken over.
        """
        if isinstance(self._failure, LeaseLostError):
            raise self._failure
        deadline = time.monotonic() + patience
        unsent = (
            f"The results that it lacks are in {self.path}, and the same command on this machine sends them"
        )
        try:
            for attempt in count():
                try:
                    sender.send()
                    return
                except BucketError as error:
                    if time.monotonic() > deadline:
                        raise InputError(f"{error}. {unsent}") from None
                    if not attempt:
                        say(f"Waiting up to {patience:.0f} s for {self.place}, to send the last results.")
                    time.sleep(_SECONDS_BETWEEN_SENDS)
        except KeyboardInterrupt:
            raise InputError(f"interrupted while sending to {self.place}. {unsent}") from None


def folders_with_unsent_copies() -> list[BucketFolder]:
    """The buckets that may lack results which a dead writer has left here, each at its own server."""
    copies = [path.parent for path in sorted(_all_copies().glob(f"*/*/{MANIFEST}"))]
    buckets = {
        ((copy / BUCKET_URL).read_bytes().decode(), _location_of(copy)): None
        for copy in copies
        if not locking.is_locked(copy)
    }
    return [BucketFolder(*bucket) for bucket in buckets]


def _location_of(copy: Path) -> Location | None:
    """The server that a writer's copy belongs to, or None if the copy does not say."""
    path = copy / BUCKET_LOCATION
    return Location(*json.loads(path.read_bytes())) if path.exists() else None


def _all_copies() -> Path:
    """The folder in the user's cache where writers keep their copies of all buckets."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache.absolute() / "sensor-sweep" / "buckets"
