"""Tables with one record to a row, whose columns are read by name."""

import difflib
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.guard import unguarded
from scenarios.files.cells.labels import Indices, Labels, Mask, combined, first_repeat, joined
from scenarios.files.cells.spelling import Kind, squeezed
from scenarios.files.records.intervals import IntervalFinder
from scenarios.files.records.layout import time_columns
from scenarios.files.records.matching import UNKNOWN, match, refer
from scenarios.files.source.log import RefusalError, listed
from scenarios.files.table.numbers import read_numbers
from scenarios.files.table.rows import drop_totals
from scenarios.files.table.table import Table
from scenarios.files.table.words import NEAR_MISS, NOTES, heading_word
from scenarios.files.times.spans import SpanError
from scenarios.model import ANY, LARGEST_VALUE, Floats

_NAMING = {"sensor", "zone", "from", "to"}


class Fields:
    """A table's columns by role. Making one drops its rows of totals, and accounts for every column."""

    def __init__(
        self,
        table: Table,
        required: Iterable[str],
        optional: Iterable[str] = (),
        *,
        found: dict[str, list[int]] | None = None,
        names: Collection[str] = (),
        others_matter: bool = True,
        lenient: Collection[str] = (),
    ) -> None:
        """Find each role's column. Refuses a table with none for a `required` role, or with rival ones.

        `found` has columns that the caller chose. `names` are those that no row of totals can have.

        Where `others_matter`, the user may believe that an unknown column has an effect, and is warned. A
        heading that nearly spells an absent column is refused, or only doubted if that one is `lenient`.
        """
        self.table = table
        self.required = tuple(required)
        self.columns = dict(found or {})
        for role in (*self.required, *optional):
            if role not in self.columns:
                self.columns[role] = self._find(role)
            if role in self.required and not self.columns[role]:
                raise table.lacking(role)
        drop_totals(table, [at for role in _NAMING & set(self.required) for at in self.columns[role]], names)
        table.account_for(self.columns, {})
        taken = {at for columns in self.columns.values() for at in columns} | set(table.filters)
        self.others = [at for at in table.columns if at not in taken]
        self._check_others(others_matter, lenient)

    @property
    def first_column(self) -> int:
        """The column of the first role that has one, at which a problem with a whole row is shown."""
        return next(columns[0] for columns in self.columns.values() if columns)

    def _find(self, role: str) -> list[int]:
        """The columns for a role: one or none, but for "interval" all that it takes to tell the time."""
        table = self.table
        if role == "interval":
            return time_columns(table, table.candidates(role))
        # A bare "id" or "name" is the row's own.
        if role in ("sensor", "zone") and role not in self.required:
            named = [at for at in table.candidates(role) if heading_word(table.headings[at]) not in NOTES]
            return (table.declared(role) or named)[:1]
        return [] if (column := table.find(role)) is None else [column]

    def _check_others(self, others_matter: bool, lenient: Collection[str]) -> None:
        """Refuse an unused heading that nearly spells an absent role, or doubt it if that is `lenient`.

        If `others_matter`, the rest are doubted too, except for notes, row numbers and empty ones.
        """
        table = self.table
        others = list(self.others)
        absent = {squeezed(role): role for role, columns in self.columns.items() if not columns}
        for column in self.others:
            if near := difflib.get_close_matches(heading_word(table.headings[column]), absent, 1, NEAR_MISS):
                title = table.titles([column])[0]
                role = absent[near[0]]
                if role not in lenient:
                    error = table.heading_error(column, f"is not known. Did you mean '{role}'?")
                    raise error.offering({"columns": {role: title}}, {"ignore": [title]})
                sentence = f"the column {title!r} is not known, so not used. Did you mean '{role}'?"
                table.source.doubt("columns", sentence, ignore=[title])
                others.remove(column)
        unknown = [
            at for at in others if heading_word(table.headings[at]) not in NOTES and table.kinds(at).any()
        ]
        if others_matter and (titles := table.titles(at for at in unknown if not table.numbers_rows(at))):
            sentence = f"the column {listed(titles, 30)} is not known, so not used."
            table.source.doubt("columns", sentence, ignore=titles)

    def numbers(self, role: str, *, most: float = LARGEST_VALUE, whole: bool = False) -> Floats:
        """The role's value in each row, from 0 to `most`; NaN where an optional column is empty or absent.

        Any other cell is refused, as is a fraction if `whole`.
        """
        if not self.columns[role]:
            return np.full(len(self.table), np.nan)
        columns = self.columns[role]
        required = role in self.required
        return read_numbers(self.table, columns, role, most=most, required=required, whole=whole)[:, 0]

    def indices(self, role: str, known: Sequence[str], noun: str = "", blank: bool = False) -> Indices:
        """For each row, the index in `known` of the zone, sensor or interval that it names.

        It is ANY where an optional column is absent or empty, or where a required one may be `blank`. Any
        other empty cell is refused. So is an unknown name, unless the options skip those: then it is UNKNOWN.
        """
        table = self.table
        columns = self.columns[role]
        noun = noun or role
        indices = np.full(len(table), ANY)
        if not columns:
            return indices
        labels, given = self._references(role, known, may_be_empty=blank or role not in self.required)
        if role in self.required and not blank and not given.all():
            raise table.error(int(given.argmin()), columns[0], f"should name the {noun}.")
        rows = np.flatnonzero(given)

        def error(at: int, problem: str) -> RefusalError:
            """A refusal of the cell in the `at`-th of the rows that name something."""
            return table.error(rows[at], columns[-1], problem)

        indices[rows] = refer(labels.of(rows), known, noun, table.source, error)
        return indices

    def spans(self, finder: IntervalFinder, blank: Indices) -> list[Indices]:
        """For each row, the intervals that its label or written time covers; `blank` where it has none."""
        table = self.table
        columns = self.columns["interval"]
        if not columns or not len(table):
            return [blank] * len(table)
        labels, given = self._references("interval", finder.labels, may_be_empty=True)
        exact = finder.by_label(labels.names).tolist()
        found: dict[int, Indices] = {}
        for row, name in zip(np.flatnonzero(given).tolist(), labels.of_row[given].tolist(), strict=True):
            if name not in found:
                is_label = exact[name] != UNKNOWN
                found[name] = np.array([exact[name]]) if is_label else self._span(finder, labels, row)
        return [
            found[name] if is_given else blank for name, is_given in zip(labels.of_row, given, strict=True)
        ]

    def _span(self, finder: IntervalFinder, labels: Labels, row: int) -> Indices:
        """The intervals that a row's written time covers, whose number is noted in the log.

        A time that cannot fit is refused. So is one that covers none, unless the options skip unknown names.
        """
        table = self.table
        column = self.columns["interval"][-1]
        try:
            span = finder.find(labels.at(row))
        except SpanError as error:
            raise table.error(row, column, f"{error} {finder.extent}") from None
        if not len(span) and table.source.options.unknown == "refuse":
            problem = "is an unknown interval: it is no label, and no time such as 'Mon-Fri 07:00-17:00' that"
            problem += f" covers one. {finder.extent}"
            raise table.error(row, column, problem).offering({"unknown": "skip"})
        table.source.note(f"{labels.at(row)!r} covers {counted(len(span), 'interval')}.")
        return span

    def _references(self, role: str, known: Sequence[str], may_be_empty: bool) -> tuple[Labels, Mask]:
        """Each row's text for the role, and whether it has one.

        If the cell `may_be_empty`, `NA` and the like count as empty, unless they are `known` names.
        """
        table = self.table
        columns = self.columns[role]
        if columns[1:]:
            labels = joined([table.labels(column) for column in columns])
        else:  # Untrimmed, so that names which differ only in their spaces stay apart.
            texts, of_row = table.texts(columns[0])
            labels = Labels(list(map(unguarded, texts)) if table.sheet.delimiter else texts, of_row)
        kinds = table.kinds(columns)
        given = np.asarray((kinds != Kind.BLANK).any(axis=1))
        if may_be_empty and (missing := (kinds == Kind.MISSING).all(axis=1)).any():
            given &= ~missing | labels.rows_with(match(labels.names, known, "label") != UNKNOWN)
        return labels, given | labels.rows_with([name.isspace() and name in known for name in labels.names])

    def refuse_repeats(self, what: str, *keys: Indices) -> Mask:
        """Refuse two rows with the same keys. Gives a mask of the rows that are not skipped as unknown."""
        kept = np.asarray((np.array(keys) != UNKNOWN).all(axis=0))
        if repeat := first_repeat(combined(*(key[kept] for key in keys))):
            earlier, later = np.flatnonzero(kept)[list(repeat)].tolist()
            problem = f"is a duplicate: row {self.table.row_numbers([earlier])[0]} has the same {what}."
            raise self.table.error(later, self.first_column, f"{problem} Keep one of them.")
        return kept
