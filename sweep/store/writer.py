"""The only writer of a result folder's tables."""

import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor

from scenarios.errors import InputWarning
from sweep.spec.grid import Ids, Sweep
from sweep.store import incumbents
from sweep.store.folder import Folder
from sweep.store.format.batch import Batch
from sweep.store.format.files import RefusedError
from sweep.store.index import NO_IDS
from sweep.store.parts import OpenParts
from sweep.store.rows import RowMaker

FULL_PART_BYTES = 24_000_000  # In memory.

_SECONDS_BETWEEN_SAVES = 1.5  # What a crash can lose, against the cost of syncing three files.
_MOST_OPEN_BYTES = 4_000_000  # Each save writes the open parts again.
# Parts stay open for this share of the sweep's time so far, which leaves a day's sweep some 400 a table.
_OPEN_SHARE = 0.05
_LONGEST_OPEN_SECONDS = 300.0
_MOST_WAITING_BYTES = 2 * FULL_PART_BYTES  # Past it the coordinator waits for the disk.
_BYTES_PER_ROW = 500  # Of `runs`, with its settings.
_INCUMBENT_PAUSE = 30  # The file is written whole, so it waits this many times as long as that last took.
_HELD_OPEN = (
    "{} cannot be replaced, perhaps since another program has it open. The sweep goes on, and brings it "
    "up to date when it can, or else at its next start"
)


class Writer:
    """Saves finished runs every second or two, and keeps the incumbents."""

    def __init__(self, folder: Folder, sweep: Sweep, to_replace: Ids = NO_IDS) -> None:
        """Start the tables that the folder lacks, and bring its incumbents file up to date.

        The caller holds the folder's lock. `to_replace` are the sorted ids of the runs that are done again.
        """
        self._folder = folder
        self._rows = RowMaker(sweep)
        self._parts = OpenParts(folder, to_replace)
        self.incumbents = incumbents.Incumbents(folder)
        self._waiting: list[Batch] = []
        self._waiting_bytes = 0
        self._has_warned = False
        self._thread = ThreadPoolExecutor(1, "sweep-writer")
        self._saving: Future[list[Batch]] | None = None
        self._started = self._next_save = self._next_close = self._next_incumbents = time.monotonic()
        self.save()

    @property
    def to_replace(self) -> Ids:
        """The sorted ids of the stored runs whose successors are not yet in view."""
        return self._parts.to_replace

    def add(self, batch: Batch) -> None:
        """Queue finished runs for the next save. Nothing is written yet."""
        self._waiting.append(batch)
        self._waiting_bytes += sum(len(rows.pages) for rows in batch.encoded.values())
        self._waiting_bytes += batch.outcomes.nbytes + _BYTES_PER_ROW * len(batch.numbers)

    def save_if_due(self) -> None:
        """Start saving the queued runs, and write the incumbents, each if its time has come.

        Parts are written in a thread, so that workers get their batches meanwhile; it waits for that thread
        only if too much is queued. It raises the error of an earlier save, or of a folder that is lost.
        """
        self._folder.raise_if_lost()
        is_full = self._waiting_bytes > _MOST_WAITING_BYTES
        if self._saving and (is_full or self._saving.done()):
            self._finish_saving()
        if not self._saving and (is_full or time.monotonic() >= self._next_save):
            self._start_saving()
        if time.monotonic() >= self._next_incumbents:
            self._save_incumbents()

    def save(self) -> None:
        """Write the queued runs and the incumbents, and wait for that. Afterwards readers see them all."""
        self._finish_saving()
        self._next_close = 0.0
        self._start_saving()
        self._finish_saving()
        self._save_incumbents()

    def _start_saving(self) -> None:
        """Hand the queued batches to the writing thread, which also closes the open parts if that is due."""
        now = time.monotonic()
        closes = now >= self._next_close
        if self._waiting or (closes and self._parts.nbytes):
            self._next_save = now + _SECONDS_BETWEEN_SAVES
            if closes:
                self._next_close = now + min(_OPEN_SHARE * (now - self._started), _LONGEST_OPEN_SECONDS)
            self._saving = self._thread.submit(self._append, self._waiting, closes)
            self._waiting = []
            self._waiting_bytes = 0

    def _finish_saving(self) -> None:
        """Wait for the save in progress, if any, and offer its runs to the incumbents.

        A save that failed stays in place and raises each time, so nothing is written after it.
        """
        if self._saving:
            saved = self._saving.result()
            self._saving = None
            for batch in saved:
                if batch.best is not None:
                    self.incumbents.add(batch.best)

    def _append(self, batches: list[Batch], closes: bool) -> list[Batch]:
        """Write the batches to the open parts, close those if `closes` or if full, and return the batches."""
        if batches:
            self._parts.add(self._rows.tables(batches), [batch.encoded for batch in batches])
        if closes or self._parts.nbytes >= _MOST_OPEN_BYTES:
            self._parts.close()
        return batches

    def _save_incumbents(self) -> None:
        """Write the incumbents file if it has changed, and set the time of the next write.

        A write that is not allowed, as while another program holds the file, only warns, and only once.
        """
        if self.incumbents.has_changed:
            started = time.monotonic()
            try:
                self.incumbents.save()
            except RefusedError:
                if not self._has_warned:
                    warnings.warn(_HELD_OPEN.format(self._folder.place_of(incumbents.FILE)), InputWarning, 2)
                self._has_warned = True
            self._next_incumbents = started + max(1.0, _INCUMBENT_PAUSE * (time.monotonic() - started))
