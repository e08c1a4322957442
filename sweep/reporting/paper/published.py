"""The figures that the paper's text gives, beside ours."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Table
from sweep.reporting.paper.claims import GA, SA
from sweep.reporting.paper.measures import Measure, best_at, level, ratio
from sweep.reporting.paper.readings import READINGS, readings_of, under


class Published(NamedTuple):
    """A number from one of the paper's figures, and our measure of the same thing."""

    figure: int
    what: str
    value: float
    measure: Measure


def _share_of_optimum(method: str, least: int, most: int, value: float) -> Published:
    """Figure 14's `value` for a method's share of the optimum, at weights from `least` to `most`."""
    what = f"{method.upper()}'s share of the optimum at weights of {least} to {most}"
    return Published(
        14, what, value, level("share_of_bound", method=method, weight_min=least, weight_max=most)
    )


PUBLISHED = (
    Published(7, "Coverage of SA / GA", 0.96, ratio(SA, GA)),
    Published(
        7, "GA's coverage with one solution / with 50", 0.7, ratio({"population": 1}, {"population": 50})
    ),
    Published(
        7, "SA's coverage with one solution / with 50", 0.7, ratio({"candidates": 1}, {"candidates": 50})
    ),
    Published(8, "Coverage of ten chromosomes at iteration 64", 24_841, best_at(10, 64)),
    Published(11, "GA's coverage at 20% mutation", 9376, level(mutation_rate=0.2)),
    Published(11, "GA's coverage at 100% mutation", 10_389, level(mutation_rate=1)),
    Published(12, "SA's coverage", 7939, level(method="sa")),
    Published(
        13,
        "SA's coverage with one solution / with ten, at 1,000 zones",
        0.9,
        ratio({"candidates": 1}, {"candidates": 10}, zones=1000),
    ),
    _share_of_optimum("ga", 25, 125, 0.75),
    _share_of_optimum("ga", 0, 200, 0.9),
    _share_of_optimum("sa", 50, 150, 0.75),
    _share_of_optimum("sa", 0, 200, 0.85),
    Published(
        19, "GA's coverage with five sensors that last", 3470, level(method="ga", sensors=5, lifespan_share=1)
    ),
)


def published_exhibits(studies: Mapping[str, Study]) -> list[Exhibit]:
    """The exhibit of the paper's numbers beside ours, as a list of one. Empty if these specs have none."""
    rows = []
    for figure, what, value, measure in PUBLISHED:
        if study := studies.get(spec := f"paper/fig{figure}"):
            ours = {one.name: measure(under(one, study))[""].mean() for one in readings_of(spec)}
            rows.append({"source": f"Figure {figure}", "what": what, "paper": value} | ours)
    numbers = pd.DataFrame(rows, columns=["source", "what", "paper", *(one.name for one in READINGS)])
    shown = numbers.map(_as_printed, na_action="ignore").rename(columns=str.capitalize)
    note = (
        "The paper's come from one instance each, and ours are means over our instances. "
        "Its Figures 8 and 11 disagree with each other at one size, so no reading can fit both."
    )
    table = Table("paper-published", numbers, shown)
    return [Exhibit("The paper's figures beside ours", note, (), [table])] if rows else []


def _as_printed(cell: str | float) -> str:
    """A cell as text: a number below 10 is a share and becomes a percentage, and any other a whole number."""
    if isinstance(cell, str):
        return cell
    return f"{cell:.0%}" if cell < 10 else f"{cell:,.0f}"
