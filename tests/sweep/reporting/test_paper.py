import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
import solvers
import sweep
from solvers.registry import METHODS
from sweep.reporting.paper import rules
from sweep.reporting.paper.claims import CLAIMS, claims_table
from sweep.reporting.paper.equal_work import equal_work_exhibits
from sweep.reporting.paper.published import published_exhibits
from sweep.reporting.paper.sections import PAPER_SPECS
from sweep.reporting.paper.table1 import ROWS, table1_exhibit
from sweep.spec.reading import read_sweep
from tests.commands import ROOT

WIGGLE = np.array([-0.01, 0.01] * 3)  # Its interval reaches 0.0115 either way.


@pytest.fixture(scope="module")
def studies(small_paper, studies_in):
    return studies_in(small_paper)


@pytest.fixture(scope="module")
def claims(studies):
    return claims_table(studies).numbers


def test_every_experiment_has_a_spec_a_bound_a_counterpart_and_a_claim():
    grids = read_sweep("paper").grids
    names = {"paper/table1", *(f"paper/fig{number}" for number in range(7, 21))}
    assert (
        {grid.name for grid in grids}
        == set(PAPER_SPECS)
        == {spec for claim in CLAIMS for spec in claim.measures}
        == names
    )
    for grid in grids:
        assert grid.instances >= 10
        assert "decomposition" in {point.method for point in grid.solvers}


def test_equal_time_has_every_method():
    solvers = read_sweep("equal-time").grids[0].solvers
    assert {point.method for point in solvers} == set(METHODS)
    assert len({json.loads(point.params)["time_limit"] for point in solvers}) == 1


@pytest.mark.parametrize(
    ("mean", "rule", "verdict"),
    [
        (1.02, rules.above(1), "holds"),
        (1.01, rules.above(1), "cannot tell"),
        (0.995, rules.above(1), "cannot tell"),
        (1.005, rules.below(1), "cannot tell"),
        (0.98, rules.above(1), "does not hold"),
        (0.98, rules.below(1), "holds"),
        (0.73, rules.about(0.7), "holds"),
        (0.745, rules.about(0.7), "cannot tell"),
        (0.77, rules.about(0.7), "does not hold"),
        (0.63, rules.about(0.7), "does not hold"),
    ],
)
def test_verdicts(mean, rule, verdict):
    assert rules.least_favourable(pd.DataFrame({"": mean + WIGGLE}), rule)["verdict"] == verdict


@pytest.mark.parametrize(
    ("by_reading", "verdict"),
    [
        (["holds", "holds"], "holds"),
        (["holds", "cannot tell"], "holds"),
        (["does not hold", "holds", "does not hold"], "depends on the reading"),
        (["does not hold", "cannot tell"], "cannot tell"),
        (["does not hold", "does not hold"], "does not hold"),
    ],
)
def test_a_claim_is_refuted_only_under_every_reading(by_reading, verdict):
    assert rules.across_readings(by_reading) == verdict


def test_a_tie_is_not_a_lead_and_few_instances_prove_nothing():
    ties = pd.DataFrame({"": [1.0] * 6})
    assert rules.least_favourable(ties, rules.above(1))["verdict"] == "does not hold"
    assert rules.least_favourable(ties, rules.at_least(1))["verdict"] == "holds"
    assert rules.least_favourable(ties[:5], rules.at_least(0))["verdict"] == "cannot tell"


def test_a_claim_must_hold_at_every_point():
    samples = pd.DataFrame({"good": 2 + WIGGLE, "missing": np.nan, "bad": 0.5 + WIGGLE})
    assert rules.least_favourable(samples, rules.above(1)).name == "bad"
    assert rules.least_favourable(samples[["good", "missing"]], rules.above(1))["verdict"] == "cannot tell"


class PlainPandas:
    """Means of the stored runs under one reading, with none of the report's code."""

    def __init__(self, out, reading, is_equal_work=False):
        runs = sweep.results(out)
        is_other_sa = (runs["method"] == "sa") & (runs["mutation_rate"].notna() != ("low" in reading))
        runs = runs[(runs["operators"] == reading.split(",")[0]) & ~is_other_sa]
        self.runs = runs[runs["evaluation_limit"].notna() == is_equal_work]
        self.rate = 1 if reading == "literal" else 0.001
        self.traces = pd.read_parquet(out / "traces")

    def of(self, zones, sensors=50, horizon=12, iterations=3, **settings):
        runs = self.runs.query("zones == @zones and sensors == @sensors and horizon == @horizon")
        runs = runs[runs["iteration_limit"] == iterations]
        for key, value in settings.items():
            runs = runs[runs[key] == value]
        assert len(runs)
        return runs

    def ga(self, *size, value="objective", **settings):
        return self.of(*size, **{"mutation_rate": self.rate, "crossover_rate": 1} | settings)[value].mean()

    def sa(self, *size, value="objective", **settings):
        return self.of(*size, method="sa", **settings)[value].mean()

    def trace(self, runs):
        return self.traces[self.traces["run_id"].isin(runs["run_id"])]

    def best_at(self, population, iteration):
        runs = self.of(100, iterations=300, population=population, mutation_rate=1)
        return self.trace(runs).query("iteration == @iteration")["best"].mean()

    def late_less_early_falls(self):
        current = self.trace(self.of(100, iterations=300, method="sa")).pivot(
            index="iteration", columns="run_id", values="current"
        )
        falls = current.diff() < -1e-6
        return falls.loc[201:].to_numpy().mean() - falls.loc[1:200].to_numpy().mean()

    def claims(self):
        """For each claim in order, its measure at each of its points."""
        ga, sa, both, share = self.ga, self.sa, (self.ga, self.sa), {"value": "share_of_bound"}

        def se_to_te(*size):
            return ga(*size, population=1, crossover="se") / ga(*size, population=1, crossover="te")

        def fleets(key, few, many):
            return [one(20, many, **{key: 0.25}) / one(20, few, **{key: 1}) for one in both]

        return [
            [ga(*row[:3], 1000, **share) - row.ga for row in ROWS],
            [sa(*row[:3], 1000, **share) - row.sa for row in ROWS],
            [sa(300, 200) / ga(300, 200)],
            [
                ga(300, 200, population=50) / ga(300, 200, population=1),
                sa(300, 200, candidates=50) / sa(300, 200, candidates=1),
                self.best_at(10, 300) / self.best_at(1, 300),
                *(
                    sa(zones, candidates=10) / sa(zones, candidates=1)
                    for zones in (100, *range(200, 1001, 200))
                ),
            ],
            [self.best_at(10, 64) / self.best_at(1, 156)],
            [se_to_te(100, sensors) for sensors in (10, 25, 50)],
            [se_to_te(100, 100)],
            [se_to_te(100, 50, horizon) for horizon in (30, 40)],
            [
                ga(100, population=10, mutation_rate=1) / ga(100, population=10, mutation_rate=rate)
                for rate in (0, 0.2)
            ],
            [self.late_less_early_falls()],
            [
                one(6, 3, weight_min=0, **share)
                / one(6, 3, weight_min=least, weight_max=least + 100, **share)
                for one, least in ((ga, 25), (sa, 50))
            ],
            [one(20, 5, switches_share=0) / one(20, 5, switches_share=1) for one in both],
            [one(20, 5, moves_share=0) / one(20, 5, moves_share=1) for one in both],
            fleets("reliability", 10, 40),
            fleets("lifespan_share", 5, 35),
        ]


@pytest.mark.slow
@pytest.mark.parametrize("reading", ["standard", "literal", "literal, low mutation"])
def test_every_claim_agrees_with_plain_pandas(small_paper, claims, reading):
    """With two instances nothing can be told, so the point with the least favourable mean is shown."""
    true_if = [(0, None), (0, None), (None, 1), (1, None), (1, None), (1, None), (0.95, 1.05), (1, None)]
    true_if += [(1, None), (None, 0), (1, None), (None, 1), (None, 1), (0.95, 1.05), (0.95, 1.05)]
    found = claims.query("reading == @reading").set_index("claim")
    assert len(found) == len(CLAIMS) - 2 * ("low" in reading) and (found["instances"] == 2).all()
    for claim, points, (least, most) in zip(
        CLAIMS, PlainPandas(small_paper, reading).claims(), true_if, strict=True
    ):
        least, most = -np.inf if least is None else least, np.inf if most is None else most
        assert (claim.rule.least, claim.rule.most) == pytest.approx((least, most), abs=1e-8)
        if claim.says in found.index:
            worst = min(points, key=lambda mean: min(mean - least, most - mean))
            assert found.loc[claim.says, "mean"] == pytest.approx(worst), claim.says


def test_our_figures_beside_the_papers_agree_with_plain_pandas(small_paper, studies):
    plain, share = PlainPandas(small_paper, "literal"), {"value": "share_of_bound"}
    ga, sa = plain.ga, plain.sa
    assert published_exhibits(studies)[0].tables[0].numbers["literal"].tolist() == pytest.approx(
        [
            sa(300, 200) / ga(300, 200),
            ga(300, 200, population=1) / ga(300, 200, population=50),
            sa(300, 200, candidates=1) / sa(300, 200, candidates=50),
            plain.best_at(10, 64),
            ga(100, population=10, mutation_rate=0.2),
            ga(100, population=10),
            sa(100, iterations=300),
            sa(1000, candidates=1) / sa(1000, candidates=10),
            ga(6, 3, weight_min=25, weight_max=125, **share),
            ga(6, 3, weight_min=0, **share),
            sa(6, 3, weight_min=50, **share),
            sa(6, 3, weight_min=0, **share),
            ga(20, 5, lifespan_share=1),
        ]
    )


def test_the_comparison_at_equal_evaluations_agrees_with_plain_pandas(small_paper, studies):
    many, one = (PlainPandas(small_paper, "literal", is_equal_work) for is_equal_work in (False, True))
    numbers = equal_work_exhibits(studies)[0].tables[0].numbers
    assert numbers.query("reading == 'literal' and equal == 'evaluations'")["mean"].tolist() == pytest.approx(
        [
            many.ga(300, 200, population=50) / one.ga(300, 200),
            many.sa(300, 200, candidates=50) / one.sa(300, 200),
            many.best_at(10, 300) / one.runs.query("evaluation_limit == 3010")["objective"].mean(),
            *(many.sa(zones, candidates=10) / one.sa(zones) for zones in (100, 1000)),
        ]
    )


@pytest.mark.parametrize("figure", [7, 8, 13])
def test_the_added_points_score_as_many_plans_as_the_most_solutions_do(figure):
    scenario = scenarios.generate(2, 1, 1)
    evaluations = {True: {}, False: {}}
    for point in read_sweep(f"paper/fig{figure}").solvers:
        settings = point.settings
        if settings.get("operators") == "standard":
            done = solvers.solve(scenario, point.method, **settings).evaluations
            most = evaluations["evaluations" in settings]
            most[point.method] = max(done, most.get(point.method, 0))
    assert evaluations[True] == evaluations[False]


def test_table1_has_the_nine_rows(small_paper, studies):
    numbers = table1_exhibit(studies["paper/table1"]).tables[0].numbers
    runs = sweep.results(small_paper).query("weight_min == 0 and iteration_limit == 1000")
    for column, chosen in (
        ("ga_ours", "crossover_rate == 1 and operators == 'standard'"),
        ("ga_half_crossed", "crossover_rate == 0.5"),
        ("ga_literal", "mutation_rate == 1"),
        ("ga_low_mutation", "method == 'ga' and mutation_rate < 1 and operators == 'literal'"),
        ("sa_ours", "method == 'sa' and operators == 'standard'"),
        ("sa_literal", "method == 'sa' and operators == 'literal' and mutation_rate.isna()"),
        ("sa_low_mutation", "method == 'sa' and mutation_rate < 1"),
    ):
        shares = runs.query(chosen).groupby(["zones", "sensors", "horizon"])["share_of_bound"].mean()
        assert numbers[f"{column}_mean"].tolist() == pytest.approx([shares[row[:3]] for row in ROWS])
    assert len(numbers) == 9


def test_table1_is_copied_as_printed():
    """The text gives the GA's mean as 85%, and SA never does better than the GA."""
    assert np.mean([row.ga for row in ROWS]) == pytest.approx(0.85, abs=0.002)
    assert all(row.sa <= row.ga for row in ROWS) and ROWS[1] == ROWS[4] == ROWS[8]


def test_with_no_runs_nothing_can_be_told(small_paper, tmp_path, read_page):
    out = shutil.copytree(
        small_paper, tmp_path / "out", ignore=shutil.ignore_patterns("*.parquet", "report*")
    )
    assert (
        f"Holds: 0. Depends on the reading: 0. Does not hold: 0. Cannot tell: {len(CLAIMS)}."
        in read_page(sweep.report(out)).text
    )


@pytest.mark.slow
def test_the_docs_page_can_be_regenerated(small_paper, tmp_path):
    page = Path(shutil.copy(ROOT / "docs" / "paper.md", tmp_path))
    before = page.read_text()
    runpy.run_path(str(ROOT / "benchmarks" / "paper_page.py"))["rewrite"](small_paper, page)
    after = page.read_text()
    assert f"Cannot tell: {len(CLAIMS)}." in after
    assert after.split("<!-- measured")[0] == before.split("<!-- measured")[0]
    assert {path.name for path in tmp_path.glob("figures/*")} == {
        path.name for path in ROOT.glob("docs/figures/paper-*")
    }
