"""One writer at a time in a bucket, which has no locks.

A writer holds the bucket while its claim, an object, is there, and shows that it lives by rewriting another,
its pulse. A newcomer that sees no pulse deletes the claim. The old writer may only have been suspended, so a
writer never puts a file in place directly: it uploads it beside its claim, checks the claim, and has the
server copy it. The newcomer deletes such uploads after the claim, and so those copies fail.
"""

import contextlib
import random
import threading
import time
from collections.abc import Iterable, Iterator
from itertools import count

from scenarios.errors import InputError
from sweep.console.background import in_background
from sweep.console.display import say
from sweep.store.bucket.objects import BucketError, Objects

WRITERS = ".writers"

_PULSE_SECONDS = 2.0
_DEAD_AFTER_SECONDS = (
    15.0  # Time for a pulse to fail twice. A mistake stops the old writer, and harms no file.
)
_CLOCK_ERROR_SECONDS = 15.0  # Allowed between a reader's clock and the server's.


class LeaseLostError(InputError):
    """Another writer has taken the bucket over."""


class Lease:
    """The right of the writer with this id to change the objects."""

    def __init__(self, objects: Objects, writer: str) -> None:
        self._objects = objects
        self._writer = writer
        self._upload_numbers = count()

    def acquire(self) -> None:
        """Become the only writer, or raise InputError if another one is alive.

        If others have a claim, it waits to see whether they are dead, and then evicts them.
        """
        while True:
            if others := claimants(self._objects) - {self._writer}:
                self._await_silence(others)
                for other in others:
                    _evict(self._objects, other)
            self._objects.write(_claim(self._writer), b"")
            if claimants(self._objects) == {self._writer}:
                return
            self.release()  # Two came at once. After a pause, one of them is first.
            time.sleep(random.SystemRandom().uniform(0, _PULSE_SECONDS))

    def try_out(self) -> None:
        """Use each right that a writer needs, so that one that is lacking shows at the start."""
        self.put(_pulse(self._writer), str(time.time()).encode())

    def release(self) -> None:
        """Delete this writer's claim, pulse and leftover uploads."""
        _evict(self._objects, self._writer)

    @contextlib.contextmanager
    def pulsing(self) -> Iterator[None]:
        """Show newcomers that this writer lives, while the block runs."""

        def pulse(has_ended: threading.Event) -> None:
            """Rewrite the pulse every few seconds until the event is set, and ignore outages."""
            while not has_ended.is_set():
                with contextlib.suppress(BucketError):
                    self._objects.write(_pulse(self._writer), str(time.time()).encode())
                has_ended.wait(_PULSE_SECONDS)

        with in_background("sweep-pulse", pulse):
            yield

    def put(self, name: str, content: bytes) -> None:
        """Write an object by way of an upload beside the claim. Raises LeaseLostError if that is gone."""
        upload = f"{WRITERS}/{self._writer}.{next(self._upload_numbers)}"
        self._objects.write(upload, content)
        self.check()
        self._objects.copy(upload, name)
        self._objects.delete(upload)

    def check(self) -> None:
        """Raise LeaseLostError if another writer has taken over."""
        # To a read, a missing bucket is like a missing claim. To a listing it is an error.
        if self._objects.read(_claim(self._writer)) is None and self._writer not in claimants(self._objects):
            raise LeaseLostError(
                f"another sweep has taken over {self._objects.url}, while this one was suspended or could "
                "not reach it. The bucket is intact, and that sweep does the runs that it lacks"
            )

    def _await_silence(self, others: Iterable[str]) -> None:
        """Say so, and wait until these writers count as dead. Raises InputError if one's pulse changes.

        It compares no clocks, which may be wrong.
        """
        url = self._objects.url
        say(f"{url} has another writer's claim. Waiting {_DEAD_AFTER_SECONDS:.0f} s to see if that is alive.")
        pulses = {other: self._objects.read(_pulse(other)) for other in others}
        deadline = time.monotonic() + _DEAD_AFTER_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_PULSE_SECONDS / 4)
            if any(self._objects.read(_pulse(other)) not in (first, None) for other, first in pulses.items()):
                raise InputError(
                    f"another sweep is writing to {url}; wait for it, or choose another prefix "
                    "(each shard needs its own)"
                )


def claimants(objects: Objects) -> set[str]:
    """The ids of the writers that have a claim, alive or dead."""
    names = (name.removeprefix(f"{WRITERS}/") for name in objects.listing(WRITERS))
    return {name.removesuffix(".claim") for name in names if name.endswith(".claim")}


def has_live_writer(objects: Objects) -> bool:
    """Whether a writer has shown a pulse of late. This goes by the clock, and so is only for display."""
    written = objects.listing(WRITERS)
    oldest = time.time() - _DEAD_AFTER_SECONDS - _CLOCK_ERROR_SECONDS
    return any((written.get(_pulse(writer)) or 0) > oldest for writer in claimants(objects))


def _evict(objects: Objects, writer: str) -> None:
    """Delete a writer's claim, and only then its pulse and its uploads."""
    objects.delete(_claim(writer))
    for name in objects.listing(WRITERS):
        if name.startswith(f"{WRITERS}/{writer}."):
            objects.delete(name)


def _claim(writer: str) -> str:
    """The name of the object that is this writer's claim."""
    return f"{WRITERS}/{writer}.claim"


def _pulse(writer: str) -> str:
    """The name of the object that this writer rewrites to show that it lives."""
    return f"{WRITERS}/{writer}.pulse"
