"""A sheet with its header found: named columns over rows of data."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import counted
from scenarios.files.cells.guard import unguarded
from scenarios.files.cells.labels import Indices, Labels, Mask, distinct, first_seen
from scenarios.files.cells.sheet import Sheet
from scenarios.files.cells.spelling import Kind, number_in, squeezed, trimmed, with_missing
from scenarios.files.source.log import RefusalError, Source, listed
from scenarios.files.source.options import as_list
from scenarios.files.table.words import ROW_NUMBERS, heading_word, synonyms, words_in
from scenarios.model import Floats

# Enough for the quarter hours of a day, or the counters of a city.
_COLUMNS_LISTED = 200


class Table:
    """The rows of a sheet below its header, with their columns found by heading."""

    def __init__(self, source: Source, sheet: Sheet, headings: list[str], header: int, rows: Indices) -> None:
        """Take `rows` as the data. They index the sheet, as does `header`, the header's last row."""
        self.source = source
        self.sheet = sheet
        self.headings = headings
        self.header = header
        self.header_row = int(sheet.row_numbers[header])
        self.ignored: set[int] = set()
        markers = list(map(str, source.options.missing))
        self.spellings = with_missing(sheet.spellings, sheet.texts, markers)
        self.missing_numbers = [number_in(marker, source.options.decimal) for marker in markers]
        self.rows = rows
        self.codes = sheet.codes.T.take(rows, axis=1).T  # Stored by column, as it is read.
        self.forget_labels()

    def keep(self, rows: Mask | slice) -> None:
        """Drop all rows but these, in place."""
        kept = np.arange(len(self))[rows]
        self.rows = self.rows[kept]
        self.codes = self.codes.T.take(kept, axis=1).T
        self.forget_labels()

    def forget_labels(self) -> None:
        """Empty the cache of `labels`, as is needed once rows or cells have changed."""
        self._labels: dict[int, Labels] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> list[int]:
        """The indices of the columns that are not ignored."""
        return [column for column in range(len(self.headings)) if column not in self.ignored]

    def row_numbers(self, rows: Mask | Indices | list[int]) -> list[int]:
        """The numbers that these rows have in the file, as a spreadsheet would show them."""
        return list(self.sheet.row_numbers[self.rows[rows]].tolist())

    def kinds(self, columns: int | list[int] | slice = slice(None)) -> NDArray[np.int8]:
        """The `Kind` of each cell, as rows x columns, or one for each row of a single column."""
        return self.spellings.kinds[self.codes[:, columns]]

    def text(self, row: int, column: int) -> str:
        """A cell's text as written."""
        return self.sheet.texts[int(self.codes[row, column])]

    def name(self, text: str) -> str:
        """A cell's text as a name: trimmed unless `verbatim`, and in a text file with no formula guard."""
        text = text if self.source.options.verbatim else trimmed(text)
        return unguarded(text) if self.sheet.delimiter else text

    def texts(self, column: int) -> Labels:
        """A column's distinct texts as written, and which of them each row has."""
        first, of_row = first_seen(self.codes[:, column])
        return Labels([self.sheet.texts[code] for code in self.codes[first, column].tolist()], of_row)

    def labels(self, column: int) -> Labels:
        """A column's distinct names, as `name` spells them, and which each row has. They are cached."""
        if column not in self._labels:
            texts, of_row = self.texts(column)
            self._labels[column] = distinct(list(map(self.name, texts)), of_row)
        return self._labels[column]

    def required_labels(self, column: int, noun: str) -> Labels:
        """The column's `labels`. A blank cell is refused, since it should name the `noun`."""
        verbatim = self.source.options.verbatim
        if (blank := self.codes[:, column] == 0 if verbatim else self.kinds(column) == Kind.BLANK).any():
            problem = f"should name the {noun}; fill it in or delete the row."
            skipping = [] if blank.all() else [{"unknown": "skip"}]
            raise self.error(int(blank.argmax()), column, problem).offering(*self.taller_headers(), *skipping)
        return self.labels(column)

    def numbers_rows(self, column: int) -> bool:
        """Whether the column only numbers the rows, perhaps starting again where exports were joined."""
        heading = self.headings[column]
        if len(self) < 2 or not (heading_word(heading) in ROW_NUMBERS or words_in(heading)[-1:] == ["id"]):
            return False
        return bool((self.steps(column) > 0).mean() >= 0.6)  # By chance, half of the steps go up.

    def counts_by_one(self, column: int) -> bool:
        """Whether the column's numbers rise by 1 from each row to the next, over six rows or more."""
        return len(self) > 5 and bool((self.steps(column) == 1).all())  # Fewer can do so by chance.

    def steps(self, column: int) -> Floats:
        """The column's differences from each row to the next. A cell that is no finite number counts as 0."""
        return np.diff(np.nan_to_num(self.spellings.with_point[self.codes[:, column]], posinf=0, neginf=0))

    def titles(self, columns: Iterable[int]) -> list[str]:
        """How messages and scenario.toml refer to these columns: by heading, or as "#3" without one."""
        return [self.headings[column] or f"#{column + 1}" for column in columns]

    def titled(self, title: str) -> list[int]:
        """The columns that scenario.toml means by a title, exactly or else loosely. Refused if none."""
        titles = self.titles(range(len(self.headings)))
        for spelling in (trimmed, squeezed):
            if found := [at for at, other in enumerate(titles) if spelling(other) == spelling(title)]:
                return found
        sentence = f"scenario.toml names the column {title!r}, but there are {listed(titles, 30)}."
        raise self.source.error(sentence)

    def declared(self, role: str) -> list[int]:
        """The columns that `columns.ROLE` in scenario.toml names; none if it is not set."""
        return [
            at for title in as_list(self.source.options.columns.get(role, [])) for at in self.titled(title)
        ]

    @property
    def filters(self) -> list[int]:
        """The columns that `where` tests."""
        return [at for title in self.source.options.where for at in self.titled(title)]

    def candidates(self, role: str) -> list[int]:
        """The columns that scenario.toml gives this role, or else those whose heading suggests it."""
        if declared := self.declared(role):
            return declared
        taken = {column for other in self.source.options.columns for column in self.declared(other)}
        words = synonyms(role)
        return [at for at in self.columns if heading_word(self.headings[at]) in words and at not in taken]

    def find(self, role: str) -> int | None:
        """The one column for this role, or None. Several are refused, unless one has the role's own name."""
        found = self.candidates(role)
        found = [at for at in found if heading_word(self.headings[at]) == squeezed(role)] or found
        if len(found) > 1:
            raise self.undecided(role, found)
        return found[0] if found else None

    def require(self, role: str) -> int:
        """The one column for this role, as `find` gives it. A table without one is refused."""
        if (column := self.find(role)) is None:
            raise self.lacking(role)
        return column

    def error(self, row: int, column: int, problem: str) -> RefusalError:
        """A refusal of one cell, to be raised. It gives its place and text, which `problem` continues."""
        place = f", row {self.row_numbers([row])[0]}, column {listed(self.titles([column]))}"
        text = self.text(row, column).strip()
        return self.source.error(f"{listed([text]) if text else 'the empty cell'} {problem}", place)

    def heading_error(self, column: int, problem: str) -> RefusalError:
        """A refusal of a column's heading, to be raised. It quotes the heading, which `problem` continues."""
        place = f", row {self.header_row}, column {column + 1}"
        return self.source.error(f"the heading {listed([self.headings[column]])} {problem}", place)

    def lacking(self, role: str) -> RefusalError:
        """The refusal for a role that has no column. It offers the nearest heading, if one is near."""
        titles = self.titles(self.columns)
        sentence = (
            f"there is no column '{role}' among {listed(titles, 12)}; add it, rename one, "
            f"or name one as columns.{role}."
        )
        nearest = difflib.get_close_matches(role, titles[:100], n=1, cutoff=0.7)
        error = self.source.error(sentence, f", row {self.header_row}")
        return error.offering(*({"columns": {role: title}} for title in nearest))

    def undecided(self, role: str, columns: list[int]) -> RefusalError:
        """The refusal for a role that any of these columns could have. It offers the first three."""
        sentence = f"any of the columns {listed(self.titles(columns), 12)} could be the {role}."
        settings = ({"columns": {role: title}} for title in self.titles(columns)[:3])
        return self.source.error(sentence, f", row {self.header_row}").offering(*settings)

    @property
    def starts_with_words(self) -> bool:
        """Whether the first row has no number, as a second row of headings would not."""
        return bool(len(self)) and bool((self.spellings.kinds[self.codes[0]] < Kind.NUMBER).all())

    def taller_headers(self) -> list[dict[str, list[int]]]:
        """Settings to offer where the header may have a second row, above it or below."""
        row = self.header_row
        numbers = self.sheet.row_numbers
        above = [[row - 1, row]] if self.header and numbers[self.header - 1] == row - 1 else []
        below = [[row, row + 1]] if self.starts_with_words else []
        if below and (self.kinds()[0] == Kind.TEXT).all():  # It is a whole header by itself.
            below.insert(0, [row + 1])
        return [] if self.source.options.header_row[1:] else [{"header_row": rows} for rows in above + below]

    def account_for(self, used: Mapping[str, list[int]], reasons: Mapping[int, str]) -> None:
        """Note in the log what each column became, or why it was left out.

        `used` has the columns of each role, and `reasons` says of other columns why they have none.
        """
        self.source.note(f"{counted(len(self), 'row')} below the header in row {self.header_row}.")
        titles = {role: listed(self.titles(columns), _COLUMNS_LISTED) for role, columns in used.items()}
        self.source.note("; ".join(f"{role} from {titles[role]}" for role in used if used[role]) + ".")
        reasons = {**reasons, **dict.fromkeys(self.filters, "only for `where`")}
        reasons |= dict.fromkeys(self.ignored, "empty, or listed under `ignore`")
        by_reason = defaultdict(list)
        for column in sorted(set(range(len(self.headings))).difference(*used.values())):
            by_reason[reasons.get(column, "not a column of this table")].append(column)
        for reason, columns in by_reason.items():
            self.source.note(f"not used ({reason}): {listed(self.titles(columns), _COLUMNS_LISTED)}.")
