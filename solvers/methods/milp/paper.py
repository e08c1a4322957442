"""Equations (1) to (23) as printed, in the paper's letters: sensor s, zones i and j, interval t."""

from itertools import permutations, product

from pulp import lpSum

from scenarios.model import Scenario
from scenarios.plans.checker import ENERGY_TOLERANCE
from solvers.methods.milp.model import Model


def paper_model(scenario: Scenario) -> Model:
    """Build the paper's formulation, which has no field rules."""
    model = Model(scenario)  # (1), (2) and (10). Every variable is binary: (23).
    for s in range(scenario.sensors):
        _add_sensor(model, s)
    return model


def _add_sensor(model: Model, s: int) -> None:
    """Add the variables and the constraints that concern sensor s alone."""
    scenario = model.scenario
    problem = model.problem
    zones = range(scenario.zones)
    intervals = range(scenario.horizon)
    steps = range(scenario.horizon - 1)
    x = {(i, t): model.x[s, i, t] for i, t in product(zones, intervals)}
    y = {cell: model.binary() for cell in x}  # (8)
    m = {(i, j, t): model.binary() for i, j in permutations(zones, 2) for t in steps}
    on = {cell: model.binary() for cell in product(zones, steps)}
    off = {cell: model.binary() for cell in on}
    active = [lpSum(x[j, t] for j in zones) for t in intervals]

    for i, t in x:
        problem += x[i, t] + y[i, t] <= 1  # (3)
    for i, t in product(zones, steps):
        problem += y[i, t + 1] >= x[i, t] - active[t + 1]  # (4)
        problem += y[i, t] >= x[i, t + 1] - active[t]  # (5)
        problem += y[i, t + 1] >= y[i, t] - active[t + 1]  # (6)
        problem += y[i, t] >= y[i, t + 1] - active[t]  # (7)
    for t in intervals:
        problem += lpSum(x[i, t] + y[i, t] for i in zones) <= 1  # (9)

    for i, j, t in m:
        problem += m[i, j, t] >= (x[j, t + 1] + y[j, t + 1]) + (x[i, t] + y[i, t]) - 1  # (11)
        problem += m[i, j, t] <= x[j, t + 1] + y[j, t + 1]  # (12)
        problem += m[i, j, t] <= x[i, t] + y[i, t]  # (13)
    model.at_most(((move, 1) for move in m.values()), scenario.max_moves[s])  # (14)

    for i, t in on:
        problem += on[i, t] >= x[i, t + 1] + y[i, t] - 1  # (15)
        problem += on[i, t] <= x[i, t + 1]  # (16)
        problem += on[i, t] <= y[i, t]  # (17)
        problem += off[i, t] >= y[i, t + 1] + x[i, t] - 1  # (18)
        problem += off[i, t] <= y[i, t + 1]  # (19)
        problem += off[i, t] <= x[i, t]  # (20)
    switches = [*on.values(), *off.values()]
    model.at_most(((switch, 1) for switch in switches), scenario.max_switches[s])  # (21)

    energy = [(cell, scenario.active_cost[s]) for cell in x.values()]
    energy += [(move, scenario.move_energy(s, *route)) for route, move in m.items()]
    energy += [(switch, scenario.switch_cost[s]) for switch in switches]  # The paper's future work.
    model.at_most(energy, scenario.lifespan[s] + ENERGY_TOLERANCE)  # (22)
