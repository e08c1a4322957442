"""A plan as a workbook: its stays, the crew's jobs, each zone's watched time, and its cells."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from scenarios.errors import InputError
from scenarios.files.cells.guard import name_cell
from scenarios.files.source.limits import MAX_SHEET_ROWS
from scenarios.files.writing.files import Rows, all_names
from scenarios.files.writing.job_list import JobList
from scenarios.model import Plan, Scenario
from scenarios.plans.stays import stays_of
from scenarios.plans.watching import ZoneResult, zone_results

_NOT_IN_WORKBOOKS = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|x005F_")
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # A spreadsheet would show `_x0041_` as `A`.
_LONGEST_CELL = 32_767
_WIDEST_COLUMN = 36  # In characters.


def check_fits_workbook(scenario: Scenario, path: Path) -> None:
    """Refuse a plan with too many rows for a workbook, or a name too long or with characters that it bars."""
    if (rows := scenario.sensors * scenario.horizon) >= MAX_SHEET_ROWS:
        raise InputError(f"{path}: {rows:,} rows are too many for a workbook; write a .csv file")
    for name in all_names(scenario):
        if _NOT_IN_WORKBOOKS.search(name) or len(name) > _LONGEST_CELL:
            raise InputError(f"{path}: a workbook cannot hold the name {name!r:.80}; write a .csv file")


def write_workbook(path: Path, scenario: Scenario, plan: Plan, plan_rows: Rows) -> None:
    """Write a plan as a workbook, with the sheets "stays", "jobs", "days", "zones" and "plan"."""
    from openpyxl import Workbook

    job_list = JobList(scenario, plan)
    days = [(day.heading, len(day.jobs), day.km) for day in job_list.days(job_list.jobs)]
    with path.open("wb") as file:
        book = Workbook(write_only=True)
        _add_sheet(book, "stays", _stay_rows(scenario, plan, job_list))
        _add_sheet(book, "jobs", _job_rows(scenario, job_list))
        if days and days[0][0]:
            _add_sheet(book, "days", [("day", "jobs", "km"), *days])
        _add_sheet(book, "zones", _zone_rows(scenario, plan))
        _add_sheet(book, "plan", plan_rows)
        book.save(file)


def _stay_rows(scenario: Scenario, plan: Plan, job_list: JobList) -> Iterator[Sequence[object]]:
    """The header and a row for each stay, the earliest first."""
    yield "zone", "sensor", "from", "to"
    stays = [(stay, sensor) for sensor, schedule in enumerate(plan.tolist()) for stay in stays_of(schedule)]
    for (zone, start, stop), sensor in sorted(stays, key=lambda pair: pair[0].start):
        yield scenario.zone_names[zone], scenario.sensor_names[sensor], *job_list.span(start, stop)


def _job_rows(scenario: Scenario, job_list: JobList) -> Iterator[Sequence[object]]:
    """The header and a row for each job. If the sheet is too short, a last row counts those left out."""
    axes = ("lat", "lon") if scenario.geographic else ("x", "y")
    yield "interval", "job", "sensor", "zone", "to", "km", "weekday", *axes, *(f"to_{axis}" for axis in axes)
    jobs = job_list.jobs
    room = MAX_SHEET_ROWS - 2
    for job in map(job_list.listed, jobs[:room]):
        places = (*(job.position or (None, None)), *(job.to_position or ()))
        yield job.interval, job.job, job.sensor, job.zone, job.to, job.km, job.weekday, *places
    if jobs[room:]:
        yield (f"The sheet has no room for {len(jobs) - room:,} more jobs.",)


def _zone_rows(scenario: Scenario, plan: Plan) -> Iterator[Sequence[object]]:
    """The header, then each zone's name with what the plan does for it."""
    yield "zone", *ZoneResult._fields
    for name, result in zip(scenario.zone_names, zone_results(scenario, plan), strict=True):
        yield name, *result[:-2], result.intervals_in_range if scenario.has_ranges else None, result.coverage


def _add_sheet(book: Any, title: str, rows: Rows) -> None:
    """Add a sheet of these rows, with its header frozen and without the columns that are None.

    Text is stored as text, so that no name is taken for a formula.
    """
    from openpyxl.cell import WriteOnlyCell

    page = book.create_sheet(title)
    page.freeze_panes = "A2"
    columns = [column for column in zip_longest(*rows) if set(column[1:]) != {None}]
    for letter, column in zip(ascii_uppercase, columns, strict=False):
        page.column_dimensions[letter].width = min(
            max(len(str(value)) for value in column) + 3, _WIDEST_COLUMN
        )
    for row in zip(*columns, strict=True):
        cells = [WriteOnlyCell(page, None if value == "" else value) for value in row]
        for cell in cells:
            if isinstance(cell.value, str):
                # Stored as text, and marked to stay text when someone edits the cell.
                cell.value = _ESCAPE.sub("_x005F_", cell.value)
                cell.data_type = "s"
                if name_cell(cell.value) != cell.value:
                    cell.quotePrefix = True
        page.append(cells)
