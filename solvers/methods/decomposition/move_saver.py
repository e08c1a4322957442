"""Of the plans that cover enough, one with the fewest moves, then the shortest way, then the fewest switches.

That is the same problem with a price on each move, which the decomposition and annealing solve. The checker
has the last word on every plan.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.model import Plan, Scenario
from scenarios.plans.checker import Violation, check_cells, follow_sensor
from scenarios.plans.stays import moves_of, stays_of
from solvers.interface.monitor import Deadline, Monitor
from solvers.jit.rng import draw_uniform, stream
from solvers.methods.decomposition.annealing import move_work
from solvers.methods.decomposition.relabelling import relabellings
from solvers.methods.decomposition.searching import run_searches
from solvers.methods.decomposition.state import SearchState
from solvers.methods.sa import Annealer
from solvers.model.bounds import least_moves
from solvers.model.problem import MovePrice
from solvers.search.loop.cooling import steady_cooling, temperatures
from solvers.search.loop.history import Stopping, has_plan
from solvers.search.loop.start import Start
from solvers.search.plan.tallies import Variant

_ROUNDING = 1e-13  # Of the coverage: how far the sums of two equal plans may differ.
_MOST_PRICES = 8  # More seldom find another plan.
_RISE = 4  # From one price to the next.
_TIE_PRICE = 1e-8  # Of the coverage: far above rounding, and below all but freak differences in it.
_MOST_MOVES_SAVED = 10  # By one neighbour. A greater gain is one in coverage.
_KM_SHARE = 0.25  # What the mean move's length is charged, as a share of a move.
_TEMPERATURES = (0.075, 0.0025)  # As shares of a move. At the first, annealing takes most longer ways.
_STEPS_PER_MOVE = 2000  # Of a chain. Chains follow each other while they gain.
_SEQUENCE_SHARE = 0.5  # Such neighbours keep each zone's time, and so the coverage of steady weights.
_BURST_WORK = 10_000_000  # Between looks at the clock.


class _Rated(NamedTuple):
    """A feasible plan, with what it is judged by."""

    plan: Plan
    coverage: float
    moves: int
    km: float
    switches: int


class MoveSaver:
    """A feasible plan, `best`, that is made to move less until the deadline. Each try gets so much `work`."""

    def __init__(self, scenario: Scenario, plan: Plan, deadline: Deadline, work: float) -> None:
        self._scenario = scenario
        self._deadline = deadline
        self._work = work
        self._rng = stream(0)
        first = self._rated(plan)
        assert first is not None
        self.best = first

    def save_among_equals(self) -> None:
        """Relabel and, under field rules, anneal, for as long as that saves moves. The coverage stays."""
        moves = math.inf
        while 0 < self.best.moves < moves and not self._deadline.expired:
            moves = self.best.moves
            for schedules in relabellings(self._scenario, self.best.plan, self._deadline):
                plan = self.best.plan.copy()
                plan[list(schedules)] = list(schedules.values())
                self._offer(plan)
            if self._scenario.field_rules:
                self._offer(self._annealed())

    def buy(self, least: float, share_of_time: float) -> None:
        """Solve at rising prices on moves until a plan covers less than `least`, and then at prices between.

        Each of those makes that plan and the best one worth the same (Aneja and Nair 1979). A solve gets
        that share of the time left.
        """
        fewest = least_moves(self._scenario)
        price = min(self.best.coverage - least, self.best.coverage / max(self.best.moves, 1))
        price = max(price, temperatures(self._scenario, None, None)[0])  # Annealing would ignore less.
        too_poor = None
        for _ in range(_MOST_PRICES):
            best = self.best
            if best.moves <= fewest or self._deadline.expired:
                return
            found = self._solved_at(price, too_poor or best, share_of_time)
            self._offer(found.plan, least)
            is_new = too_poor is None or (found.coverage, found.moves) != (too_poor.coverage, too_poor.moves)
            if self.best is not best:
                too_poor = too_poor if too_poor and too_poor.moves < self.best.moves else None
            elif found.moves < best.moves and is_new:
                too_poor = found
            elif too_poor or price >= best.coverage - least:
                return
            if too_poor:
                price = (self.best.coverage - too_poor.coverage) / (self.best.moves - too_poor.moves)
            elif price < self.best.coverage - least:
                price *= _RISE

    def respond(self) -> None:
        """Give each sensor its best schedule, given the others, and of equal ones that with fewest moves."""
        state = self._priced(_TIE_PRICE * (self.best.coverage or 1), self.best, self._deadline)
        state.repair(self.best.plan, state.shuffled_sensors())
        self._offer(state.schedules, self.best.coverage)

    def fill_pauses(self) -> None:
        """Keep each sensor on through a pause, or to an end of the horizon, if that costs nothing."""
        for sensor, schedule in enumerate(self.best.plan.tolist()):
            stays = stays_of(schedule)
            edges = [stay._replace(stop=0) for stay in stays[:1]] + stays
            edges += [stay._replace(start=len(schedule)) for stay in stays[-1:]]
            for (zone, _, start), (next_zone, stop, _) in pairwise(edges):
                if zone == next_zone and start < stop and not self._deadline.expired:
                    plan = self.best.plan.copy()
                    plan[sensor, start:stop] = zone
                    broken: list[Violation] = []
                    follow_sensor(self._scenario, sensor, plan[sensor].tolist(), broken)  # It is quicker.
                    if not broken:
                        self._offer(plan)

    def _priced(self, price: float, start: _Rated, deadline: Deadline) -> SearchState:
        """The decomposition's state at this plan, with this price on each move."""
        charged = MovePrice(price, price * start.moves)
        seed = int(draw_uniform(self._rng) * 2**53)
        return SearchState(self._scenario, 0.0, Monitor(deadline), seed, None, start.plan, charged)

    def _solved_at(self, price: float, start: _Rated, share_of_time: float) -> _Rated:
        """The best plan that the decomposition finds from `start`, at this price on each move."""
        state = self._priced(price, start, self._deadline.within(share_of_time * self._deadline.remaining))
        run_searches(state, self._work)
        return self._rated(state.schedules) or start

    def _annealed(self) -> Plan:
        """The plan that moves least of those that one chain meets, which keeps to plans of equal coverage."""
        best = self.best
        per_move = _TIE_PRICE * (best.coverage or 1)
        per_km = _KM_SHARE * per_move * best.moves / best.km if best.km else 0.0
        price = MovePrice(per_move, 2 * per_move * best.moves, per_km)
        variant = Variant(price, _SEQUENCE_SHARE, _MOST_MOVES_SAVED * per_move)
        work = move_work(self._scenario)
        steps = int(min(_STEPS_PER_MOVE * best.moves, self._work / work)) + 1
        hot, cold = (share * per_move for share in _TEMPERATURES)
        cooling = steady_cooling("geometric", hot, cold, 0.0, steps)
        start = Start(best.plan, False)
        chain = Annealer(self._scenario, start, cooling, Stopping(steps), self._rng, variant=variant)
        while not self._deadline.expired and not chain.advance(_BURST_WORK // work + 1):
            pass
        return chain.search.history.best_plan if has_plan(chain.search.history) else best.plan

    def _offer(self, plan: Plan, least: float | None = None) -> None:
        """Take a feasible plan that covers at least `least`, or without that the same, if it is better.

        Fewer moves count most, then more coverage, fewer km and fewer switches.
        """
        best = self.best
        rated = None if np.array_equal(plan, best.plan) else self._rated(plan)
        if rated is None:
            return
        rounding = _ROUNDING * best.coverage
        gain = rated.coverage - best.coverage if abs(rated.coverage - best.coverage) > rounding else 0
        is_enough = not gain if least is None else rated.coverage >= least - rounding
        change = (
            rated.moves - best.moves,
            -gain,
            round(rated.km - best.km, 9),
            rated.switches - best.switches,
        )
        if is_enough and change < (0, 0, 0, 0):
            self.best = rated

    def _rated(self, plan: Plan) -> _Rated | None:
        """The plan as the checker rates it, or None if it breaks a rule."""
        scenario = self._scenario
        verdict = check_cells(scenario, plan)
        if not verdict.feasible:
            return None
        km = 0.0
        for schedule, start_zone in zip(plan.tolist(), scenario.start_zone.tolist(), strict=True):
            moves = moves_of(stays_of(schedule), start_zone)
            km += sum(scenario.distance(move.origin, move.destination) for move in moves)
        _, made, switches, _ = np.sum(verdict.usage, axis=0)
        return _Rated(plan.copy(), verdict.objective, int(made), km, int(switches))
