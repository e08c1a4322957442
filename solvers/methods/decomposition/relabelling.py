"""Share a group of identical sensors' stays among them anew, with the fewest moves, km and switches.

Each stay gets a predecessor, which is an earlier stay or a sensor's start. That is an assignment problem. It
leaves out the limits on each sensor's totals, so the checker has the last word.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scenarios.model import NONE, OFF, Plan, Scenario
from scenarios.plans.ranges import distances
from scenarios.plans.stays import crew_arrivals, stays_of
from solvers.interface.monitor import Deadline
from solvers.model.problem import problem_of
from solvers.model.rules import rules_of

_MOST_STAYS = 1500  # The assignment takes a tenth of a second then, and grows with the cube.
_SWITCH = 1e-9  # Of a move. All the km together count for less than a move, and all switches for less again.


def relabellings(scenario: Scenario, plan: Plan, deadline: Deadline) -> Iterator[dict[int, Plan]]:
    """For each group of identical sensors, yield its stays shared out anew, as schedules by sensor.

    A group with fewer than two stays, or too many for a quick assignment, is left out.
    """
    for group in _identical_sensors(scenario):
        stays = [(*stay, sensor) for sensor in group for stay in stays_of(plan[sensor].tolist())]
        if 1 < len(stays) <= _MOST_STAYS and not deadline.expired:
            deadline.pause()
            import scipy.optimize  # noqa: F401 (it takes longer than many a run)

            deadline.resume()
            yield _relabelled(scenario, plan, group, np.array(sorted(stays, key=lambda stay: stay[1])))


def _identical_sensors(scenario: Scenario) -> list[list[int]]:
    """The groups of sensors that watch alike and follow the same rules on stays. Their totals may differ."""
    _, mask, footprints = rules_of(scenario)
    fleet = problem_of(scenario).fleet
    columns = (scenario.reliability, mask.kind, footprints.kind, fleet["move_time"], fleet["min_stay"])
    groups = defaultdict(list)
    for sensor in range(scenario.sensors):
        key = tuple(column[sensor].tobytes() for column in (*columns, fleet["is_attended"]) if len(column))
        groups[key].append(sensor)
    return [group for group in groups.values() if len(group) > 1]


def _relabelled(scenario: Scenario, plan: Plan, group: list[int], stays: np.ndarray) -> dict[int, Plan]:
    """The group's schedules by sensor, with its stays shared out for the fewest moves, km and switches.

    `stays` has rows of (zone, start, stop, sensor), in order of their start.
    """
    from scipy.optimize import linear_sum_assignment

    zones, starts, stops, _ = stays.T
    # The rows are the predecessors, the sensors' starts first, and the columns are the stays.
    origins = np.append(scenario.start_zone[group], zones)[:, None]
    departures = np.append(np.zeros(len(group), int), stops)[:, None]
    gaps = starts - departures
    is_move = (origins != NONE) & (origins != zones)
    move_time = scenario.move_time[group[0]]
    may_move = (gaps == 0 if move_time == NONE else gaps >= move_time) & _has_crew(scenario, plan, stays)
    # A schedule switches off at each stop and on at each start, but for those that meet.
    costs = is_move - _SWITCH * ((gaps == 0) & (departures > 0))
    if scenario.positions is not None:
        km = distances(scenario, *(ends.ravel() for ends in np.broadcast_arrays(origins, zones)))
        costs += is_move * km.reshape(costs.shape) / (2 * len(stays) * (km.max() or 1))
    costs[(gaps < 0) | (is_move & ~may_move)] = np.inf
    predecessors = linear_sum_assignment(costs.T)[1]

    schedules = {sensor: np.full(scenario.horizon, OFF, np.int32) for sensor in group}
    owners = list(group)
    for (zone, start, stop, _), predecessor in zip(stays.tolist(), predecessors.tolist(), strict=True):
        owners.append(owners[predecessor])
        schedules[owners[-1]][start:stop] = zone
    return schedules


def _has_crew(scenario: Scenario, plan: Plan, stays: np.ndarray) -> np.ndarray:
    """For each stay, whether a move may begin it: one does now, or the crew has time for another."""
    arrives = np.zeros(plan.shape, bool)
    for sensor, schedule in enumerate(plan.tolist()):
        moved, placed = crew_arrivals(schedule, scenario.start_zone.item(sensor), scenario.attended[sensor])
        arrives[sensor, moved + placed] = True
    _, starts, _, sensors = stays.T
    return np.asarray(arrives[sensors, starts] | (arrives.sum(axis=0) < scenario.crew)[starts])
