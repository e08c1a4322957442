"""A plan as a workbook: the plan itself, the crew's jobs, and each zone's watched time."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from scenarios.errors import InputError
from scenarios.files.cells.guard import name_cell
from scenarios.files.source.limits import MAX_SHEET_ROWS
from scenarios.files.writing.files import Rows, all_names
from scenarios.files.writing.job_list import JobList
from scenarios.model import Plan, Scenario
from scenarios.plans.watching import ZoneResult, zone_results

_NOT_IN_WORKBOOKS = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|x005F_")
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # A spreadsheet would show `_x0041_` as `A`.
_LONGEST_CELL = 32_767


def check_fits_workbook(scenario: Scenario, path: Path) -> None:
    """Refuse a plan with too many rows for a workbook, or a name too long or with characters that it bars."""
    if (rows := scenario.sensors * scenario.horizon) >= MAX_SHEET_ROWS:
        raise InputError(f"{path}: {rows:,} rows are too many for a workbook; write a .csv file")
    for name in all_names(scenario):
        if _NOT_IN_WORKBOOKS.search(name) or len(name) > _LONGEST_CELL:
            raise InputError(f"{path}: a workbook cannot hold the name {name!r:.80}; write a .csv file")


def write_workbook(path: Path, scenario: Scenario, plan: Plan, plan_rows: Rows) -> None:
    """Write a plan as a workbook, with the sheets "plan", "jobs" and "zones"."""
    from openpyxl import Workbook

    with path.open("wb") as file:
        book = Workbook(write_only=True)
        _add_sheet(book, "plan", (18, 22, 36, 8), plan_rows)
        _add_sheet(book, "jobs", (22, 12, 18, 36, 36, 8, 12, 11, 11, 11, 11), _job_rows(scenario, plan))
        _add_sheet(book, "zones", (36, 18, 14, 14, 12, 18, 14), _zone_rows(scenario, plan))
        book.save(file)


def _job_rows(scenario: Scenario, plan: Plan) -> Iterator[Sequence[object]]:
    """The header and a row for each job. If the sheet is too short, a last row counts those left out."""
    axes = ("lat", "lon") if scenario.geographic else ("x", "y")
    yield "interval", "job", "sensor", "zone", "to", "km", "weekday", *axes, *(f"to_{axis}" for axis in axes)
    job_list = JobList(scenario, plan)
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
        yield name, *result


def _add_sheet(book: Any, title: str, widths: Sequence[int], rows: Rows) -> None:
    """Add a sheet of these rows to the workbook, with its header frozen and `widths` in characters.

    Text is stored as text, so that no name is taken for a formula.
    """
    from openpyxl.cell import WriteOnlyCell

    page = book.create_sheet(title)
    page.freeze_panes = "A2"
    for letter, width in zip(ascii_uppercase, widths, strict=False):
        page.column_dimensions[letter].width = width
    for row in rows:
        cells = [WriteOnlyCell(page, None if value == "" else value) for value in row]
        for cell in cells:
            if isinstance(cell.value, str):
                # Stored as text, and marked to stay text when someone edits the cell.
                cell.value = _ESCAPE.sub("_x005F_", cell.value)
                cell.data_type = "s"
                if name_cell(cell.value) != cell.value:
                    cell.quotePrefix = True
        page.append(cells)
