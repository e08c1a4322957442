"""A table with a row for each thing or rule, and a column for each of its fields."""

import difflib
from collections.abc import Mapping, Sequence

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.guard import unguarded
from scenarios.files.records.intervals import IntervalFinder
from scenarios.files.records.layout import is_aside
from scenarios.files.records.matching import UNKNOWN, match, refer
from scenarios.files.source.options import UNIT_SECONDS
from scenarios.files.source.source import Setting, listed
from scenarios.files.table.headings import TIME_PARTS, heading_word, squeezed, time_unit, unit_of
from scenarios.files.table.labels import Indices, Labels, Mask, distinct, first_repeat, together
from scenarios.files.table.numbers import NO_VALUE, read_numbers
from scenarios.files.table.table import Table
from scenarios.files.times.spans import SpanError
from scenarios.model import ANY, LARGEST_VALUE, Floats

_SPELT_OUT = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "week": "w"}


def seconds_in(unit: str) -> int:
    """The seconds in a unit of time such as "min" or "hours", or 0 if it is none."""
    singular = unit[:1] + unit[1:].rstrip("s.")
    return UNIT_SECONDS.get(_SPELT_OUT.get(singular, singular), 0)


class Fields:
    """The columns of a table by their roles, and their cells as numbers or as references."""

    def __init__(
        self,
        table: Table,
        required: Sequence[str],
        optional: Sequence[str] = (),
        found: Mapping[str, list[int]] | None = None,
        others_matter: bool = True,
    ) -> None:
        """Find the column of each role, except those that are `found` already.

        A required role without a column is refused, and so is any with two. If `others_matter`, so is a
        column without a role, unless it is empty or holds notes.
        """
        self.table = table
        self.required = required
        self.columns = dict(found or {})
        for role in (role for role in (*required, *optional) if role not in self.columns):
            self.columns[role] = self._find(role)
        taken = {at for columns in self.columns.values() for at in columns}
        self.others = [at for at in table.free_columns() if at not in taken and not table.blank(at).all()]
        for role in (role for role in required if not self.columns[role]):
            raise table.which(role, self.others)
        unknown = [at for at in self.others if not is_aside(table, at)]
        unknown = [at for at in unknown if at not in table.titled(table.source.options.where)]
        if unknown and others_matter:
            title = table.title(unknown[0])
            absent = [role for role, columns in self.columns.items() if not columns]
            near = difflib.get_close_matches(title.lower(), absent, 3, 0.5)
            hint = f"Did you mean {near[0]!r}?" if near else f"The columns are {listed([*self.columns], 20)}."
            offers: list[Setting] = [*({"columns": {role: title}} for role in near), {"ignore": [title]}]
            raise table.source.error(f"the column {title!r:.120} is not known. {hint}", *offers)
        table.account_for(self.columns)

    def _find(self, role: str) -> list[int]:
        """The column of a role that no earlier role has taken, or for the interval those of its parts."""
        table = self.table
        columns = [at for at in table.headed(role) if not any(at in own for own in self.columns.values())]
        if table.declared(role):
            return columns if role == "interval" else columns[:1]
        if role == "interval":
            return sorted(columns, key=lambda at: list(TIME_PARTS).index(time_unit(table.headings[at])))
        if columns[1:] and (role in ("zone", "sensor", "site")):
            columns = [at for at in columns if heading_word(table.headings[at]) == squeezed(role)] or columns
        if columns[1:]:
            raise table.which(role, columns)
        return columns

    def numbers(self, role: str, most: float = LARGEST_VALUE, whole: bool = False) -> Floats:
        """The role's value in each row, from 0 to `most`; NaN where it is empty or absent.

        If it is `whole`, a fraction is refused, and so is a unit such as "per day", which would be a rule
        too.
        """
        if not (columns := self.columns[role]):
            return np.full(len(self.table), np.nan)
        values = read_numbers(self.table, columns, role, most=most)[:, 0]
        if whole and self.unit(role) not in ("", "interval", "intervals", "total"):
            raise self.table.source.error(f"{role} cannot be in {self.unit(role)!r}. Give it without a unit.")
        for row in np.flatnonzero(whole & (values % 1 > 0))[:1]:
            raise self.table.error(row, columns[0], f"is not a whole number, as the {role} must be.")
        return values

    def answers(self, role: str, yes: Sequence[str], no: Sequence[str]) -> Mask:
        """For each row, whether the role's cell is a word for yes. One that is in neither list is refused."""
        labels = self.table.labels(column := self.columns[role][0])
        is_neither = labels.rows_with(name.lower() not in (*yes, *no) for name in labels.names)
        for row in np.flatnonzero(is_neither)[:1]:
            raise self.table.error(row, column, f"should be {yes[0]!r} or {no[0]!r}.")
        return labels.rows_with(name.lower() in yes for name in labels.names)

    def unit(self, role: str) -> str:
        """The unit in the heading of a role's column, or nothing."""
        return "".join(unit_of(self.table.headings[at]) for at in self.columns[role])

    def durations(self, role: str, step: float, whole: bool = True) -> Floats:
        """The role's values in intervals of `step` seconds.

        With a unit of time they may come to fractions.
        """
        if not (seconds := seconds_in(self.unit(role))):
            return self.numbers(role, whole=whole)
        title = self.table.title(self.columns[role][0])
        if not step:
            advice = "Count it in intervals, without the unit, or give the weights an `every`."
            raise self.table.source.error(
                f"{title!r} is a time, but the intervals have no known length. {advice}"
            )
        self.table.source.note(f"{title!r} was converted to intervals of {step / 60:g} min.")
        return np.round(self.numbers(role) * seconds / step, 9)

    def _references(self, role: str, known: Sequence[str], may_be_empty: bool) -> tuple[Labels, Mask]:
        """Each row's text for the role, and whether it has one. `NA` and the like may count as empty."""
        columns = self.columns[role]
        if not columns:
            return Labels([""], np.zeros(len(self.table), np.intp)), np.zeros(len(self.table), bool)
        if columns[1:]:
            parts = together([self.table.labels(at) for at in columns])
            texts = distinct((" ".join(filter(None, name)) for name in parts.names), parts.of_row)
        else:  # Untrimmed, so that names which differ only in their spaces stay apart.
            texts = distinct(self.table.cells.column(columns[0]).to_pylist())
        labels = Labels(list(map(unguarded, texts.names)), texts.of_row)
        empty = NO_VALUE if may_be_empty else ("",)
        is_known = match(labels.names, known, "label") != UNKNOWN
        given = texts.rows_with(
            text.strip().lower() not in empty or (is_so and (text in known or text.strip()))
            for text, is_so in zip(texts.names, is_known, strict=True)
        )
        given &= texts.rows_with(texts.names)
        return labels, given

    def indices(self, role: str, known: Sequence[str], noun: str = "", blank: bool = False) -> Indices:
        """For each row, the index in `known` of the zone, sensor or interval that it names.

        It is ANY where an optional column is absent or empty, or where a required one may be `blank`. Any
        other empty cell is refused. So is an unknown name, unless the options skip those: then it is UNKNOWN.
        """
        may_be_empty = blank or role not in self.required
        labels, given = self._references(role, known, may_be_empty)
        if not (may_be_empty or given.all()):
            raise self.table.error(
                int(given.argmin()), self.columns[role][0], f"should name the {noun or role}."
            )
        indices = np.full(len(self.table), ANY)
        rows = np.flatnonzero(given)
        indices[rows] = refer(
            labels.of(rows),
            known,
            noun or role,
            self.table.source,
            lambda at, *problem: self.table.error(rows[at], self.columns[role][-1], *problem),
        )
        return indices

    def spans(self, finder: IntervalFinder, blank: Indices) -> list[Indices]:
        """For each row, the intervals that its label, time or `start` and `end` cover; else `blank`."""
        if bool(self.columns["start"]) != bool(self.columns["end"]):
            title = self.table.title((self.columns["start"] + self.columns["end"])[0])
            problem = f"a span needs the columns start and end, and there is only {title!r}."
            raise self.table.source.error(problem, {"columns": {"interval": title}})
        cells = [self._references(role, finder.labels, True) for role in ("interval", "start", "end")]
        texts = []
        for row in range(len(self.table)):
            when, start, end = (labels.at(row) if given[row] else None for labels, given in cells)
            span = f"{start or finder.labels[0]} to {end}" if end else start and f"from {start}"
            texts.append(f"{when} {span}" if when and span else span or when)
        times = distinct(texts)
        exact = finder.by_label([text or "" for text in times.names]).tolist()
        found = []
        for text, at in zip(times.names, exact, strict=True):
            if text is None:
                found.append(blank)
            elif at == UNKNOWN:
                found.append(self._span(finder, text, texts.index(text)))
            else:
                found.append(np.array([at]))
        return [found[at] for at in times.of_row.tolist()]

    def _span(self, finder: IntervalFinder, text: str, row: int) -> Indices:
        """The intervals that a row's written time covers.

        A time that cannot fit is refused. So is one that covers none, unless the options skip unknown names.
        """
        source = self.table.source
        column = (self.columns["interval"] + self.columns["start"])[-1]
        place = f", {self.table.place(row)}, column {self.table.title(column)!r}"
        try:
            span = finder.find(text)
        except SpanError as error:
            raise source.error(f"{text!r:.120} {error} {finder.extent}", place=place) from None
        if not len(span) and source.options.unknown == "refuse":
            problem = (
                f"{text!r:.120} is an unknown interval: no label, and no time such as 'Mon 07:00-17:00' that"
            )
            raise source.error(f"{problem} covers one. {finder.extent}", {"unknown": "skip"}, place=place)
        source.note(f"{text!r} covers {counted(len(span), 'interval')}.")
        return span

    def error(self, row: int, problem: str) -> Exception:
        """A refusal of a row, by its first cell that has a role."""
        return self.table.error(row, min(at for own in self.columns.values() for at in own), problem)

    def refuse_repeats(self, what: str, *keys: Indices) -> Mask:
        """Refuse two rows with the same keys. Gives a mask of the rows that are not skipped as unknown."""
        kept = np.asarray((np.array(keys) != UNKNOWN).all(axis=0))
        if repeat := first_repeat(*(key[kept] for key in keys)):
            earlier, later = np.flatnonzero(kept)[list(repeat)].tolist()
            raise self.error(
                later, f"is a duplicate: {self.table.place(earlier)} has the same {what}. Keep one of them."
            )
        return kept
