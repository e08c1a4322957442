"""Reading and writing scenario folders and plan files.

A table passes once through these folders, each of which imports only earlier ones:

    cells      a sheet of cells, from CSV, a workbook, GeoJSON or a DataFrame
    table      the header, and the rows of data below it
    records    long records of (zone, time, value), whether the table was long or wide
    recipe     one weight for each zone and interval
    assembly   the scenario

`source` holds the options of `scenario.toml` and the record of what each step understood. `times`
orders labels and places them on a calendar, and reads written times. `writing` goes the other way.
"""

from scenarios.files.assembly.folder import is_table_of, load, understand
from scenarios.files.assembly.plans import read_plan
from scenarios.files.assembly.scenario import from_tables
from scenarios.files.cells.guard import safe_cell
from scenarios.files.records.intervals import interval_at
from scenarios.files.writing.job_list import JobList
from scenarios.files.writing.plans import check_plan_file, write_plan
from scenarios.files.writing.saving import save
from scenarios.files.writing.starting import start_folder

__all__ = [
    "JobList",
    "check_plan_file",
    "from_tables",
    "interval_at",
    "is_table_of",
    "load",
    "read_plan",
    "safe_cell",
    "save",
    "start_folder",
    "understand",
    "write_plan",
]
