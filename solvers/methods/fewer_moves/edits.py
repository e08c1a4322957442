"""Small edits that may save a move or a switch, each with an estimate of the coverage that it costs."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from scenarios.model import NONE, OFF, Floats, Plan, Scenario
from scenarios.plans.checker import intervals_watched
from scenarios.plans.ranges import shares_from, strengths
from scenarios.plans.stays import Stay, stays_of
from solvers.model.problem import problem_of

_MOVE = 10  # A move counts for more than all the switches that one exchange can change, which are 4.
_NEAREST_ENDS = 6  # Of an exchange that stops short of the horizon. Longer ones seldom keep the limits.


class Rewrite(NamedTuple):
    """An edit that puts a sensor in a zone, or OFF, from `start` up to `stop`."""

    sensor: int
    zone: int
    start: int
    stop: int
    keeps_pauses: bool = False  # Whether it stays off wherever it was.

    def schedules(self, plan: Plan) -> dict[int, Plan]:
        """The sensor's schedule after this edit, keyed by the sensor. The plan is left as it is."""
        schedule = plan[self.sensor].copy()
        cells = schedule[self.start : self.stop]
        cells[(cells != OFF) | (not self.keeps_pauses)] = self.zone
        return {self.sensor: schedule}


class Exchange(NamedTuple):
    """An edit in which two sensors do each other's work from `start` up to `stop`."""

    sensor: int
    partner: int
    start: int
    stop: int

    def schedules(self, plan: Plan) -> dict[int, Plan]:
        """The two sensors' schedules after this edit, keyed by sensor. The plan is left as it is."""
        pair = plan[[self.sensor, self.partner]]
        pair[:, self.start : self.stop] = pair[::-1, self.start : self.stop].copy()
        return {self.sensor: pair[0], self.partner: pair[1]}


class Saving(NamedTuple):
    """An edit, with the moves that it is expected to save and the coverage to lose. It may break a rule."""

    edit: Rewrite | Exchange
    moves: int  # 0 if it saves only switches.
    loss: float


def rewrites(scenario: Scenario, plan: Plan, most_loss: float) -> Iterator[list[Saving]]:
    """For each sensor, the ways to fill a pause or to drop a stay that lose at most so much coverage."""
    spare = (intervals_watched(scenario, plan) - scenario.min_intervals).tolist()
    best_two = _best_two_strengths(scenario, plan) if scenario.has_ranges else None
    is_taken = np.zeros((scenario.zones + 1, scenario.horizon), bool)
    is_taken[plan, np.arange(scenario.horizon)] = True
    for sensor, schedule in enumerate(plan.tolist()):
        stays = stays_of(schedule)
        start_zone = scenario.start_zone.item(sensor)
        if start_zone != NONE:
            stays.insert(0, Stay(start_zone, 0, 0))
        if not stays:
            continue
        zones = sorted({stay.zone for stay in stays})
        losses = _Losses(
            plan[sensor], zones, _worth(scenario, plan, sensor, zones, best_two), is_taken[zones]
        )
        edits = [*_filled_pauses(sensor, stays, scenario.horizon), *_dropped_stays(sensor, stays, spare)]
        savings = (Saving(edit, moves, losses.of(edit)) for edit, moves in edits)
        yield [saving for saving in savings if saving.loss <= most_loss]


def _filled_pauses(sensor: int, stays: list[Stay], horizon: int) -> Iterator[tuple[Rewrite, int]]:
    """The edits that save only switches: staying on through a pause, or off through a stay.

    Each comes with the moves that it saves, which are 0.
    """
    if stays[0].start > 0:
        yield Rewrite(sensor, stays[0].zone, 0, stays[0].start), 0
    if stays[-1].stop < horizon:
        yield Rewrite(sensor, stays[-1].zone, stays[-1].stop, horizon), 0
    for before, after in pairwise(stays):
        if before.stop < after.start:
            yield from (
                (Rewrite(sensor, zone, before.stop, after.start), 0) for zone in {before.zone, after.zone}
            )
    yield from ((Rewrite(sensor, OFF, stay.start, stay.stop), 0) for stay in stays if stay.stop)


def _dropped_stays(sensor: int, stays: list[Stay], spare: list[int]) -> Iterator[tuple[Rewrite, int]]:
    """The edits that drop a visit, which is a run of stays in one zone, each with the moves that it saves.

    `spare` has the intervals that each zone can lose and still meet its target.
    """
    runs = [list(run) for _, run in groupby(stays, lambda stay: stay.zone)]
    visits = [Stay(run[0].zone, run[0].start, run[-1].stop) for run in runs]
    for before, (zone, start, stop), after, run in zip(
        [None, *visits], visits, [*visits[1:], None], runs, strict=False
    ):
        is_start_zone = run[0].stop == 0
        if is_start_zone or sum(stay.stop - stay.start for stay in run) > spare[zone]:
            continue
        moves = 1
        if before and after and before.zone == after.zone:
            moves = 2
            yield Rewrite(sensor, before.zone, before.stop, after.start), moves
        if before:
            yield Rewrite(sensor, before.zone, before.stop, stop), moves
            yield Rewrite(sensor, before.zone, start, stop, keeps_pauses=True), moves
        if after:
            yield Rewrite(sensor, after.zone, start, after.start), moves
            yield Rewrite(sensor, after.zone, start, stop, keeps_pauses=True), moves
        if before or after:
            yield Rewrite(sensor, OFF, start, stop), moves


class _Losses:
    """The coverage that each rewrite of one schedule would lose, from running sums."""

    def __init__(self, schedule: Plan, zones: list[int], worth: Floats, is_taken: np.ndarray) -> None:
        """Build the running sums of the loss and of the blocked cells, for each zone and for OFF.

        `worth` and `is_taken` have a row for each of the zones, which include all of the schedule's.
        """
        is_there = schedule == np.array(zones)[:, None]
        is_blocked = is_taken & ~is_there
        now = (worth * is_there).sum(axis=0)
        # The last row is for OFF, and the second half for edits that keep the pauses.
        loss = np.vstack([now - worth, now])
        blocked = np.vstack([is_blocked, np.zeros(len(schedule))])
        tables = np.array([loss, blocked])
        self._sums = _running_sums(np.array([tables, tables * (schedule != OFF)]))
        self._row = {zone: row for row, zone in enumerate([*zones, OFF])}

    def of(self, edit: Rewrite) -> float:
        """The coverage that the edit loses; infinite if another sensor is in its way."""
        half = int(edit.keeps_pauses)
        row = self._row[edit.zone]
        sum_at = self._sums.item
        if sum_at(half, 1, row, edit.stop) > sum_at(half, 1, row, edit.start):
            return np.inf
        return sum_at(half, 0, row, edit.stop) - sum_at(half, 0, row, edit.start)


def _running_sums(values: Floats) -> Floats:
    """Along the last axis, the sum of the values before each index, and of all."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def _worth(
    scenario: Scenario, plan: Plan, sensor: int, sites: list[int], best_two: tuple[Floats, Floats] | None
) -> Floats:
    """What the sensor would add to the others' coverage at each of these sites, as sites x horizon.

    `best_two` is from `_best_two_strengths`, or None without ranges.
    """
    reliability = scenario.reliability[sensor]
    if best_two is None:
        return np.asarray(scenario.weights[sites] * reliability)
    best, second = best_two
    others = np.where(_own_strengths(scenario, plan, sensor) == best, second, best)
    worth = np.empty((len(sites), scenario.horizon))
    for row, site in enumerate(sites):
        shares = shares_from(scenario, sensor, site)
        seen = np.flatnonzero(shares)
        added = np.maximum(np.outer(shares[seen], reliability) - others[seen], 0)
        worth[row] = (scenario.weights[seen] * added).sum(axis=0)
    return worth


def _best_two_strengths(scenario: Scenario, plan: Plan) -> tuple[Floats, Floats]:
    """The greatest strength that a sensor gives each cell, and the next, both as zones x horizon."""
    best = np.zeros(scenario.weights.shape)
    second = np.zeros(scenario.weights.shape)
    for sensor in range(scenario.sensors):
        own = _own_strengths(scenario, plan, sensor)
        second = np.maximum(second, np.minimum(best, own))
        best = np.maximum(best, own)
    return best, second


def _own_strengths(scenario: Scenario, plan: Plan, sensor: int) -> Floats:
    """The strength that this sensor alone gives each cell, as zones x horizon."""
    alone = np.full_like(plan, OFF)
    alone[sensor] = plan[sensor]
    return strengths(scenario, alone)


def exchanges(scenario: Scenario, plan: Plan, most_loss: float) -> Iterator[list[Saving]]:
    """For each sensor, its exchanges with later ones that lose at most so much coverage.

    An exchange has two cuts. At each, one sensor's past is joined to the other's future, which saves a move
    where the second was about to take over the first one's zone.
    """
    cuts = _Cuts(scenario, plan)
    horizon = scenario.horizon
    weights = problem_of(scenario).weights[np.arange(horizon), plan]
    reliability = scenario.reliability
    for sensor in range(scenario.sensors - 1):
        own = slice(sensor, sensor + 1)
        later = slice(sensor + 1, None)
        saved = cuts.kept[own] + cuts.kept[later] - cuts.cost(own, later) - cuts.cost(later, own)
        is_cut = cuts.is_change[own] | cuts.is_change[later]
        partners, firsts = np.nonzero(is_cut & (saved > 0))
        if not len(partners):
            continue
        lost = _running_sums((reliability[own] - reliability[later]) * (weights[own] - weights[later]))
        offsets = np.arange(horizon + 1) - firsts[:, None]
        losses = (lost[partners] - lost[partners, firsts, None]) * np.sign(offsets)
        totals = saved[partners] + saved[partners, firsts, None]
        is_end = is_cut[partners] & (offsets != 0) & (totals > 0) & (losses <= most_loss)
        savings = []
        for row in np.flatnonzero(is_end.any(axis=1)).tolist():
            ends = np.flatnonzero(is_end[row])
            nearest = ends[np.argsort(np.abs(offsets[row, ends]), kind="stable")[:_NEAREST_ENDS]]
            for end in dict.fromkeys([int(ends[-1]), *nearest.tolist()]):
                edit = Exchange(sensor, sensor + 1 + int(partners[row]), *sorted((int(firsts[row]), end)))
                savings.append(Saving(edit, round(totals[row, end] / _MOVE), float(losses[row, end])))
        yield savings


class _Cuts:
    """What lies on each side of each cut: the start of an interval, or the end of the horizon.

    For each sensor and cut it has the zones last and next used, whether the schedule changes there
    (`is_change`), and what that costs now (`kept`).
    """

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        past = np.column_stack([scenario.start_zone, plan])
        future = np.column_stack([plan, np.full(scenario.sensors, OFF)])
        self._last_zone = _last_zones(past)
        self._next_zone = _last_zones(future[:, ::-1])[:, ::-1]
        self._was_on = past != OFF
        self._is_on = future != OFF
        self._was_on[:, [0, -1]] = self._is_on[:, [0, -1]] = False  # There is no switch at the ends.
        self.is_change = past != future
        self.is_change[:, [0, -1]] = True
        self.kept = self.cost(slice(None), slice(None))

    def cost(self, pasts: slice, futures: slice) -> np.ndarray:
        """The cost of joining some sensors' pasts to others' futures, as sensors x cuts.

        A move costs `_MOVE`, and a switch 1.
        """
        origin = self._last_zone[pasts]
        destination = self._next_zone[futures]
        is_move = (origin != destination) & (origin != OFF) & (destination != OFF)
        return np.asarray(_MOVE * is_move + (self._was_on[pasts] != self._is_on[futures]))


def _last_zones(cells: np.ndarray) -> np.ndarray:
    """Each row with every OFF replaced by the last zone before it, if there is one."""
    last_on = np.maximum.accumulate((cells != OFF) * np.arange(cells.shape[1]), axis=1)
    return np.asarray(cells[np.arange(len(cells))[:, None], last_on])
