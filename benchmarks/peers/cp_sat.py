"""CP-SAT. Run it in a process of its own: OR-Tools and highspy each bring a HiGHS, and the two clash."""

import time
from typing import Any, NamedTuple

import numpy as np

from scenarios import Scenario, check
from scenarios.model import Plan

_WORKERS = 8  # The fewest that give its whole portfolio, however few the cores.
_ENERGY_SCALE = 10**6


class Answer(NamedTuple):
    objective: float
    is_optimal: bool
    seconds: float  # Solving only; building the model and completing the start are not held against it.


def solve(scenario: Scenario, start: Plan, time_limit: float) -> Answer:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    watches = np.array([_add_sensor(model, scenario, sensor) for sensor in range(scenario.sensors)])
    for rivals in watches.reshape(scenario.sensors, -1).T:
        model.add_at_most_one(rivals)
    worth = scenario.reliability[:, :, None] * scenario.weights.T
    model.maximize(cp_model.LinearExpr.weighted_sum(list(watches.flat), worth.ravel().tolist()))

    _hint(model, watches, start)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.num_workers = _WORKERS
    solver.parameters.relative_gap_limit = 1e-6
    started = time.perf_counter()
    status = solver.solve(model)
    seconds = time.perf_counter() - started
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(check(scenario, start).objective, False, seconds)
    chosen = np.vectorize(solver.boolean_value)(watches)
    verdict = check(scenario, np.where(chosen.any(axis=2), chosen.argmax(axis=2), -1))
    assert verdict.feasible
    return Answer(verdict.objective, status == cp_model.OPTIMAL, seconds)


def _hint(model: Any, watches: np.ndarray, start: Plan) -> None:
    """A value for every variable, since CP-SAT takes only a complete hint as its first solution."""
    from ortools.sat.python import cp_model

    is_watched = start[:, :, None] == np.arange(watches.shape[2])
    for variable, value in zip(watches.flat, is_watched.ravel().tolist(), strict=True):
        model.add_hint(variable, value)
    completer = cp_model.CpSolver()
    completer.parameters.fix_variables_to_their_hinted_value = True
    completer.parameters.num_workers = 1
    assert completer.solve(model) == cp_model.OPTIMAL
    model.clear_hints()
    values = list(completer.response_proto.solution)
    model.proto.solution_hint.vars.extend(range(len(values)))
    model.proto.solution_hint.values.extend(values)


def _add_sensor(model: Any, scenario: Scenario, sensor: int) -> list[list[Any]]:
    """Returns whether it watches, by interval and zone."""

    def booleans(count: int) -> list[Any]:
        return [model.new_bool_var("") for _ in range(count)]

    zones = scenario.zones
    horizon = scenario.horizon
    watches, waits = ([booleans(zones) for _ in range(horizon)] for _ in range(2))
    is_on = booleans(horizon)
    moves = booleans(horizon - 1)
    switches = booleans(horizon - 1)
    for now in range(horizon):
        model.add_exactly_one([*watches[now], ~is_on[now]])
        model.add_exactly_one([*waits[now], is_on[now]])
    for now, then in enumerate(range(1, horizon)):
        model.add(switches[now] >= is_on[now] - is_on[then])
        model.add(switches[now] >= is_on[then] - is_on[now])
        leaves = booleans(zones)
        model.add_exactly_one([*leaves, ~moves[now]])
        for zone in range(zones):
            was_here, is_here = (watches[when][zone] + waits[when][zone] for when in (now, then))
            model.add(leaves[zone] >= was_here - is_here)
            model.add(leaves[zone] <= watches[now][zone])
            model.add(waits[then][zone] <= was_here - leaves[zone])
    model.add(sum(moves) <= int(scenario.max_moves[sensor]))
    model.add(sum(switches) <= int(scenario.max_switches[sensor]))
    uses = ((scenario.active_cost, is_on), (scenario.move_cost, moves), (scenario.switch_cost, switches))
    energy = sum(int(np.ceil(cost[sensor] * _ENERGY_SCALE)) * sum(times) for cost, times in uses)
    model.add(energy <= int(scenario.lifespan[sensor] * _ENERGY_SCALE))
    return watches
