"""Judges that share no code with the product, and awkward small scenarios to try them on."""

import csv
import itertools
from pathlib import Path

import numpy as np

from scenarios import Scenario

CASES = Path(__file__).parent / "cases"
with (CASES / "expected.csv").open() as file:
    EXPECTED = {
        row["case"]: (float(row["best_known"]), float(row["upper_bound"])) for row in csv.DictReader(file)
    }
TINY = [name for name in EXPECTED if name.startswith("tiny")]
TABLE_1 = [name for name in EXPECTED if name.startswith("random")]


def awkward_scenario(seed, zones=3, sensors=4, horizon=4):
    """Up to these sizes, with zero limits, zero weights, ties, twins and every kind of cost."""
    rng = np.random.default_rng(seed)
    zones, sensors, horizon = (
        int(rng.integers(1 if rng.random() < 0.3 else (most + 1) // 2, most + 1))
        for most in (zones, sensors, horizon)
    )
    twins = rng.random() < 0.2

    def per_sensor(*choices):
        return rng.choice(choices, 1 if twins else sensors) * np.ones(sensors)

    weights = [rng.random((zones, horizon)) * 100, rng.integers(0, 3, (zones, horizon))][rng.integers(2)]
    reliability = [rng.random((sensors, horizon)), per_sensor(0, 0.5, 1, 1, 1)][rng.integers(2)]
    listed = {}
    for _ in range(int(rng.choice([0, 0, 3, 4 * zones * zones]))):
        who, when = (int(rng.integers(count)) if rng.random() < 0.5 else -1 for count in (sensors, horizon))
        listed[who, int(rng.integers(zones)), int(rng.integers(zones)), when] = float(
            rng.choice([0, 0.3, 1, 9])
        )
    return Scenario(
        weights * rng.choice([1, 1, 1e-6, 1e7]),
        reliability=reliability,
        lifespan=per_sensor(0, 1, 2, 0.5 * horizon, 0.7 * horizon, horizon, horizon + 0.6, 99),
        max_moves=per_sensor(0, 1, 2, horizon // 2, 99),
        max_switches=per_sensor(0, 1, 2, 3, horizon // 2, 99),
        active_cost=per_sensor(0, 0.5, 1, 1, 1),
        move_cost=per_sensor(0, 0.1, 0.5, 1),
        move_cost_per_km=per_sensor(0, 0.4) * (rng.random() < 0.5),
        switch_cost=per_sensor(0, 0, 0.2, 1),
        positions=rng.integers(0, 3, (zones, 2)),
        move_costs=listed,
    )


def move_cost(scenario, s, i, j, t):
    rows = [
        key
        for key in [(s, i, j, t), (s, i, j, -1), (-1, i, j, t), (-1, i, j, -1)]
        if key in scenario.move_costs
    ]
    if rows:
        return scenario.move_costs[rows[0]]
    return scenario.move_cost[s] + (
        scenario.move_cost_per_km[s] and scenario.move_cost_per_km[s] * scenario.distance(i, j)
    )


def equations_accept_schedule(scenario, s, schedule):
    """Whether some y satisfies the printed (3) to (22), with x fixed. Then (11) to (20) fix m, on and off."""
    zones, horizon = scenario.zones, scenario.horizon
    one_hot = np.eye(zones + 1, dtype=int)[:, :zones]  # Row -1 is all zeros.
    x = one_hot[list(schedule)]
    active = x.sum(axis=1, keepdims=True)
    # (3) and (9) leave y at most one zone per interval, and none where x has one.
    for parked in itertools.product(*([-1] if zone >= 0 else range(-1, zones) for zone in schedule)):
        y = one_hot[list(parked)]
        if not (
            (y[1:] >= x[:-1] - active[1:]).all()  # (4)
            and (y[:-1] >= x[1:] - active[:-1]).all()  # (5)
            and (y[1:] >= y[:-1] - active[1:]).all()  # (6)
            and (y[:-1] >= y[1:] - active[:-1]).all()  # (7)
        ):
            continue
        there = x + y
        moves = [
            (i, j, t)
            for i, j in itertools.permutations(range(zones), 2)
            for t in range(horizon - 1)
            if there[t + 1, j] + there[t, i] == 2
        ]
        switches = (x[1:] & y[:-1]).sum() + (y[1:] & x[:-1]).sum()
        energy = scenario.active_cost[s] * x.sum() + scenario.switch_cost[s] * switches
        energy += sum(move_cost(scenario, s, *move) for move in moves)
        within_counts = len(moves) <= scenario.max_moves[s] and switches <= scenario.max_switches[s]
        if within_counts and energy <= scenario.lifespan[s] + 1e-9:
            return True
    return False


def obeys_rules(scenario, s, schedule):
    """The same judgement from the rules in words, quick enough to enumerate with."""
    on = [(t, zone) for t, zone in enumerate(schedule) if zone >= 0]
    moves = [(i, j, t, later) for (t, i), (later, j) in itertools.pairwise(on) if i != j]
    switches = sum((a < 0) != (b < 0) for a, b in itertools.pairwise(schedule))
    if any(later > t + 1 for *_, t, later in moves):
        return False
    if len(moves) > scenario.max_moves[s] or switches > scenario.max_switches[s]:
        return False
    energy = len(on) * scenario.active_cost[s] + switches * scenario.switch_cost[s]
    return (
        energy + sum(move_cost(scenario, s, i, j, t) for i, j, t, _ in moves) <= scenario.lifespan[s] + 1e-9
    )


def all_schedules(scenario):
    return itertools.product(range(-1, scenario.zones), repeat=scenario.horizon)


def brute_force(scenario):
    """The optimum: each sensor's feasible schedules, on top of every set of cells taken by those before."""
    best = np.full(1 << scenario.zones * scenario.horizon, -np.inf)
    best[0] = 0
    sets = np.arange(len(best))
    for s in range(scenario.sensors):
        before = best.copy()
        for schedule in all_schedules(scenario):
            if obeys_rules(scenario, s, schedule):
                on = [(t, zone) for t, zone in enumerate(schedule) if zone >= 0]
                cells = sum(1 << zone * scenario.horizon + t for t, zone in on)
                worth = sum(scenario.weights[zone, t] * scenario.reliability[s, t] for t, zone in on)
                free = sets[sets & cells == 0]
                best[free | cells] = np.maximum(best[free | cells], before[free] + worth)
    return best.max()
