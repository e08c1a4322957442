"""Table 1: single-solution GA and SA as shares of the optimum."""

from typing import NamedTuple

import pandas as pd

from sweep.reporting.content import Exhibit, Table, with_interval
from sweep.reporting.statistics import per_instance, summarise_columns
from sweep.reporting.study import Study, is_proven


class Row(NamedTuple):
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


def budgets(study: Study) -> tuple[int, int]:
    """The fewest and the most iterations that the spec gives a search."""
    iterations = study.solvers["iterations"].dropna()
    return iterations.min(), iterations.max()


def by_row(study: Study, value: str, **solver: object) -> pd.DataFrame:
    """Instances down, the table's rows across."""
    return pd.DataFrame(
        {
            f"row {number}": per_instance(
                study.where(zones=row.zones, sensors=row.sensors, horizon=row.horizon, **solver), value
            )
            for number, row in enumerate(ROWS, 1)
        }
    )


def lead_over_paper(study: Study, method: str, iterations: int) -> pd.DataFrame:
    shares = by_row(study, "share_of_bound", method=method, iterations=iterations)
    return shares - [getattr(row, method) for row in ROWS]


def table1_exhibit(study: Study) -> Exhibit:
    short, long = budgets(study)
    numbers = pd.DataFrame(ROWS, [f"row {number}" for number in range(1, len(ROWS) + 1)])
    shown = pd.DataFrame({"Row": range(1, len(ROWS) + 1)}, numbers.index)
    shown["Zones, sensors, horizon"] = [f"{row.zones}, {row.sensors}, {row.horizon}" for row in ROWS]
    numbers = numbers.rename(columns={name: f"paper_{name}" for name in ("seconds", "ga", "sa")})
    numbers["exact_seconds"] = by_row(study, "seconds", method="decomposition").mean()
    shown["Exact: paper, s"] = numbers["paper_seconds"]
    shown["Exact: ours, s"] = numbers["exact_seconds"].map("{:.2g}".format, na_action="ignore")
    for method in ("ga", "sa"):
        shown[f"{method.upper()}: paper"] = numbers[f"paper_{method}"].map("{:.0%}".format)
        for iterations in dict.fromkeys([long, short]):
            solver = {"method": method, "iterations": iterations}
            shares = summarise_columns(by_row(study, "share_of_bound", **solver))
            shown[f"{method.upper()}: {iterations:,} iterations"] = (
                with_interval(shares)
                if iterations == long
                else shares["mean"].map("{:.1%}".format, na_action="ignore")
            )
            shares["seconds"] = by_row(study, "seconds", **solver).mean()
            numbers = numbers.join(shares.add_prefix(f"{method}_{iterations}_"))
    numbers.insert(0, "row", shown["Row"])
    scenarios = study.runs.drop_duplicates("scenario_id")
    proven = int(is_proven(scenarios).sum())
    note = (
        "Coverage as a share of the optimum, with 95% intervals over instances. "
        f"The optimum is proven for {proven:,} of {len(scenarios):,} scenarios"
        f"{'; for the others a proven bound stands in, if there is one' * (proven < len(scenarios))}. "
        "The paper's exact times are those of CPLEX 8.0 at 2.4 GHz, and ours those of the decomposition."
    )
    return Exhibit(study.grid.description, note, (), [Table("paper-table1", numbers, shown)])
