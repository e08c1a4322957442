"""Finding the intervals that a cell means: a label, a range of labels, or a written time."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scenarios.errors import InputError
from scenarios.files.records.matching import UNKNOWN, match
from scenarios.files.table.labels import Indices
from scenarios.files.times.spans import Calendar, SpanError, calendars_of, covered_by, ends_of

_LONGEST_TEXT = 200  # Longer than any time that a person writes; each way to split a text is tried.
_OPEN_END = re.compile(r"from (.+?)(?: on(?:wards?)?)?|(.+) on(?:wards?)?", re.IGNORECASE)
_CLOSED = re.compile(r" (to|until|till|through|-) |\u2013|:\d\d-\d\d?:|[a-z]-[a-z]", re.IGNORECASE)
_HOURS = re.compile(r"(^| )\d\d?([:.]\d\d)? ?(-|\u2013|to) ?\d\d?([:.]\d\d)?$")


class IntervalFinder:
    """Finds the intervals that a text means: a label, a range of labels or a written time."""

    def __init__(self, labels: Sequence[str], dates: str | None = None) -> None:
        """Search these labels. `dates` is the option that says whether the day or the month comes first."""
        self.labels = labels
        self._dates = dates

    @cached_property
    def _calendars(self) -> list[Calendar]:
        return calendars_of(self.labels, self._dates)

    @property
    def extent(self) -> str:
        """A sentence for messages that names the first and the last interval."""
        return f"The intervals run from {self.labels[0]!r} to {self.labels[-1]!r}."

    def by_label(self, texts: Sequence[str]) -> Indices:
        """The index of the interval that has each text as its label, or UNKNOWN.

        It goes by spelling alone: as a time, `Saturday` would be taken for Saturday's first hour.
        """
        return match(texts, self.labels, "label")

    def find(self, text: str) -> Indices:
        """The indices of the intervals that the text means, in order; none if it fits none.

        It raises `SpanError` for a time that is understood but cannot fit, or could be read in two ways.
        """
        if (exact := self.by_label([text])[0]) != UNKNOWN:
            return np.array([exact])
        if len(text := text.strip()) > _LONGEST_TEXT:
            return np.arange(0)
        if (opened := _OPEN_END.fullmatch(text)) and not _CLOSED.search(rest := opened[1] or opened[2]):
            return np.arange(self.find(rest).min(initial=len(self.labels)), len(self.labels))
        try:
            written = self._written(text)
        except SpanError:
            # Without a calendar, `7-16` and `Jan-Mar` are ranges of labels.
            if len(labelled := self._labelled(text)) and not self._calendars[0].kind:
                return labelled
            raise
        return self._labelled(text) if written is None else written

    def _written(self, text: str) -> Indices | None:
        """The intervals that the text covers as a written time; None if it is no such thing.

        It raises `SpanError` if the time cannot fit, or if it matters whether day or month comes first.
        """
        masks = [mask for one in self._calendars if (mask := covered_by(text, one)) is not None]
        fitting = [mask for mask in masks if mask.any()] or masks
        if any((mask != fitting[0]).any() for mask in fitting):
            raise SpanError(
                "depends on whether dates have the day or the month first. Write them like 2024-01-31, "
                'or set dates = "day first" or "month first" in scenario.toml.'
            )
        return np.flatnonzero(fitting[0]) if fitting else None

    def _labelled(self, text: str) -> Indices:
        """The intervals of a range of labels, with both ends, or of one label in another format; else none.

        A range that runs backwards raises `SpanError`.
        """
        # As one time, hours that were not understood would be taken for the first of them.
        alone = [] if self._calendars[0].kind and _HOURS.search(text) else [(text, text)]
        for ends in [*ends_of(re.sub(r"(?i)^from ", "", text)), *alone]:
            first, last = match(ends, self.labels, "interval").tolist()
            if UNKNOWN not in (first, last):
                if last < first:
                    raise SpanError("does not end after it starts.")
                return np.arange(first, last + 1)
        return np.arange(0)


def interval_at(labels: Sequence[str], text: str) -> int:
    """The index of the interval at which a label, a day or another unbroken time starts.

    A text that fits no interval, or several stretches of them, is refused.
    """
    finder = IntervalFinder(labels)
    try:
        found = finder.find(text)
    except SpanError as error:
        raise InputError(f"{text!r} {error} {finder.extent}") from None
    if not len(found):
        raise InputError(f"{text!r} is not an interval. {finder.extent}")
    if len(gaps := np.flatnonzero(np.diff(found) > 1)):
        rivals = f"{labels[found[0]]!r} and {labels[found[gaps[0] + 1]]!r}"
        raise InputError(f"{text!r} fits several times, such as {rivals}; name one of them.")
    return int(found[0])
