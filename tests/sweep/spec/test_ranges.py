import decimal
import json
import warnings

import numpy as np
import pytest

from scenarios import InputError, InputWarning
from sweep.spec.builtin import builtin_specs
from sweep.spec.reading import read_sweep
from sweep.spec.sobol import sobol_columns
from tests.commands import ROOT

SCENARIO = {"zones": 4, "sensors": 2, "horizon": 3}
FOLDER = {"path": ROOT / "tests" / "cases" / "tiny-0"}
HOT = {"from": 0.1, "to": 100, "scale": "log"}


def points(solver, **more):
    sweep = read_sweep({"scenario": SCENARIO, "solver": solver} | more)
    return [json.loads(point.params) for point in sweep.solvers]


def values(key, given, method="sa", **more):
    return [point[key] for point in points({"method": method, key: given, **more})]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "typed.py").write_text(
        "def plan(scenario, seed, depth: 'int | None' = None, rate=0.5, size=1): ...\n"
        "def draws(scenario, seed, samples=10, size=1): ...\n"
        "def fixed(scenario): ...\n"
    )


def test_a_count_includes_both_ends():
    assert values("candidates", {"from": 1, "to": 64, "count": 7, "scale": "log"}) == [1, 2, 4, 8, 16, 32, 64]
    assert values("temperature_start", HOT | {"count": 4}) == [0.1, 1, 10, 100]
    assert values("temperature_start", HOT | {"count": 9}) == pytest.approx(
        np.geomspace(0.1, 100, 9), rel=1e-5
    )
    assert values("mutation_rate", {"from": 1, "to": 0, "count": 5}, "ga") == [1, 0.75, 0.5, 0.25, 0]
    assert values("stall", {"from": 1, "to": 11, "count": 4}) == [1, 4, 8, 11]


def test_more_samples_keep_the_earlier_points_however_the_block_is_ordered():
    ranges = {"temperature_start": HOT, "candidates": {"from": 1, "to": 64}}
    few = points({"method": "sa", "samples": 5, **ranges})
    assert points({**dict(reversed(ranges.items())), "method": "sa", "samples": 23})[:5] == few
    assert points({"method": "sa", "samples": 5, **ranges}, seed=1) != few


def test_sampled_values_never_change():
    """Run ids hash them."""
    block = {"method": "ga", "samples": 3, "crossover_rate": {"from": 0, "to": 1}}
    block |= {
        "population": {"from": 1, "to": 500, "scale": "log"},
        "mutation_rate": HOT | {"from": 1e-5, "to": 1},
    }
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP):
        found = [[point[key] for key in list(block)[2:]] for point in points(block)]
    assert found == [[0.03143, 21, 0.374062], [0.68007, 151, 6.15038e-05], [0.88851, 2, 0.00506943]]


def test_scrambled_points_keep_one_in_each_box():
    columns = sobol_columns(["a", "b", "c"], 64, seed=7)
    for column in columns.values():
        assert sorted(int(share * 64) for share in column) == list(range(64))
    assert len({(int(a * 8), int(b * 8)) for a, b in zip(columns["a"], columns["b"], strict=True)}) == 64


def test_samples_are_even_on_their_scale_and_multiply_with_other_axes():
    sampled = values("temperature_start", HOT | {"to": 1000}, samples=32, init=["random", "greedy"])
    assert np.histogram(sampled, [0.1, 1, 10, 100, 1000])[0].tolist() == [16] * 4
    assert len(set(values("heating_rate", {"from": 0.9999998, "to": 0.9999999}, samples=64))) == 64


def test_whole_numbers_stay_whole_and_reach_both_ends(mine):
    assert sorted(values("candidates", {"from": 1, "to": 8}, samples=8)) == list(range(1, 9))
    assert not any(
        type(value) is int for value in values("temperature_start", {"from": 1, "to": 9}, samples=8)
    )
    ranges = {"depth": {"from": 1.0, "to": 90.0}, "rate": {"from": 0, "to": 9}, "size": {"from": 1, "to": 90}}
    for point in points({"method": "typed:plan", "samples": 8, **ranges}):
        assert [type(point[key]) for key in ranges] == [int, float, int]
    scenarios = read_sweep(
        {"scenario": SCENARIO | {"zones": {"from": 5, "to": 8}, "samples": 4}, "solver": {"method": "sa"}}
    ).scenarios
    assert sorted(point.zones for point in scenarios) == [5, 6, 7, 8]


def test_a_solver_with_a_parameter_called_samples_is_told_to_rename_it(mine):
    with pytest.raises(InputError, match="'samples' is a key of the block; rename"):
        values("samples", [10, 20], "typed:draws")


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ({"temperature_start": HOT}, "needs a count, or `samples`"),
        ({"temperature_start": HOT | {"step": 1}}, "takes 'count', not 'step'"),
        ({"temperature_start": HOT | {"from": 0, "count": 3}}, "temperature_start: .*above 0"),
        ({"temperature_start": HOT | {"scale": "ln"}}, "scale = 'ln'"),
        ({"temperature_start": HOT | {"count": 2.5}}, "count = 2.5"),
        ({"stall": {"from": 1, "to": 9, "count": 3, "step": 2}}, "not both"),
        ({"samples": 4, "stall": [1, 2]}, "'samples' needs a range"),
        ({"samples": 0, "temperature_start": HOT}, "samples = 0"),
        ({"samples": [4, 8], "temperature_start": HOT}, r"samples = \[4, 8\]"),
        (
            {
                "samples": 2,
                "temperature_start": HOT,
                "stall": [1, 2],
                "paired": ["stall", "temperature_start"],
            },
            "is sampled",
        ),
    ],
)
def test_bad_ranges_name_the_cause(block, cause):
    with pytest.raises(InputError, match=cause):
        points({"method": "sa"} | block)


@pytest.mark.parametrize(
    ("spec", "doubt"),
    [
        (
            {"solver": {"method": "ga", "mutation_rate": {"from": 0.001, "to": 0.1}}},
            "only 0.001, since it has no step",
        ),
        ({"solver": {"method": "ga", "stall": {"from": 1, "to": 5, "step": 10}}}, "its step of 10"),
        ({"solver": {"method": "ga", "stall": {"from": 1, "to": 3, "count": 7}}}, "gives 3 values"),
        ({"solver": {"method": "ga", "stall": {"from": 1, "to": 4}, "samples": 16}}, "gives 4 points"),
        (
            {"solver": {"method": "ga", "crossover": ["te", "se"], "crossover_rate": 0}},
            "'crossover' has no effect",
        ),
        (
            {"solver": {"method": "ga", "crossover": ["te", "se"], "crossover_rate": [0, 0.5]}},
            "2 points of ga do the same",
        ),
        ({"solver": {"method": ["ga", "sa"], "stall": 50, "iterations": 50}}, "'stall' has no effect"),
        ({"solver": {"method": "sa", "schedule": "paper", "stall": 1000}}, "'stall' has no effect"),
        ({"solver": {"method": "sa", "schedule": "paper", "iterations": 1000}}, "'iterations' has no effect"),
        ({"solver": {"method": "sa", "candidates": 3, "iterations": 0}}, "'candidates' has no effect"),
        ({"solver": {"method": ["greedy", "milp"]}, "repeats": 2}, "'repeats' only does the same run again"),
        ({"solver": {"method": "greedy"}, "scenario": FOLDER, "seed": 1}, "'seed' has no effect"),
        ({"scenario": FOLDER, "instances": 5}, "'instances' has no effect"),
        ({"scenario": SCENARIO | {"max_moves": 0, "move_cost": [1, 2]}}, "'move_cost' has no effect"),
    ],
)
def test_a_spec_that_gives_less_than_it_seems_to_says_so(spec, doubt, mine):
    with pytest.warns(InputWarning, match=doubt):
        read_sweep({"scenario": SCENARIO, "solver": {"method": "sa"}} | spec)


@pytest.mark.parametrize(
    "spec",
    [
        *builtin_specs(),
        {"solver": {"method": "ga", "crossover": "se", "crossover_rate": [0, 0.5]}},
        {"solver": {"method": "ga", "crossover": ["te", "bc"], "crossover_rate": 0}},
        {"solver": {"method": "ga", "stall": {"from": 3, "to": 3}, "iterations": [2, 50]}},
        {"solver": {"method": ["greedy", "sa"]}, "repeats": 2},
        {"solver": {"method": "greedy"}, "seed": 3},
        {"solver": {"method": "typed:fixed"}, "repeats": 2},
    ],
)
def test_a_setting_that_matters_somewhere_gets_no_warning(spec, mine):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        read_sweep(spec if isinstance(spec, str) else {"scenario": SCENARIO} | spec)
    assert not [str(warning.message) for warning in said if "skipped" not in str(warning.message)]
