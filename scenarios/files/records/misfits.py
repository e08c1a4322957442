"""Refuse a guess from a table's headings that its cells contradict. What `scenario.toml` says is no guess."""

from scenarios.files.records.columns import ENOUGH_ROWS, Holds
from scenarios.files.records.ranking import Ranking
from scenarios.files.records.survey import Survey
from scenarios.files.source.log import listed


def refuse_misfit(survey: Survey, shape: str, names: list[int], times: list[int], values: list[int]) -> None:
    """Refuse these columns of a weights table as its zones, times and weights, if they plainly are not.

    That is so for zones that hardly ever repeat, for ids among a wide table's zones, for a column that is no
    time among its intervals, and for a guessed weight in rows that seem to be events.
    """
    table = survey.table
    if names and not table.declared("zone") and _names_rows(survey, shape, names[0], times):
        titles = listed(table.titles(names))
        raise table.source.error(f"the column {titles} hardly ever repeats, so it may not name the zones.")
    if len(table) < ENOUGH_ROWS:
        return
    is_named = table.declared("weight") or (
        shape == "long" and set(values) <= set(table.candidates("weight"))
    )
    guessed = [] if is_named or shape == "time in columns" else values
    if shape == "time in rows" and (ids := survey.no_zones(guessed, strictly=True)):
        raise table.source.error(f"the column {listed(table.titles(ids))} seems to hold ids, and no weights.")
    if shape == "time in columns" and not is_named and (strays := survey.no_intervals(values)):
        raise table.source.error(f"the column {listed(table.titles(strays))} seems to be no interval.")
    if guessed and _are_events(survey, shape, guessed):
        titles = listed(table.titles(guessed))
        raise table.source.error(f"the rows seem to be events, and {titles} may not be their weight.")


def _are_events(survey: Survey, shape: str, values: list[int]) -> bool:
    """Whether the rows are at irregular times, and neither the recipe nor a row of measurements says more."""
    options = survey.table.source.options
    is_measured = any(survey.columns[at].holds is Holds.MEASUREMENT for at in values[:20])
    if options.layout or options.combine != "refuse" or (shape != "long" and is_measured):
        return False
    if all(len(survey.table.labels(at).names) <= 10 for at in survey.times):  # They may have been picked.
        return False
    ranking = Ranking(survey)
    return ranking.has_irregular_times and any(fit.counts_events for fit in ranking.fits()[:1])


def _names_rows(survey: Survey, shape: str, column: int, times: list[int]) -> bool:
    """Whether a column that was taken for the zones only names the rows.

    That is so if over 80% of its values are distinct, its heading is not trusted, and the best-ranked reading
    has other zones.
    """
    table = survey.table
    # In a few rows, only a wide table's unknown heading is doubted: its other reading must fill a grid.
    is_trusted = survey.word[column] == "zone" or (
        len(table) < ENOUGH_ROWS and (shape == "long" or column in survey.names)
    )
    has_times = any(table.labels(at).names[1:] for at in times)
    if is_trusted or not has_times or len(table.labels(column).names) <= 0.8 * len(table):
        return False
    for fit in Ranking(survey).fits()[:1]:
        title = fit.setting["columns"].get("zone")
        others = [at for at in (table.titled(title) if title else []) if at != column]
        is_better = any(table.labels(at).names[1:] for at in others) or "grid_km" in fit.setting
        # In a wide table with a row for each zone, a date may only say when that row was measured.
        return is_better and (shape == "long" or (fit.is_exact and fit.is_series))
    return False
