"""A part of a plan as a small scenario of its own: some sensors, in a window of time.

Each of its limits is what the part uses now, plus what the whole plan leaves spare. It only approximates
overlapping ranges and what lies far outside the window, so a plan made with it must be judged as a whole.
"""

from typing import Any

import numpy as np

from scenarios.inputs.arrays import Counts
from scenarios.model import ANY, NO_LIMIT, OFF, Plan, Scenario
from scenarios.model.selection import renumbered, selected
from scenarios.plans.checker import follow_sensor, intervals_watched, price_of, target_times
from scenarios.plans.ranges import are_too_close, strengths
from scenarios.plans.stays import crew_arrivals
from solvers.jit.records import Ints


class Part:
    """The `scenario` in which some sensors are planned anew from `start` up to `stop`, and their `plan` now.

    Beside the window it has fixed margins, as long as the rules on stays can reach.
    """

    def __init__(self, whole: Scenario, plan: Plan, sensors: Counts, window: range, zones: Ints) -> None:
        """Build the part of a feasible plan. Its sensors may use `zones`, and those that they do now."""
        self._whole_plan = plan
        self._sensors = sensors
        self._window = slice(window.start, window.stop)
        intervals = _with_margins(whole, sensors, window)
        self._is_free = (intervals >= window.start) & (intervals < window.stop)
        zones = np.unique(np.concatenate([zones, whole.start_zone, plan[sensors]], axis=None))
        self._zones = np.arange(whole.zones) if whole.has_ranges else zones[zones != OFF]
        self.plan: Plan = renumbered(plan[sensors][:, intervals], self._zones).copy(order="C")
        arguments = selected(whole, sensors, self._zones, intervals)
        if intervals[0]:
            places = [_place_after(plan[s, : intervals[0] + 1], whole.start_zone[s]) for s in sensors]
            arguments["start_zone"] = renumbered(np.array(places), self._zones)
        self._leave_room_for_the_others(whole, intervals, arguments)
        arguments |= self._general_rules(whole, intervals, arguments)
        loose = Scenario(**arguments)
        self.scenario = Scenario(**arguments | self._limits(whole, loose, intervals))

    def joined(self, better: Plan, latest: Plan) -> Plan:
        """A copy of the `latest` whole plan, with the changes that make the part's plan `better`."""
        plan = self._whole_plan.copy()
        plan[self._sensors, self._window] = np.append(self._zones, OFF)[better[:, self._is_free]]
        is_changed = (plan != self._whole_plan).any(axis=1, keepdims=True)
        return np.where(is_changed, plan, latest)

    def _leave_room_for_the_others(
        self, whole: Scenario, intervals: Counts, arguments: dict[str, Any]
    ) -> None:
        """Change the arguments: fix the margins, forbid the others' cells, and discount what those watch."""
        sensor, margin = np.nonzero(np.broadcast_to(~self._is_free, self.plan.shape))
        fixed = arguments["fixed"][self._is_free[arguments["fixed"][:, 1]]]
        arguments["fixed"] = np.vstack([fixed, np.column_stack([sensor, margin, self.plan[sensor, margin]])])
        others = self._whole_plan.copy()
        others[self._sensors] = OFF
        cells = others[:, intervals]
        other, interval = np.nonzero((cells != OFF) & self._is_free)
        sites = cells[other, interval]
        is_taken = sites[:, None] == self._zones
        if whole.min_distance_km:
            pairs = (each.ravel() for each in np.broadcast_arrays(sites[:, None], self._zones))
            is_taken |= are_too_close(whole, *pairs).reshape(is_taken.shape)
        site, zone = is_taken.nonzero()
        taken = np.column_stack([np.full(len(zone), ANY), zone, interval[site]])
        arguments["forbidden"] = np.vstack([arguments["forbidden"], taken])
        if whole.has_ranges:
            strongest = np.maximum(arguments["reliability"].max(axis=0), 1e-9)
            arguments["weights"] *= np.maximum(1 - strengths(whole, others)[:, intervals] / strongest, 0)

    def _general_rules(self, whole: Scenario, intervals: Counts, arguments: dict[str, Any]) -> dict[str, Any]:
        """The part's budget and targets by period: what the rest of the plan leaves of them."""
        rest = self._whole_plan.copy()
        rest[self._sensors, self._window] = OFF
        targets = arguments["targets"].copy()
        in_whole = [np.append(self._sensors, ANY)[targets[:, 0]], self._zones[targets[:, 1]], targets[:, 2]]
        times = np.array(target_times(rest, np.column_stack(in_whole), whole.periods), np.int64)
        targets[:, 3:] = _less(targets[:, 3:], times[:, None])
        price = arguments["price"] * (rest[self._sensors] == OFF).all(axis=1)
        return {
            "targets": targets,
            "periods": whole.periods[:, intervals] & self._is_free,
            "price": price,
            "budget": max(whole.budget - price_of(whole, rest), 0) if price.any() else None,
            "service_every": None,
        }

    def _limits(self, whole: Scenario, loose: Scenario, intervals: Counts) -> dict[str, Any]:
        """The part's limits on each sensor, on the zones' time and on the crew."""
        plan = self._whole_plan
        in_all = [follow_sensor(whole, sensor, plan[sensor].tolist(), []) for sensor in self._sensors]
        inside = [follow_sensor(loose, *schedule, []) for schedule in enumerate(self.plan.tolist())]
        _, moves, switches, energy = (np.array(in_all) - inside).T
        watched = intervals_watched(whole, plan)[self._zones] - intervals_watched(loose, self.plan)
        limits = {
            "max_moves": _less(loose.max_moves, moves),
            "max_switches": _less(loose.max_switches, switches),
            "lifespan": np.maximum(loose.lifespan - energy, 0),
            "min_intervals": _less(loose.min_intervals, watched) * (loose.min_intervals > 0),
            "max_intervals": _less(loose.max_intervals, watched),
        }
        if "crew" in whole.field_rules:
            spare = _less(whole.crew, _arrivals(whole, plan))[intervals]
            crew = np.minimum(spare + _arrivals(loose, self.plan), len(self.plan))
            limits["crew"] = np.where(self._is_free, crew, len(self.plan))
        return limits


def _with_margins(scenario: Scenario, sensors: Counts, window: range) -> Counts:
    """The window's intervals, with a margin on each side whose outermost is repeated to finish its stays."""
    reach = int(max(scenario.min_stay[sensors].max(), scenario.move_time[sensors].max()))
    intervals = np.arange(max(window.start - 2 * reach, 0), min(window.stop + 2 * reach, scenario.horizon))
    first = window.start - reach if intervals[0] else 0
    last = window.stop + reach - 1 if intervals[-1] < scenario.horizon - 1 else intervals[-1]
    return np.asarray(intervals.clip(first, last))


def _place_after(schedule: Plan, start_zone: int) -> int:
    """Where a sensor is at the end of this schedule, or NONE if it has not been placed."""
    on = schedule[schedule != OFF]
    return int(on[-1] if len(on) else start_zone)


def _less(limits: Counts, used: Any) -> Counts:
    """What is left of the limits, at least 0. No limit stays none."""
    return np.where(limits < NO_LIMIT, np.maximum(limits - used, 0), NO_LIMIT).astype(np.int64)


def _arrivals(scenario: Scenario, plan: Plan) -> Counts:
    """For each interval, the number of jobs that the plan gives the crew."""
    arrivals = np.zeros(scenario.horizon, np.int64)
    for sensor, schedule in enumerate(plan.tolist()):
        moved, placed = crew_arrivals(schedule, scenario.start_zone.item(sensor), scenario.attended[sensor])
        arrivals[moved + placed] += 1
    return arrivals
