"""The findings of section 5, each once and in our words, and our verdicts on them."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.statistics import with_interval
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Table
from sweep.reporting.paper import measures, rules
from sweep.reporting.paper.measures import Measure, ratio, ratios
from sweep.reporting.paper.readings import READINGS, Reading, readings_of, under
from sweep.reporting.paper.rules import Rule, about, above, at_least, below
from sweep.reporting.paper.table1 import lead_over_paper


class Claim(NamedTuple):
    """One finding of the paper: where it stands, what it says, and how we measure and judge it."""

    source: str
    says: str
    measured: str
    measures: Mapping[str, Measure]  # By spec.
    rule: Rule


GA = {"method": "ga"}
SA = {"method": "sa"}
_SE, _TE = ({"crossover": name, "population": 1} for name in ("se", "te"))
_WIDEST = {"weight_min": 0, "weight_max": 200}


def _table1(method: str, shares: str) -> Claim:
    """The claim that a method reaches Table 1's shares of the optimum. `shares` is their range in words."""
    return Claim(
        "Table 1",
        f"{method.upper()} with one solution reaches {shares} of the optimum.",
        "Our share minus the paper's, in each row, after a number of iterations chosen after seeing results",
        {"paper/table1": partial(lead_over_paper, method=method)},
        at_least(0),
    )


def _many_against_one(key: str, many: int, **where: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Two selections of runs with the settings `where`: one with `key` at `many`, and one with it at 1."""
    return where | {key: many}, where | {key: 1}


def _freedom(figure: int, key: str, what: str) -> Claim:
    """A figure's claim that sensors cover less with the limit `key` at 0% than at 100%. `what` is a verb."""
    return Claim(
        f"Figure {figure}",
        f"Sensors that may {what} cover more. (Our guess: our copy lacks the sentence.)",
        "Coverage at a limit of 0% / at 100%",
        {f"paper/fig{figure}": ratio({key: 0}, {key: 1}, method=["ga", "sa"])},
        below(1),
    )


def _fleets(figure: int, key: str, few: int, many: int, quality: str) -> Claim:
    """The claim that `many` sensors with `key` at 25% cover as much as `few` at 100%.

    It is measured for the GA in `figure`, and for SA in the next. `quality` is that 25% in words.
    """
    fleets = {"sensors": many, key: 0.25}, {"sensors": few, key: 1}
    return Claim(
        f"Figures {figure} and {figure + 1}",
        f"{many} sensors with {quality} cover as much as {few} with 100%.",
        f"Coverage of the {many} / of the {few}",
        {
            f"paper/fig{figure}": ratio(*fleets, method=["ga"]),
            f"paper/fig{figure + 1}": ratio(*fleets, method=["sa"]),
        },
        about(1),
    )


CLAIMS = (
    _table1("ga", "79% to 92%"),
    _table1("sa", "70% to 85%"),
    Claim(
        "Figure 7", "GA covers more than SA.", "Coverage of SA / GA", {"paper/fig7": ratio(SA, GA)}, below(1)
    ),
    Claim(
        "Figures 7, 8 and 13",
        "More solutions per iteration cover more.",
        "Coverage with many / with one, at equal iterations",
        {
            "paper/fig7": ratios(
                {
                    "GA with 50": _many_against_one("population", 50),
                    "SA with 50": _many_against_one("candidates", 50),
                }
            ),
            "paper/fig8": ratios({"GA with 10": _many_against_one("population", 10, mutation_rate=1)}),
            "paper/fig13": ratio(
                {"candidates": 10}, {"candidates": 1}, zones=[100, 200, 400, 600, 800, 1000]
            ),
        },
        above(1),
    ),
    Claim(
        "Figure 8",
        "Ten chromosomes reach by iteration 64 what one reaches by 156.",
        "Coverage of ten at 64 / of one at 156",
        {"paper/fig8": measures.head_start_of_ten},
        at_least(1),
    ),
    Claim(
        "Figure 9",
        "SE covers more than TE while sensors are fewer than zones.",
        "Coverage of SE / TE",
        {"paper/fig9": ratio(_SE, _TE, sensors=[10, 25, 50])},
        above(1),
    ),
    Claim(
        "Figure 9",
        "With as many sensors as zones, SE covers as much as TE.",
        "Coverage of SE / TE",
        {"paper/fig9": ratio(_SE, _TE, sensors=100)},
        about(1),
    ),
    Claim(
        "Figure 10",
        "Beyond 20 intervals, SE covers more than TE.",
        "Coverage of SE / TE",
        {"paper/fig10": ratio(_SE, _TE, horizon=[30, 40])},
        above(1),
    ),
    Claim(
        "Figure 11",
        "Coverage rises with mutation, up to 100%.",
        "Coverage at 100% / at a lower rate",
        {
            "paper/fig11": ratios(
                {f"{rate:.0%}": ({"mutation_rate": 1}, {"mutation_rate": rate}) for rate in (0, 0.2)}
            )
        },
        above(1),
    ),
    Claim(
        "Figure 12",
        "SA accepts fewer worse plans from iteration 200 on.",
        "Share of the iterations that accept one: after 200 minus before",
        {"paper/fig12": measures.late_falls_less_early_falls},
        below(0),
    ),
    Claim(
        "Figure 14",
        "The searches get nearer the optimum as the weights vary more.",
        "Share of the optimum at weights of 0 to 200 / at a range of 100",
        {
            "paper/fig14": ratios(
                {
                    "GA": (GA | _WIDEST, GA | {"weight_min": 25, "weight_max": 125}),
                    "SA": (SA | _WIDEST, SA | {"weight_min": 50, "weight_max": 150}),
                },
                "share_of_bound",
            )
        },
        above(1),
    ),
    _freedom(15, "switches_share", "switch"),
    _freedom(16, "moves_share", "move"),
    _fleets(17, "reliability", 10, 40, "25% reliability"),
    _fleets(19, "lifespan_share", 5, 35, "a lifespan of 25% of the horizon"),
)
# Our times would describe our kernels, and not the authors' program. Each has a spec, a source and a claim.
ABOUT_TIME = (
    ("paper/table1", "Table 1", "The exact method's time grows exponentially with the size."),
    ("paper/fig7", "Figure 7", "SA takes less time than GA."),
    ("paper/fig7", "Figures 7, 8 and 13", "More solutions per iteration take more time."),
    ("paper/fig9", "Figures 9 and 10", "SE takes more time than TE."),
)


def claims_table(studies: Mapping[str, Study]) -> Table:
    """The table of our verdicts on the claims whose specs are among `studies`.

    The page shows a row for each claim, and the numbers have one for each claim and reading.
    """
    numbers = []
    shown = []
    for claim in CLAIMS:
        if studies.keys().isdisjoint(claim.measures):
            continue
        readings = readings_of(*claim.measures)
        found = pd.DataFrame([_decisive_point(claim, reading, studies) for reading in readings])
        found = found.rename(columns={"verdict": "under_reading"}).reset_index(names="at")
        verdict = rules.across_readings(found["under_reading"].tolist())
        found["reading"] = [reading.name for reading in readings]
        texts = {
            "source": claim.source,
            "claim": claim.says,
            "measure": claim.measured,
            "rule": claim.rule.text,
        }
        numbers.append(found.assign(**texts, verdict=verdict))
        cells = (
            found["under_reading"]
            + ": "
            + with_interval(found)
            + (", for " + found["at"]).replace(", for ", "")
        )
        shown.append([claim.source, claim.says, verdict, f"{claim.measured}: {claim.rule.text}", *cells])
    shown += [
        [source, says, rules.UNTESTABLE, "It is about the authors' program."]
        for spec, source, says in ABOUT_TIME
        if spec in studies
    ]
    headings = [
        "Source",
        "The paper says",
        "Verdict",
        "True if",
        *(one.name.capitalize() for one in READINGS),
    ]
    rows = [dict(zip(headings, row, strict=False)) for row in shown]
    return Table("paper-claims", pd.concat(numbers, ignore_index=True), pd.DataFrame(rows, columns=headings))


def _decisive_point(claim: Claim, reading: Reading, studies: Mapping[str, Study]) -> pd.Series:
    """The estimate and the verdict at a claim's least favourable point, under one reading."""
    samples = [
        measure(under(reading, studies[spec])) for spec, measure in claim.measures.items() if spec in studies
    ]
    return rules.least_favourable(pd.concat(samples, axis=1), claim.rule)
