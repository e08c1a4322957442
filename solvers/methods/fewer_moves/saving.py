"""Take out the moves and switches that cost no coverage, and with slack the moves that cost least.

The checker scores every edit before it is kept, so an estimate that is wrong can only miss a saving.
"""

from collections.abc import Mapping
from itertools import chain, groupby

import numpy as np

from scenarios.model import Plan, Scenario
from scenarios.plans.checker import Violation, check_cells, follow_sensor
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline
from solvers.interface.result import Outcome
from solvers.interface.trace import Trace
from solvers.jit.rng import Stream, stream
from solvers.methods.fewer_moves.edits import Saving, exchanges, rewrites
from solvers.methods.fewer_moves.relabelling import relabellings
from solvers.methods.sa import Annealer
from solvers.model.bounds import least_moves
from solvers.search.cooling import steady_cooling, temperatures
from solvers.search.history import Stopping, has_plan
from solvers.search.neighbours import move_cells
from solvers.search.start import Start

_ROUNDING = 1e-12  # Of the coverage: what running sums may make of a loss of 0.
# The time that a search leaves for this step. A round of edits takes about 3 microseconds a cell.
_LEAST_SECONDS = 0.3  # A small plan with a hundred moves takes many rounds: 0.2 s on a busy machine.
_SECONDS_PER_CELL = 2e-5
_MOST_SHARE = 0.1
_SHARE_WITH_SLACK = 0.25  # Each move that is bought may take a chain of annealing.
_SECONDS_ONCE_STOPPED = 0.3  # Someone is waiting.
_CHAIN_CELLS = 40_000_000  # About a quarter of a second.
_CHAIN_STEPS_PER_CELL = 300  # A small plan needs no more.
_EFFORTS = (1, 2, 4)  # A chain that meets no plan at all is followed by a longer one.
_COOLED = 0.7  # The share of a cooling that a chain skips, so that it keeps most of its plan.
_BURST_CELLS = 1_000_000  # Between looks at the clock.


def seconds_to_leave(task: Task, slack: float = 0.0) -> float:
    """The seconds of its time limit that a search should leave for `with_fewer_moves`."""
    time_limit = task.monitor.deadline.time_limit
    if slack:
        return _SHARE_WITH_SLACK * time_limit
    return min(_LEAST_SECONDS + _SECONDS_PER_CELL * task.scenario.reliability.size, _MOST_SHARE * time_limit)


def with_fewer_moves(task: Task, outcome: Outcome, slack: float = 0.0) -> Outcome:
    """The outcome with needless moves and switches taken out of its plan, in what is left of the task's time.

    The plan may give up the share `slack` of its coverage, but never falls below the task's start.
    """
    deadline = task.monitor.deadline
    if outcome.plan is None or deadline.remaining <= 0:
        return outcome
    if deadline.is_stopped:
        deadline = Deadline(min(deadline.remaining, _SECONDS_ONCE_STOPPED))
    saver = MoveSaver(task.scenario, outcome.plan, deadline)
    saver.save_for_free()
    trace = outcome.trace
    if slack:
        least = saver.coverage * (1 - slack)
        if task.start is not None and (start := check_cells(task.scenario, task.start)).feasible:
            least = max(least, start.objective)
        saver.buy(least, stream(task.seed))
    if trace is not None:  # It ends at the plan that is returned.
        best = np.minimum(trace.best, saver.coverage)
        best[-1] = saver.coverage
        trace = Trace(trace.iteration, trace.seconds, best, best, trace.evaluations)
    return outcome._replace(plan=saver.plan, trace=trace)


class MoveSaver:
    """A feasible plan, from which moves and switches are taken until the deadline."""

    def __init__(self, scenario: Scenario, plan: Plan, deadline: Deadline) -> None:
        self._scenario = scenario
        self._deadline = deadline
        self.plan = plan
        self._verdict = check_cells(scenario, plan)

    @property
    def coverage(self) -> float:
        return self._verdict.objective

    @property
    def moves(self) -> int:
        """The moves of the whole fleet in the present plan."""
        return sum(usage.moves for usage in self._verdict.usage)

    def save_for_free(self) -> None:
        """Make every edit that saves a move, or else a switch, and loses no coverage.

        Moves go first, since a sensor that stays on through a pause is no longer free to take over a stay.
        """
        while any(usage.moves or usage.switches for usage in self._verdict.usage):
            before = self.plan
            if self._scenario.field_rules and not self._deadline.expired:
                for schedules in relabellings(self._scenario, self.plan):
                    self._offer(schedules, self.coverage)
            relabelled = self.plan
            savings = sorted(self._savings(self.coverage), key=lambda saving: -saving.moves)
            for _, alike in groupby(savings, lambda saving: saving.moves):
                for saving in alike:
                    self._offer(saving.edit.schedules(self.plan), self.coverage)
                if self.plan is not relabelled:
                    break
            if self.plan is before:
                return

    def buy(self, least: float, rng: Stream) -> None:
        """Drop moves, the cheapest first, for as long as the coverage is at least `least`.

        If any went, it then wins back what coverage it can with no more moves, and saves what is free.
        """
        moves_before = self.moves
        fewest = least_moves(self._scenario)
        while self.moves > fewest and (
            self._drop_cheapest(least) or self._anneal(self.moves - 1, least, rng)
        ):
            pass
        if self.moves < moves_before:
            self._anneal(self.moves, self.coverage, rng)
            self.save_for_free()

    def _drop_cheapest(self, least: float) -> bool:
        """Make the edit that loses least per move saved and leaves a coverage of at least `least`.

        Returns False if there is none.
        """
        savings = [saving for saving in self._savings(least) if saving.moves]
        savings.sort(key=lambda saving: saving.loss / saving.moves)
        return any(
            self._offer(saving.edit.schedules(self.plan), least, must_save_a_move=True) for saving in savings
        )

    def _savings(self, least: float) -> list[Saving]:
        """The edits that are expected to leave a coverage of `least` or more.

        At the deadline it returns those found so far.
        """
        most_loss = self.coverage * (1 + _ROUNDING) - least
        found: list[Saving] = []
        for savings in chain.from_iterable(
            find(self._scenario, self.plan, most_loss) for find in (rewrites, exchanges)
        ):
            if self._deadline.expired:
                break
            found += savings
        return found

    def _offer(self, schedules: Mapping[int, Plan], least: float, must_save_a_move: bool = False) -> bool:
        """Put these schedules into the plan if they save something, and say whether it did.

        They must save a move, or unless `must_save_a_move` a switch with no more moves. The plan must keep
        every rule and cover at least `least`. After the deadline nothing is taken.
        """
        if self._deadline.expired:
            return False
        violations: list[Violation] = []
        moves = switches = 0
        for sensor, schedule in schedules.items():
            usage = follow_sensor(self._scenario, sensor, schedule.tolist(), violations)
            moves += usage.moves - self._verdict.usage[sensor].moves
            switches += usage.switches - self._verdict.usage[sensor].switches
        if violations or not (moves < 0 or (moves == 0 and switches < 0 and not must_save_a_move)):
            return False
        plan = self.plan.copy()
        plan[list(schedules)] = list(schedules.values())
        return self._take(plan, least)

    def _take(self, plan: Plan, least: float) -> bool:
        """Make this the plan if it keeps every rule and covers at least `least`, and say whether it did."""
        verdict = check_cells(self._scenario, plan)
        if not verdict.feasible or verdict.objective < least:
            return False
        self.plan = plan
        self._verdict = verdict
        return True

    def _anneal(self, most_moves: int, least: float, rng: Stream) -> bool:
        """Anneal for a plan with at most so many moves, take it if it covers `least`, and say whether it did.

        Without field rules it does nothing, since only the annealing for them can count the fleet's moves.
        """
        for effort in _EFFORTS if self._scenario.field_rules else ():
            if self._deadline.expired:
                break
            plan = self._annealed(most_moves, effort, rng)
            if plan is not None:
                return self._take(plan, least)
        return False

    def _annealed(self, most_moves: int, effort: int, rng: Stream) -> Plan | None:
        """The best plan with at most so many moves that one chain from the present plan meets, or None.

        `effort` multiplies the chain's length.
        """
        scenario = self._scenario
        cells = move_cells(scenario)
        steps = effort * min(_CHAIN_STEPS_PER_CELL * self.plan.size, _CHAIN_CELLS // cells + 1)
        ends = temperatures(scenario, None, None)
        cooling = steady_cooling("geometric", *ends, _COOLED, int(steps / (1 - _COOLED)))
        start = Start(self.plan, False)
        annealer = Annealer(scenario, start, cooling, Stopping(steps), rng, most_moves=most_moves)
        while not annealer.advance(_BURST_CELLS // cells + 1) and not self._deadline.expired:
            pass
        history = annealer.search.history
        return history.best_plan if has_plan(history) else None
