"""Finding the zone, sensor or interval that a cell refers to."""

import difflib
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np

from scenarios.errors import counted
from scenarios.files.source.source import Setting, Source, listed
from scenarios.files.table.labels import Indices, Labels
from scenarios.files.table.table import trimmed
from scenarios.files.times.moments import Moment, moment, serial_date

UNKNOWN = -2  # Apart from the model's ANY.
Refuse = Callable[[int, str, Setting], Exception]  # Of a row, with its problem and what would settle it.


def match(labels: Sequence[str], known: Sequence[str], noun: str) -> Indices:
    """Each label's index among the known names, or UNKNOWN.

    A looser spelling counts only where it fits one name. If `noun` is "interval", so does the same time in
    another format.
    """
    index = {name: at for at, name in enumerate(known)}
    found = np.array([index.get(label, UNKNOWN) for label in labels], dtype=np.intp)
    for spelling in (trimmed, casual, _number, *([_parts] if noun == "interval" else [])):
        if (found == UNKNOWN).any():
            found = _fill(found, labels, spelling, _index(known, spelling))
    if noun == "interval" and (found == UNKNOWN).any():
        found = _match_times(found, labels, known)
    return found


def refer(labels: Labels, known: Sequence[str], noun: str, source: Source, error: Refuse) -> Indices:
    """For each row, the index in `known` of what it names.

    An unknown name is refused with `error`. If the options skip those, it is noted instead, and is UNKNOWN.
    """
    found = match(labels.names, known, noun)
    if unknown := [labels.names[at] for at in np.flatnonzero(found == UNKNOWN).tolist()]:
        if source.options.unknown == "refuse":
            nearest = (
                difflib.get_close_matches(unknown[0][:200], known[:10_000], 1) if noun != "interval" else []
            )
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"It has {listed(known)}."
            owner = "sensors" if noun == "sensor" else "weights"
            problem = f"is an unknown {noun}: the {owner} table lacks it. {hint}"
            raise error(int(labels.rows_with(found == UNKNOWN).argmax()), problem, {"unknown": "skip"})
        source.note(f"skipped {counted(len(unknown), f'unknown {noun}')}: {listed(unknown)}.")
    return found[labels.of_row]


def casual(name: str) -> str:
    """A name without its case and extra spaces, for a loose comparison."""
    return " ".join(trimmed(name).casefold().split())


def _number(name: str) -> Hashable:
    """A key by which names match as numbers, or None for others. A spreadsheet turns the id 007 into 7."""
    found = moment(name)
    return found if found and found.kind == "number" else None


def _parts(label: str) -> Hashable:
    """A key by which labels of two words match in either order, or None for other labels.

    `06:00 Monday` is `Monday 06:00`, but day 3 at hour 5 is not day 5 at hour 3.
    """
    parts = casual(label).split()
    small = sum(part.isdigit() and len(part) < 4 for part in parts)
    return tuple(sorted(parts)) if len(parts) == 2 and small < 2 else None


def _index(known: Sequence[str], spelling: Callable[[str], Hashable]) -> dict[Hashable, int]:
    """Each known name's index by its key under `spelling`; UNKNOWN for a key that several names share."""
    index: dict[Hashable, int] = {}
    for at, name in enumerate(known):
        if (key := spelling(name)) is not None:
            index[key] = UNKNOWN if key in index else at
    return index


def _fill(
    found: Indices, labels: Sequence[str], spelling: Callable[[str], Hashable], index: dict[Hashable, int]
) -> Indices:
    """A copy of `found` in which each UNKNOWN label is looked up in `index` by its `spelling`."""
    pairs = zip(labels, found.tolist(), strict=True)
    return np.array([index.get(spelling(label), at) if at == UNKNOWN else at for label, at in pairs])


def _instant(reading: Callable[[str], Moment | None]) -> Callable[[str], Hashable]:
    """A function that keys a label by the time that `reading` finds in it, or gives None if it finds none."""
    return lambda label: (found.kind, found.value, found.word) if (found := reading(label)) else None


def _match_times(found: Indices, labels: Sequence[str], known: Sequence[str]) -> Indices:
    """A copy of `found` in which UNKNOWN labels are matched as times, such as 6:00 with 06:00:00.

    Dates match across formats only where all the readings that leave the fewest unknown agree.
    """
    readings = [_instant(moment), _instant(partial(moment, day_first=False)), _instant(serial_date)]
    indices = [_index(known, reading) for reading in readings[:2]]
    tries = [_fill(found, labels, reading, index) for index in indices for reading in readings]
    fewest = min((attempt == UNKNOWN).sum() for attempt in tries)
    best = np.array([attempt for attempt in tries if (attempt == UNKNOWN).sum() == fewest])
    return np.where((best == best[0]).all(axis=0), best[0], UNKNOWN)
