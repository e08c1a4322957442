"""A solver of your own: each sensor watches one zone, from the start, for as long as it can."""

import numpy as np


def plan(scenario, seed, depth=1):
    """Each sensor picks at random among the `depth` best zones that are still free."""
    rng = np.random.default_rng(seed)
    cells = np.full((scenario.sensors, scenario.horizon), -1)
    free = list(range(scenario.zones))
    for sensor in np.argsort(-scenario.reliability.mean(axis=1))[: scenario.zones]:
        length = intervals_on(scenario, sensor)
        worth = scenario.weights[free, :length] @ scenario.reliability[sensor, :length]
        cells[sensor, :length] = free.pop(rng.choice(np.argsort(-worth)[:depth]))
    return cells


def intervals_on(scenario, sensor):
    cost, lifespan = scenario.active_cost[sensor], scenario.lifespan[sensor]
    if cost * scenario.horizon <= lifespan:
        return scenario.horizon
    if scenario.max_switches[sensor] == 0:
        return 0  # It could never switch off.
    return max(0, int((lifespan - scenario.switch_cost[sensor]) / cost))
