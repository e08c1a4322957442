"""The search for the bound and those for plans, side by side. The work goes to those that have lately gained.

Work is counted and not timed, and they exchange after set counts, so the threads do not change the result.
"""

import math
from collections.abc import Iterator
from itertools import chain

from solvers.methods.decomposition.annealing import reheatings
from solvers.methods.decomposition.dual_search import tighten_bound
from solvers.methods.decomposition.primal_heuristic import find_plans
from solvers.methods.decomposition.state import SearchState
from solvers.pricing.pricer import pass_work

_HEAD_START = 60  # Passes of the bound's search before its duals are good enough to make plans from.
_LEAST_HEAD_START = 40_000_000  # 20 ms, in which most small scenarios are solved by the tree alone.
_EPOCH_SHARE = 0.1  # The work between two exchanges is this share of that done so far,
_SHORTEST_EPOCH = 4_000_000  # from 2 ms
_LONGEST_EPOCH = 400_000_000  # up to about 0.2 s.
_WORTH_A_THREAD = 8_000_000  # 4 ms. Handing over less costs more than it gains.
# Under field rules: of the bound, the plans from the duals, and two searches by reheating. The rest goes by
# gains, which are too rare to go by alone. With less for the bound, it stalls on one campaign in ten.
_LEAST_SHARES = (0.27, 0.08, 0.25, 0.1)
# With a price on moves, annealing soon gains much by dropping the wrong stays. The duals find better ones.
_PRICED_SHARES = [0.35, 0.5, 0.15, 0.0]
_MEMORY = 3  # A gain counts less by this power of the growth of the work since then.


class _Search:
    """One of the searches. Its steps yield their work."""

    def __init__(self, state: SearchState, steps: Iterator[float]) -> None:
        self.state = state
        self.steps_done = 0
        self.due = 0.0  # The work that it has been given and has not done; below 0 if it has done more.
        self.gain = 0.0  # By how much it has lately narrowed the gap.
        self.work = 0.0  # Lately.
        self._steps = steps

    def advance(self) -> None:
        """Take steps until no work is due, the gap is reached, or time is up."""
        state = self.state
        before = state.incumbent.bound - state.incumbent.coverage
        while self.due > 0 and not state.is_solved and not state.deadline.expired:
            self.due -= next(self._steps, math.inf)
            self.steps_done += 1
        if before < math.inf:
            self.gain += before - max(state.incumbent.bound - state.incumbent.coverage, 0)


def run_searches(state: SearchState, most_work: float = math.inf) -> tuple[int, float]:
    """Search until the gap is reached, time is up or `most_work` is done. Returns the steps and the work."""
    searches = _searches(state)
    done = 0.0
    steps = 0
    state.incumbent.report(steps, state.evaluations)
    while not state.is_solved and not state.deadline.expired and done < most_work:
        epoch = min(max(_EPOCH_SHARE * done, _SHORTEST_EPOCH), _LONGEST_EPOCH)
        kept = (done / (done + epoch)) ** _MEMORY
        done += epoch
        for search, share in zip(searches, _shares(searches), strict=True):
            search.due += share * epoch
            search.gain *= kept
            search.work = search.work * kept + share * epoch
        _advance(state, searches, epoch)
        state.exchange([search.state for search in searches[1:]])
        steps = sum(search.steps_done for search in searches)
        state.incumbent.report(steps, state.evaluations)
    return steps, done


def _searches(state: SearchState) -> list[_Search]:
    """The search for the bound, and then those for plans, each with a fork of the state."""
    head_start = max(_HEAD_START * pass_work(state.quick_pricer), _LEAST_HEAD_START)
    fork = state.fork()
    searches = [_Search(state, tighten_bound(state)), _Search(fork, find_plans(fork, head_start))]
    if state.scenario.field_rules:
        for fork in (state.fork(), state.fork()):
            searches.append(_Search(fork, chain([_LEAST_HEAD_START / 2], reheatings(fork))))
    return searches


def _shares(searches: list[_Search]) -> list[float]:
    """Each search's share of the next epoch. Those that improve a plan get none until there is one."""
    if len(searches) == 2 or searches[0].state.incumbent.plan is None:
        return [0.5, 0.5] + [0.0] * (len(searches) - 2)
    if searches[0].state.problem.move_price.per_move:
        return _PRICED_SHARES
    rates = [search.gain / (search.work + 1) + 1e-300 for search in searches]
    by_gain = 1 - sum(_LEAST_SHARES)
    return [least + by_gain * rate / sum(rates) for least, rate in zip(_LEAST_SHARES, rates, strict=True)]


def _advance(state: SearchState, searches: list[_Search], epoch: float) -> None:
    """Let the searches do the work that is due, the most first, and in threads if it is worth that."""
    jobs = [search.advance for search in sorted(searches, key=lambda search: -search.due) if search.due > 0]
    if len(jobs) > 1 and epoch >= _WORTH_A_THREAD:
        state.threads.run(jobs)
    else:
        for job in jobs:
            job()
