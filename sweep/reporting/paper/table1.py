"""Table 1: single-solution GA and SA as shares of the optimum."""

from typing import NamedTuple

import pandas as pd

from sweep.analysis.scores import is_proven
from sweep.analysis.statistics import per_instance, summarise_columns, with_interval
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Table
from sweep.reporting.paper.readings import LITERAL, LOW_MUTATION, STANDARD, under


class Row(NamedTuple):
    """A row of the paper's Table 1: a size, the exact solver's time, and each heuristic's share."""

    zones: int
    sensors: int
    horizon: int
    seconds: float  # CPLEX 8.0 at 2.4 GHz.
    ga: float
    sa: float


# As printed in the paper. Rows 2, 5 and 9 are one experiment.
ROWS = (
    Row(10, 5, 12, 1960, 0.80, 0.79),
    Row(20, 5, 12, 32030.8, 0.85, 0.83),
    Row(25, 5, 12, 39670, 0.85, 0.85),
    Row(20, 3, 12, 2400, 0.79, 0.70),
    Row(20, 5, 12, 32030.8, 0.85, 0.83),
    Row(20, 10, 12, 50056, 0.85, 0.81),
    Row(20, 5, 3, 300.8, 0.90, 0.85),
    Row(20, 5, 6, 2300, 0.92, 0.85),
    Row(20, 5, 12, 32030.8, 0.85, 0.83),
)
_LABELS = [f"row {number}" for number in range(1, len(ROWS) + 1)]
_AS_IN_PAPER: dict[str, dict[str, object]] = {"ga": {"crossover_rate": 1}, "sa": {"method": "sa"}}
# Method, heading and name in the CSV file, and the runs.
_COLUMNS = (
    ("ga", "standard", "ours", STANDARD, _AS_IN_PAPER["ga"]),
    ("ga", "half crossed", "half_crossed", STANDARD, {"crossover_rate": 0.5}),
    ("ga", "literal", "literal", LITERAL, _AS_IN_PAPER["ga"]),
    ("ga", "literal, low mutation", "low_mutation", LOW_MUTATION, _AS_IN_PAPER["ga"]),
    ("sa", "standard", "ours", STANDARD, _AS_IN_PAPER["sa"]),
    ("sa", "literal", "literal", LITERAL, _AS_IN_PAPER["sa"]),
    ("sa", "literal, low mutation", "low_mutation", LOW_MUTATION, _AS_IN_PAPER["sa"]),
)


def _budget(study: Study) -> int:
    """The most iterations that the spec gives a search."""
    return int(study.solvers["iterations"].dropna().max())


def by_row(study: Study, value: str, **solver: object) -> pd.DataFrame:
    """Instances x the rows of Table 1: the mean `value` of the runs with these `solver` settings."""
    sizes = study.scenarios[["zones", "sensors", "horizon"]].itertuples(index=False, name=None)
    point_of = {size: point for point, size in enumerate(sizes)}
    by_point = per_instance(study.where(**solver), value, ["point"]).unstack("point")
    return by_point.reindex(columns=[point_of.get(row[:3], -1) for row in ROWS]).set_axis(_LABELS, axis=1)


def lead_over_paper(study: Study, method: str) -> pd.DataFrame:
    """Our share of the bound less the paper's for this method, by instance and row of Table 1."""
    shares = by_row(study, "share_of_bound", **_AS_IN_PAPER[method], iterations=_budget(study))
    return shares - [getattr(row, method) for row in ROWS]


def table1_exhibit(study: Study) -> Exhibit:
    """The paper's Table 1, with our times and shares beside its own."""
    numbers = pd.DataFrame(ROWS, _LABELS).rename(columns={name: f"paper_{name}" for name in Row._fields[3:]})
    numbers["exact_seconds"] = by_row(study, "seconds", method="decomposition").mean()
    shown = pd.DataFrame({"Row": range(1, len(ROWS) + 1)}, _LABELS)
    shown["Zones, sensors, horizon"] = [f"{row.zones}, {row.sensors}, {row.horizon}" for row in ROWS]
    shown["Exact: paper, s"] = numbers["paper_seconds"]
    shown["Exact: ours, s"] = numbers["exact_seconds"].map("{:.2g}".format, na_action="ignore")
    for method, heading, name, reading, solver in _COLUMNS:
        shown[f"{method.upper()}: paper"] = numbers[f"paper_{method}"].map("{:.0%}".format)
        runs = under(reading, study)
        chosen = solver | {"iterations": _budget(study)}
        shares = summarise_columns(by_row(runs, "share_of_bound", **chosen))
        shares["seconds"] = by_row(runs, "seconds", **chosen).mean()
        shown[f"{method.upper()}: {heading}"] = with_interval(shares.assign(low=None))
        numbers = numbers.join(shares.add_prefix(f"{method}_{name}_"))
    numbers.insert(0, "row", shown["Row"])
    scenarios = study.runs.drop_duplicates("scenario_id")
    proven = int(is_proven(scenarios).sum())
    note = (
        f"Mean coverage as a share of the optimum, after {_budget(study):,} iterations. The paper gives no "
        "count, and we chose the built-in one after seeing results: with 30,000, the GA missed row 7. "
        '"Half crossed" has crossover_rate = 0.5, where the paper crosses every child, and is not judged. '
        f"The optimum is proven for {proven:,} of {len(scenarios):,} scenarios"
        f"{'; for the others a proven bound stands in, if there is one' * (proven < len(scenarios))}. "
        "The paper's exact times are those of CPLEX 8.0 at 2.4 GHz, and ours those of the decomposition."
    )
    return Exhibit(study.grid.description, note, (), [Table("paper-table1", numbers, shown)])
