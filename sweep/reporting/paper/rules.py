"""How a measurement becomes a verdict. The rules are the same for every claim."""

import math
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from sweep.analysis.statistics import FEWEST_INSTANCES, ROUNDING, summarise_columns

HOLDS = "holds"
FAILS = "does not hold"
UNKNOWN = "cannot tell"
DEPENDS = "depends on the reading"
UNTESTABLE = "cannot be tested here"
EXPLANATION = (
    "A measure is a mean over instances, or a ratio of two such means, with its 95% interval. "
    '"As much" means within 5 percentage points. The intervals are not corrected for the number of claims.'
    "\n\n"
    "Under one reading, a claim holds if its interval lies wholly inside the range in which it is true, and "
    f"does not hold if it lies wholly outside. Otherwise, or with fewer than {FEWEST_INSTANCES} instances, "
    "we cannot tell. A claim about several points must hold at all, and the least favourable is shown."
    "\n\n"
    "The verdict joins the readings. A claim holds if it does under one and fails under none, and depends "
    "on the reading if it holds under one and fails under another. It does not hold if it fails under all."
)


class Rule(NamedTuple):
    """The range in which a measured share must lie for a claim to hold, and its words."""

    text: str
    least: float = -math.inf
    most: float = math.inf


def above(limit: float) -> Rule:
    """The rule that a share is greater than `limit`."""
    return Rule(f"above {_percent(limit)}", least=limit + ROUNDING)


def at_least(limit: float) -> Rule:
    """The rule that a share is `limit` or greater."""
    return Rule(f"{_percent(limit)} or more", least=limit - ROUNDING)


def below(limit: float) -> Rule:
    """The rule that a share is less than `limit`."""
    return Rule(f"below {_percent(limit)}", most=limit - ROUNDING)


def about(share: float) -> Rule:
    """The rule that a share is within five percentage points of this one."""
    least = share - 0.05
    most = share + 0.05
    return Rule(f"{_percent(least)} to {_percent(most)}", least, most)


def verdicts(samples: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """The estimate and the `verdict` for each column of `samples`, which has a row for each instance."""
    table = summarise_columns(samples)
    is_enough = table["instances"] >= FEWEST_INSTANCES
    table["verdict"] = UNKNOWN
    table.loc[is_enough & (table["low"] >= rule.least) & (table["high"] <= rule.most), "verdict"] = HOLDS
    table.loc[is_enough & ((table["high"] < rule.least) | (table["low"] > rule.most)), "verdict"] = FAILS
    return table


def least_favourable(samples: pd.DataFrame, rule: Rule) -> pd.Series:
    """The row of `verdicts` that decides a claim about all the columns."""
    table = verdicts(samples, rule)
    order = pd.DataFrame(
        {
            "verdict": table["verdict"].map([FAILS, UNKNOWN, HOLDS].index),
            "margin": (table["mean"] - rule.least).clip(upper=rule.most - table["mean"]),
        }
    )
    return table.loc[order.sort_values(["verdict", "margin"]).index[0]]


def across_readings(by_reading: Collection[str]) -> str:
    """One verdict from those under each reading. It depends on the reading if one holds and one fails."""
    if HOLDS in by_reading:
        return DEPENDS if FAILS in by_reading else HOLDS
    return UNKNOWN if UNKNOWN in by_reading else FAILS


def _percent(share: float) -> str:
    return f"{share * 100:.4g}%"
