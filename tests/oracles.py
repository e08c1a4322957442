"""Judges that share no code with the product, and awkward small scenarios to try them on."""

import csv
import functools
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


def field_scenario(seed, zones=3, sensors=3, horizon=5):
    """An awkward scenario with a random mix of the field rules. About one in six has no plan."""
    base, rng = awkward_scenario(seed, zones, sensors, horizon), np.random.default_rng([seed, 1])
    zones, sensors, horizon = base.zones, base.sensors, base.horizon
    are_twins = rng.random() < 0.25

    def each(count, *choices):
        drawn = [choices[index] for index in rng.integers(len(choices), size=count)]
        return drawn[:1] * count if are_twins else drawn

    def rows(most, *columns):
        return [[int(rng.choice(column)) for column in columns] for _ in range(rng.integers(1, most + 1))]

    any_sensor = [-1] if are_twins else [-1, *range(sensors)]
    fixed = {tuple(row[:2]): row for row in rows(2, sensors, horizon, range(-1, zones))}
    coverage = {tuple(row): [*row, rng.choice([0, 0.3, 0.5, 1])] for row in rows(5, any_sensor, zones, zones)}
    rules = {
        "move_time": (0.6, each(sensors, None, 0, 1, 1, 2)),
        "min_stay": (0.4, each(sensors, 1, 2, 2, 3)),
        "start_zone": (0.4, each(sensors, None, *range(zones))),
        "range_km": (0.3, each(sensors, 0, 1, 1.5)),
        "allowed": (0.2, rows(3, any_sensor, zones)),
        "forbidden": (0.3, rows(3, any_sensor, [-1, *range(zones)] * 2, [-1, *range(horizon)] * 2)),
        "fixed": (0.2, list(fixed.values())),
        "coverage": (0.3, list(coverage.values())),
        "crew": (0.4, rng.choice([0, 1, 1, 2], horizon)),
        "min_intervals": (0.3, rng.choice([0, 1, 1, 2], zones)),
        "max_intervals": (0.25, rng.choice([2, 2, 3, 99], zones)),
    }
    changes = {name: value for name, (chance, value) in rules.items() if rng.random() < chance}
    changes |= {name: None for name in ("lifespan", "max_moves", "max_switches") if rng.random() < 0.6}
    if are_twins:
        same = (
            "reliability",
            "lifespan",
            "max_moves",
            "max_switches",
            "active_cost",
            "move_cost",
            "switch_cost",
        )
        changes = {name: getattr(base, name)[[0] * sensors] for name in same} | changes
    return base.replace(**changes)


def attended_scenario(seed, zones=3, sensors=3, horizon=5):
    """A field scenario whose crew has hours, and most of whose sensors are attended."""
    base, rng = field_scenario(seed, zones, sensors, horizon), np.random.default_rng([seed, 2])
    attended = rng.random(base.sensors) < 0.75
    attended[rng.integers(base.sensors)] = True
    return base.replace(attended=attended, crew=rng.choice([0, 0, 1, 1, 2], base.horizon))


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


def moves_in(scenario, s, schedule):
    """(origin, destination, the last interval on before it, arrival)"""
    on = [(t, zone) for t, zone in enumerate(schedule) if zone >= 0]
    on = [(-1, scenario.start_zone[s]), *on] if scenario.start_zone[s] >= 0 else on
    return [(i, j, t, later) for (t, i), (later, j) in itertools.pairwise(on) if i != j]


def arrivals_in(scenario, s, schedule):
    """The intervals in which the schedule takes the crew's time."""
    is_placed_by_crew = scenario.attended[s] and scenario.start_zone[s] < 0
    first = [t for t, zone in enumerate(schedule) if zone >= 0][:1] if is_placed_by_crew else []
    return first + [move[3] for move in moves_in(scenario, s, schedule)]


def obeys_rules(scenario, s, schedule):
    """The same judgement from the rules in words, quick enough to enumerate with, and the field rules too."""
    on, moves = [(t, zone) for t, zone in enumerate(schedule) if zone >= 0], moves_in(scenario, s, schedule)
    switches = sum((a < 0) != (b < 0) for a, b in itertools.pairwise(schedule))
    gaps, move_time = [later - t - 1 for *_, t, later in moves], scenario.move_time[s]
    if any(gap > 0 if move_time < 0 else gap < move_time for gap in gaps):
        return False
    if len(moves) > scenario.max_moves[s] or switches > scenario.max_switches[s]:
        return False
    if any(zone >= 0 and len(list(run)) < scenario.min_stay[s] for zone, run in itertools.groupby(schedule)):
        return False
    changes = [a != b for a, b in itertools.pairwise([scenario.start_zone[s], *schedule])]
    if scenario.attended[s] and any(change and not scenario.crew[t] for t, change in enumerate(changes)):
        return False
    allowed = {zone for who, zone in scenario.allowed.tolist() if who in (-1, s)}
    if allowed and any(zone not in allowed for _, zone in on):
        return False
    for who, where, when in scenario.forbidden.tolist():
        if who in (-1, s) and any(where in (-1, zone) and when in (-1, t) for t, zone in on):
            return False
    if any(who == s and schedule[t] != zone for who, t, zone in scenario.fixed.tolist()):
        return False
    energy = len(on) * scenario.active_cost[s] + switches * scenario.switch_cost[s]
    energy += sum(move_cost(scenario, s, i, j, max(later - 1, 0)) for i, j, _, later in moves)
    return energy <= scenario.lifespan[s] + 1e-9


def share_watched(scenario, s, site, zone):
    listed = {tuple(row[:3]): row[3] for row in scenario.coverage.tolist()}
    is_near = 0 < scenario.range_km[s] >= scenario.distance(site, zone)
    return listed.get((s, site, zone), listed.get((-1, site, zone), float(site == zone or is_near)))


def all_plans(scenario):
    """Every plan that keeps all the rules, and its coverage."""
    zones, horizon = scenario.zones, scenario.horizon
    plans, occupied = np.zeros((1, 0, horizon), np.int8), np.zeros(1, np.int64)
    arrivals, strength = np.zeros((1, horizon), np.int8), np.zeros((1, horizon, zones))
    for s in range(scenario.sensors):
        own = [schedule for schedule in all_schedules(scenario) if obeys_rules(scenario, s, schedule)]
        cells = np.array(
            [sum(1 << zone * horizon + t for t, zone in enumerate(one) if zone >= 0) for one in own]
        )
        arrive = [[t in arrivals_in(scenario, s, one) for t in range(horizon)] for one in own]
        own, arrive = np.array(own, np.int8).reshape(-1, horizon), np.array(arrive, bool).reshape(-1, horizon)
        shares = [[share_watched(scenario, s, site, zone) for zone in range(zones)] for site in range(zones)]
        gives = np.array([*shares, [0] * zones])[own] * scenario.reliability[s][:, None]
        old, new = np.nonzero(occupied[:, None] & cells.astype(np.int64) == 0)
        fits = (arrivals[old] + arrive[new] <= scenario.crew).all(axis=1)
        old, new = old[fits], new[fits]
        plans, occupied = (
            np.append(plans[old], own[new, None], axis=1),
            occupied[old] | cells[new].astype(np.int64),
        )
        arrivals, strength = arrivals[old] + arrive[new], np.maximum(strength[old], gives[new])
    watched = np.stack([(plans == zone).sum(axis=(1, 2)) for zone in range(zones)], axis=1)
    meets = ((watched >= scenario.min_intervals) & (watched <= scenario.max_intervals)).all(axis=1)
    for s, zone, period, least, most in scenario.targets.tolist():
        counted = (plans[:, :, scenario.periods[period]] == zone)[:, slice(None) if s < 0 else [s]].sum(
            axis=(1, 2)
        )
        meets &= (least <= counted) & (counted <= most)
    meets &= (plans >= 0).any(axis=2) @ scenario.price <= scenario.budget + 1e-9
    for i, j in itertools.combinations(range(zones if scenario.min_distance_km else 0), 2):
        if scenario.distance(i, j) < scenario.min_distance_km - 1e-9:
            meets &= ~((plans == i).any(axis=1) & (plans == j).any(axis=1)).any(axis=1)
    return plans[meets], (strength[meets] * scenario.weights.T).sum(axis=(1, 2))


@functools.cache
def field_case(seed):
    """A scenario small enough for `all_plans`, and its optimum or None. Seeds from 320 are attended."""
    make = field_scenario if seed < 320 else attended_scenario
    scenario = make(seed, *[(3, 2, 5), (3, 3, 3), (2, 3, 4), (2, 2, 6)][seed % 4])
    coverages = all_plans(scenario)[1]
    return scenario, coverages.max() if len(coverages) else None


@functools.cache
def fleet_case(seed):
    """A case of `field_case` with targets by period and sensor, a budget or a least distance, or several."""
    rng = np.random.default_rng([3, seed])
    scenario = field_case(int(rng.integers(400)))[0]
    zones, sensors, horizon = scenario.zones, scenario.sensors, scenario.horizon
    if rng.random() < 0.5:  # Identical sensors are priced as a group.
        scenario = Scenario(
            scenario.weights, sensors=sensors, positions=scenario.positions, move_time=0, max_moves=1
        )
    kinds = seed % 7 + 1
    rules = {}
    if kinds & 1:
        periods = rng.random((2, horizon)) < 0.5
        periods[[0, 1], rng.integers(horizon, size=2)] = True
        targets = [
            (
                rng.integers(-1, sensors),
                rng.integers(zones),
                period,
                *[(1, None), (0, 1), (1, 1), (0, 0)][rng.integers(4)],
            )
            for period in (0, 1)
        ]
        rules |= {"targets": targets, "periods": periods}
    if kinds & 2:
        price = rng.choice([0.7, 0.7, 1.1, 2], sensors)
        rules |= {"price": price, "budget": round(price.sum() * rng.uniform(0.4, 0.95), 1)}
    if kinds & 4:
        rules["min_distance_km"] = scenario.distance(0, zones - 1) * rng.choice([1, 1.01, 1.5])
    scenario = scenario.replace(**rules)
    coverages = all_plans(scenario)[1]
    return scenario, coverages.max() if len(coverages) else None


def all_schedules(scenario):
    return itertools.product(range(-1, scenario.zones), repeat=scenario.horizon)


def brute_force(scenario):
    """The optimum without field rules: each sensor's schedules on every set of cells taken before."""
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
