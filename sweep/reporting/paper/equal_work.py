"""One solution per iteration against many, when both may score the same number of plans."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.statistics import per_instance, ratio_samples, summarise_columns, with_interval
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Table
from sweep.reporting.paper.readings import READINGS, Reading, readings_of, under


class Pair(NamedTuple):
    """Two points of a figure that differ in their solutions per iteration."""

    figure: int
    what: str
    key: str
    many: int
    shared: Mapping[str, Any]


PAIRS = (
    Pair(7, "GA with 50", "population", 50, {}),
    Pair(7, "SA with 50", "candidates", 50, {}),
    Pair(8, "GA with 10", "population", 10, {"mutation_rate": 1}),
    Pair(13, "SA with 10, on 100 zones", "candidates", 10, {"zones": 100}),
    Pair(13, "SA with 10, on 1,000 zones", "candidates", 10, {"zones": 1000}),
)
_BUDGETS = {"iterations": False, "evaluations": True}


def equal_work_exhibits(studies: Mapping[str, Study]) -> list[Exhibit]:
    """The exhibit of many solutions against one, at equal iterations and evaluations, as a list of one.

    It is empty if these specs have no such comparison.
    """
    rows = []
    for pair in PAIRS:
        spec = f"paper/fig{pair.figure}"
        for reading in readings_of(spec) if spec in studies else ():
            for budget, is_equal_work in _BUDGETS.items():
                names = {"source": f"Figure {pair.figure}", "what": pair.what, "equal": budget}
                estimate = _many_to_one(studies[spec], pair, reading, is_equal_work)
                rows.append(names | {"reading": reading.name} | estimate.to_dict())
    if not rows:
        return []
    numbers = pd.DataFrame(rows)
    keys = ["source", "what", "equal"]
    cells = numbers.assign(text=with_interval(numbers)).pivot(index=keys, columns="reading", values="text")
    order = pd.MultiIndex.from_frame(numbers[keys].drop_duplicates())
    shown = cells.reindex(order, columns=[reading.name for reading in READINGS]).reset_index()
    note = (
        "The coverage with many solutions per iteration, as a share of that with one. The paper compares "
        "them at equal iterations, where the many score 10 or 50 times as many plans. At equal evaluations "
        "the one gets so many times the iterations, and SA's temperature changes so much more slowly. Means "
        "with 95% intervals."
    )
    table = Table("paper-equal-evaluations", numbers, shown.rename(columns=str.capitalize))
    return [Exhibit("One solution or many, at equal evaluations", note, (), [table])]


def _many_to_one(study: Study, pair: Pair, reading: Reading, is_equal_work: bool) -> pd.Series:
    """Coverage with many solutions per iteration as a share of that with one: its mean and 95% interval.

    The one gets as many iterations as the many, or with `is_equal_work` as many evaluations.
    """
    many = under(reading, study).where(**pair.shared, **{pair.key: pair.many})
    one = under(reading, study, is_equal_work).where(**pair.shared, **{pair.key: 1})
    samples = ratio_samples(per_instance(many, "objective"), per_instance(one, "objective"))
    return summarise_columns(samples.to_frame()).iloc[0]
