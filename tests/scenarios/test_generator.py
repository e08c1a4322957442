import numpy as np
import pytest
from scipy import stats

from scenarios import InputError, generate
from scenarios.generating.fleet import FleetChanges, change_fleet


def test_the_papers_distributions():
    scenario = generate(400, 3000, 12)
    assert stats.kstest(scenario.weights.ravel(), "uniform", (0, 200)).pvalue > 0.001
    assert stats.kstest(scenario.reliability.ravel(), "uniform").pvalue > 0.001
    assert stats.kstest(scenario.move_cost * 8 / scenario.lifespan, "uniform").pvalue > 0.001
    assert stats.chisquare(np.bincount(scenario.lifespan.astype(int))[1:]).pvalue > 0.001
    for limit in (scenario.max_moves, scenario.max_switches):
        assert (limit <= scenario.lifespan).all()
        assert set(limit[scenario.lifespan == 12]) == set(range(1, 13))


def test_scenarios_that_differ_in_one_setting_are_paired():
    usual, larger, reliable = (
        generate(5, 3, 6, 1),
        generate(9, 7, 6, 1),
        generate(5, 3, 6, 1, reliability=0.5),
    )
    assert (larger.weights[:5] == usual.weights).all()
    assert (larger.reliability[:3] == usual.reliability).all()
    assert (generate(5, 3, 9, 1).weights[:, :6] == usual.weights).all()
    assert reliable.id == usual.replace(reliability=0.5).id != generate(5, 3, 6, 2, reliability=0.5).id


def test_the_settings_of_section_5_4():
    shares = {"lifespan_share": 0.5, "moves_share": 0.25, "switches_share": 0}
    scenario = generate(50, 4, 12, weight_min=25, weight_max=125, **shares)
    assert 25 <= scenario.weights.min() < 30 < 120 < scenario.weights.max() <= 125
    assert [set(scenario.lifespan), set(scenario.max_moves), set(scenario.max_switches)] == [{6}, {2}, {0}]


def test_a_larger_fleet_repeats_the_sensors_with_their_listed_costs():
    scenario = generate(3, 2, 4).replace(move_costs={(1, 0, 1, -1): 7, (-1, 1, 0, 2): 5})
    larger = change_fleet(scenario, FleetChanges(sensors=5))
    assert larger.sensor_names == ("s0", "s1", "s0 (2)", "s1 (2)", "s0 (3)")
    assert (larger.reliability[3] == scenario.reliability[1]).all()
    assert [larger.move_energy(sensor, 0, 1, 0) == 7 for sensor in range(5)] == [
        False,
        True,
        False,
        True,
        False,
    ]
    assert change_fleet(scenario, FleetChanges(sensors=1)).move_costs == {(-1, 1, 0, 2): 5}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"zones": 0}, "zones = 0"),
        ({"zones": 10**6, "sensors": 10**6}, "too large"),
        ({"reliabilty": 1}, "Did you mean 'reliability'"),
        ({"lifespan": 2, "lifespan_share": 1}, "not both"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(InputError, match=cause):
        generate(**({"zones": 2, "sensors": 2, "horizon": 2} | settings))
