"""The solvers in order, with their paired tests."""

from functools import partial

from scenarios.errors import counted
from sweep.analysis.comparison import Comparison
from sweep.analysis.statistics import FEWEST_INSTANCES
from sweep.analysis.study import Study
from sweep.analysis.verdict import ranking_columns
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.critical_difference import draw_critical_difference
from sweep.reporting.exhibits.drawing import draw_ranking


def ranking_exhibit(study: Study, has_chart: bool = True) -> Exhibit:
    """The study's ranking and paired tests as tables, with a figure if `has_chart`, and else folded away."""
    comparison = study.comparison
    if comparison is None:
        return Exhibit("Ranking", "No scenario has been tried by every solver, so there is no fair ranking.")
    name = f"{study.grid.name}-ranking"
    places = comparison.places.copy()
    places.insert(0, "solver", study.names)
    shown = ranking_columns(study, places)
    if comparison.rivals and len(comparison.scores) >= FEWEST_INSTANCES:
        shown.insert(2, "Beaten by", places["beaten_by"])
    numbers = places.rename(columns={"mean": "share_of_best", "objective": "coverage"})
    tables = [Table(name, numbers, shown, not has_chart, "Ranking")]
    if comparison.rivals:
        pairs = comparison.pairs
        pairs = pairs.assign(better=pairs["better"].map(study.names), worse=pairs["worse"].map(study.names))
        tables.append(Table(f"{study.grid.name}-pairs", pairs, is_folded=True, title="Paired tests"))
    height = 0.9 + len(places) * (0.34 if places["solver"].str.len().max() > 44 else 0.24)
    chart = Chart(name, "The solvers in order", lambda ax: draw_ranking(ax, places), (6.4, height))
    charts = [chart]
    if comparison.rivals[1:] and len(comparison.scores) >= FEWEST_INSTANCES:
        draw = partial(draw_critical_difference, comparison=comparison, names=study.names)
        finding = "A bar joins solvers that the tests cannot tell apart."
        charts.append(Chart(f"{name}-critical-difference", "Mean ranks", draw, (6.4, height + 0.3), finding))
    return Exhibit("Ranking", _note(study, comparison), charts * has_chart, tables)


def _note(study: Study, comparison: Comparison) -> str:
    """The ranking's note: its scenarios and instances, its test, any ties, and the solvers left out."""
    instances, entrants = comparison.scores.shape
    compared = comparison.runs["scenario_id"].nunique()
    seen = study.runs["scenario_id"].nunique()
    notes = [
        f"On the {counted(compared, 'scenario')}{f' (of {seen:,})' * (compared < seen)} that every solver "
        f"has tried, from {counted(instances, 'independent instance')}. A score is the share of the best "
        "plan found, and 0 without a plan. Its 95% interval is paired: it leaves out what all solvers share."
    ]
    if instances < FEWEST_INSTANCES:
        notes.append(f"A test needs {FEWEST_INSTANCES} instances: the order holds for these scenarios only.")
    elif entrants > 1:
        notes.append(
            '"Beaten by" counts the listed solvers that are better in a paired t-test at 5%, with Holm\'s '
            f"correction for {counted(comparison.tests, 'pair')}."
        )
    if entrants > len(comparison.listed):
        notes.append(f"Of {entrants:,} solvers, these are each method's best and then the best of the rest.")
    ties = comparison.pairs[comparison.pairs["is_tie"]]
    if len(ties):
        first = " and ".join(study.names[[ties["better"].iloc[0], ties["worse"].iloc[0]]])
        others = f", as do {counted(len(ties) - 1, 'more pair')}" * (len(ties) > 1)
        notes.append(f"{first} score the same on every instance{others}.")
    if study.order:
        notes.append("The race chose these points on the same instances, which flatters their figures.")
    elif len(study.ranked) > entrants:
        notes.append(f"Left out: {counted(len(study.ranked) - entrants, 'solver')} with no run so far.")
    return " ".join(notes)
