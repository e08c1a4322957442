"""A plain list of sites, with one weight each or with none."""

import numpy as np

from scenarios.files.cells.labels import first_repeat
from scenarios.files.records.survey import Survey
from scenarios.files.source.log import listed
from scenarios.files.table.coordinates import Positions, coordinate_columns, read_coordinates
from scenarios.files.table.numbers import read_numbers
from scenarios.files.table.rows import drop_totals
from scenarios.files.table.table import Table
from scenarios.model import LARGEST_VALUE, Floats

_KEYS_OF_RECORDS = ("negative", "start", "end", "grid_km", "copies", "every", "combine", "fold")


def is_site_list(table: Table) -> bool:
    """Whether the table has rows but no times, in a column or as its headings, and is given no `layout`."""
    if table.source.options.layout or not len(table) or not table.columns:
        return False
    survey = Survey(table, "zone", "weight")
    return not (survey.times or survey.time_across or survey.numbered)


def read_site_list(table: Table, reads_positions: bool) -> tuple[list[str], Floats, Positions | None]:
    """The sites' names, their weights as one column, and their positions or None.

    Without a column of weights, each is 1. Positions are read if the table has them and `reads_positions`
    asks. Rows of totals are dropped from the table. A repeated site is refused, and so is a key of the recipe
    that needs records over time.
    """
    source = table.source
    for key in sorted(source.options.model_fields_set.intersection(_KEYS_OF_RECORDS)):
        raise source.error(f"this is a list of sites with no times, to which `{key}` does not apply.")
    survey = Survey(table, "zone", "weight")
    names = _name_column(survey)
    drop_totals(table, [names], ())
    sites = table.required_labels(names, "zone")
    if pair := first_repeat(sites.of_row):
        earlier = table.row_numbers([pair[0]])[0]
        raise table.error(
            pair[1], names, f"is a duplicate: row {earlier} has the same site. Keep one of them."
        )
    axes = coordinate_columns(table)
    axes = axes if all(axes.values()) else {}
    values = _value_column(survey, {names, *(at for columns in axes.values() for at in columns)})
    reads_positions = reads_positions and bool(axes) and source.options.positions is not False
    table.account_for({"zone": [names], "weight": values} | (axes if reads_positions else {}), {})
    source.note(f"a list of sites, each with {'one weight' if values else 'the weight 1'} at all times.")
    weights = (
        read_numbers(table, values, "weight", most=LARGEST_VALUE) if values else np.ones((len(table), 1))
    )
    return sites.names, weights, read_coordinates(table) if reads_positions else None


def _name_column(survey: Survey) -> int:
    """The column that names the sites. Of several, one without repeats wins, and then one with words.

    A table in which no column could name them is refused.
    """
    table = survey.table
    candidates = survey.names or [at for at in table.columns if survey.wordy[at]]
    if not candidates:
        raise table.lacking("zone")
    return min(candidates, key=lambda at: (len(table.labels(at).names) < len(table), not survey.wordy[at]))


def _value_column(survey: Survey, taken: set[int]) -> list[int]:
    """The column of the weights as a list of one, or an empty list. Those `taken` have another use.

    Without a known heading, the only spare column of numbers is used, with a warning. Several are refused.
    """
    table = survey.table
    if (named := table.find("weight")) is not None:
        return [named]
    spare = [at for at in (*survey.values, *survey.totals, *survey.covariates) if at not in taken]
    titles = table.titles(at for at in spare if survey.numeric[at] and not survey.wordy[at])
    if len(titles) > 1:
        error = table.source.error(f"any of the columns {listed(titles, 12)} could be the weight, or none.")
        raise error.offering(*({"columns": {"weight": title}} for title in titles[:3]), {"ignore": titles})
    if titles:
        table.source.doubt("columns", f"took the column {titles[0]!r} for the weight.", ignore=titles)
    return [at for title in titles for at in table.titled(title)]
