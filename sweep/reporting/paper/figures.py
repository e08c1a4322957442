"""The counterparts of Figures 7 to 20."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from solvers.interface.result import OPTIMAL_GAP
from sweep.analysis.axes import in_given_order
from sweep.analysis.scores import share
from sweep.analysis.study import Study
from sweep.reporting.exhibits import progress
from sweep.reporting.exhibits.content import Exhibit, Table
from sweep.reporting.exhibits.curves import VALUES, exhibit_along, sample_note

_NAMES = {
    "ga": "GA",
    "sa": "SA",
    "decomposition": "optimum",
    "te": "time exchange (TE)",
    "se": "sensor exchange (SE)",
}
_QUALITY = ("objective", "share_of_bound")


def _along(
    study: Study,
    x: str | Callable[[Study], pd.Series],
    axis: str,
    by: str = "method",
    label: str = "{}",
    values: Sequence[str] = VALUES,
    shows_optimum: bool = False,
) -> Exhibit:
    """A figure's exhibit: the `values` along `x`, with a curve for each level of the setting `by`.

    `x` is a setting, or a function that gives each run's level, and `axis` is its label. `label` formats a
    curve's name. The decomposition's runs are drawn only with `shows_optimum`.
    """
    runs = study.runs.assign(x=study.setting(x) if isinstance(x, str) else x(study), context=0)
    runs = runs if shows_optimum else runs[study.setting("method") != "decomposition"]
    runs = runs.assign(series=_series(study, by, label))
    return exhibit_along(study.grid.name, study.grid.description, runs, axis, _bound_note(study), values)


def _series(study: Study, by: str, label: str) -> pd.Series:
    """Each run's curve: the paper's name for its value of the setting `by`, or else that value in `label`."""
    return in_given_order(
        study.setting(by).map(lambda value: _NAMES.get(value) or label.format(value), na_action="ignore")
    )


def _bound_note(study: Study) -> str:
    """A sentence on the gap between the best plans and their bounds. Empty if there is no bound.

    A share of the bound is too low by as much as the bound is loose.
    """
    scenarios = study.runs.drop_duplicates("scenario_id")
    gaps = 1 - share(scenarios["best_known"], scenarios["best_bound"]).dropna()
    if gaps.empty:
        return ""
    if gaps.max() <= OPTIMAL_GAP:
        return "Every bound is a proven optimum."
    return f"The proven gap is {gaps.mean():.1%} on average, and {gaps.max():.1%} at worst."


def _solutions(study: Study) -> pd.Series:
    """Each run's solutions per iteration: the GA's population, or SA's candidates."""
    return study.setting("population").astype(float).fillna(study.setting("candidates").astype(float))


def _weight_range(study: Study) -> pd.Series:
    """Each run's range of weights, as the category "least-most"."""
    ends = study.scenarios[["weight_min", "weight_max"]].to_numpy()
    return study.runs["point"].map(in_given_order(pd.Series([f"{least}-{most}" for least, most in ends])))


def _percent(key: str) -> Callable[[Study], pd.Series]:
    """A function that gives each of a study's runs its value of this setting, times 100."""
    return lambda study: study.setting(key) * 100


def _over_iterations(study: Study, panels: dict[str, tuple[pd.DataFrame, str]], note: str = "") -> Exhibit:
    """An exhibit with a chart against iterations for each panel, which has traces and the column to draw."""
    name = study.grid.name
    title = study.grid.description
    if any(traces.empty for traces, _ in panels.values()):
        return Exhibit(title, "No run that this needs has finished.")
    charts = []
    tables = []
    for panel, (traces, value) in panels.items():
        table = progress.progress_curves(traces, "iteration", value, is_log=False)
        charts.append(progress.progress_chart(f"{name}-{panel}", table, "Iteration", value, is_log=False))
        tables.append(table.assign(value=panel))
    numbers = pd.concat(tables)
    note += sample_note(tables[-1]["instances"])
    return Exhibit(title, note, charts, [Table(name, numbers, is_folded=True)])


def _figure8(study: Study) -> Exhibit:
    """Figure 8: the GA's coverage, share of the bound and time by iteration, for each population and rate."""
    searches = study.solvers[study.solvers["method"] == "ga"]
    searches = searches[searches["iterations"].notna()]
    names = searches.apply("population {0.population}, mutation {0.mutation_rate:.1%}".format, axis=1)
    runs = study.where(method="ga")
    traces = progress.read_traces(study.folder, runs.assign(series=runs["solver"].map(in_given_order(names))))
    traces["share_of_bound"] = share(traces["best"], traces["best_bound"])
    return _over_iterations(study, {value: (traces, value) for value in (*_QUALITY, "elapsed")})


def _figure12(study: Study) -> Exhibit:
    """Figure 12: SA's current and best plan by iteration, in one run and as a mean share of the bound."""
    traces = progress.read_traces(study.folder, study.where(method="sa"))
    kinds = {"best so far": "best", "current plan": "current"}
    both = pd.concat([traces.assign(series=kind, objective=traces[column]) for kind, column in kinds.items()])
    both["share_of_bound"] = share(both["objective"], both["best_bound"])
    one = both[both["run_id"].isin(traces.nsmallest(1, "unit")["run_id"])]
    panels = {"one-run": (one, "objective"), "share_of_bound": (both, "share_of_bound")}
    return _over_iterations(study, panels, "First one run, as in the paper, and then all. ")


_limits = partial(_along, values=_QUALITY, shows_optimum=True)
_fleets = partial(_along, x="sensors", axis="Sensors", values=_QUALITY)
_by_reliability = partial(_fleets, by="reliability", label="reliability {:.0%}")
_by_lifespan = partial(_fleets, by="lifespan_share", label="lifespan {:.0%}")

FIGURES: dict[str, Callable[[Study], Exhibit]] = {
    "paper/fig7": partial(_along, x=_solutions, axis="Solutions per iteration"),
    "paper/fig8": _figure8,
    "paper/fig9": partial(_along, x="sensors", axis="Sensors", by="crossover"),
    "paper/fig10": partial(_along, x="horizon", axis="Horizon (intervals)", by="crossover"),
    "paper/fig11": partial(_along, x=_percent("mutation_rate"), axis="Mutation (%; not to scale)"),
    "paper/fig12": _figure12,
    "paper/fig13": partial(_along, x="zones", axis="Zones", by="candidates", label="{:.0f} per iteration"),
    "paper/fig14": partial(_along, x=_weight_range, axis="Range of the weights", values=_QUALITY),
    "paper/fig15": partial(_limits, x=_percent("switches_share"), axis="Switches allowed (% of lifespan)"),
    "paper/fig16": partial(_limits, x=_percent("moves_share"), axis="Moves allowed (% of lifespan)"),
    "paper/fig17": _by_reliability,
    "paper/fig18": _by_reliability,
    "paper/fig19": _by_lifespan,
    "paper/fig20": _by_lifespan,
}
