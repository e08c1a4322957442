"""The integer programme of section 3, through PuLP."""

import time
from typing import Literal, Self

from pydantic import Field

from scenarios.errors import InputError
from scenarios.model import Plan, Scenario, rule_names
from scenarios.plans.checker import check
from solvers.interface.incumbent import Incumbent
from solvers.interface.method import Method, Task
from solvers.interface.result import OPTIMAL_GAP, Outcome
from solvers.interface.settings import SolverSettings
from solvers.methods import greedy
from solvers.methods.decomposition import method as decomposition
from solvers.methods.decomposition.fewer_moves import seconds_to_leave, with_fewer_moves
from solvers.methods.milp.job import Job, Network, Node, largest_worth
from solvers.methods.milp.process import solve_in_subprocess
from solvers.model.bounds import matching_bound
from solvers.model.limits import has_flat_costs
from solvers.model.problem import problem_of
from solvers.model.rules import rules_of
from solvers.pricing.graph import END, GraphBudget, GraphBuilder

MAX_VARIABLES = 1_000_000  # PuLP alone takes gigabytes, and most of the default time limit, to build more.
_MOST_GRAPH_CELLS = 100_000  # Nodes x zones over the fleet; past it, the limits are rows instead.
_MOST_GRAPH_STATES = 1_000_000  # Per sensor. More states seldom merge into few enough nodes.
# Beside a far heavier cell that no plan can reach, the others sink below a back end's tolerances.
_MOST_WORTH_PER_COVERAGE = 1e3
_GRACE_SHARE = 0.03  # A back end that stops punctually gets this share of the time limit to report,
_GRACE_SECONDS = 0.2  # and so much more.


class Settings(SolverSettings):
    """The settings of `milp`."""

    time_limit: float = Field(60.0, gt=0, description="Seconds after which the best plan is returned.")
    formulation: Literal["compact", "paper"] = Field(
        "compact", description="A tight flow model, or equations (1) to (23) as printed."
    )
    backend: str = Field("HiGHS", description="Any solver that PuLP finds, by PuLP's name, or `cbc`.")

    def resolved(self) -> Self:
        """A copy with the back end under PuLP's own name. Raises `InputError` if PuLP does not find it."""
        if self.backend.lower() == "highs":
            return self.model_copy(update={"backend": "HiGHS"})
        from solvers.methods.milp.backends import find_backend

        return self.model_copy(update={"backend": find_backend(self.backend)})


def run(task: Task, settings: Settings) -> Outcome:
    """Solve the programme in a process of its own, from the better of the greedy plan and the start.

    The plan's needless moves are then taken out. Raises `InputError` if the model cannot be built, and
    `RuntimeError` if the back end fails.
    """
    scenario = task.scenario
    problem = problem_of(scenario)
    deadline = task.monitor.deadline
    _refuse_what_cannot_be_built(scenario, settings.formulation)
    incumbent = Incumbent(task.monitor, matching_bound(problem)[0])
    constructed = greedy.greedy_plan(scenario, deadline, iterations=greedy.SHORT_DESCENT)
    incumbent.nearest = constructed.nearest
    _offer(incumbent, scenario, constructed.plan)
    _offer(incumbent, scenario, task.start)
    nodes = 0
    plans = 1
    incumbent.report(nodes, plans)

    def is_over() -> bool:
        """Whether the run was stopped, or is past its time limit by more than the back end's grace."""
        return (
            deadline.is_stopped or -deadline.remaining > deadline.time_limit * _GRACE_SHARE + _GRACE_SECONDS
        )

    networks = networks_of(scenario) if settings.formulation == "compact" else None
    seconds = deadline.remaining - seconds_to_leave(task)
    job = Job(scenario, networks, settings.backend, incumbent.plan, time.monotonic() + seconds)
    for update in solve_in_subprocess(job, is_over):
        if update.error:
            raise RuntimeError(f"the {settings.backend} back end failed: {update.error}")
        # A back end's tolerances are looser than ours, and after a time-out its values may be anything.
        plans += _offer(incumbent, scenario, update.plan)
        if update.bound is not None and _is_credible(scenario, update.bound, incumbent.coverage):
            incumbent.tighten(update.bound)
        nodes = max(nodes, update.nodes)
        incumbent.report(nodes, plans)
    return with_fewer_moves(task, incumbent.outcome(nodes, plans))


def _offer(incumbent: Incumbent, scenario: Scenario, plan: Plan | None) -> bool:
    """Make a plan the incumbent if the checker finds it feasible and better, and say whether it did."""
    if plan is None:
        return False
    verdict = check(scenario, plan)
    return verdict.feasible and incumbent.update(plan, verdict.objective)


def _is_credible(scenario: Scenario, bound: float, coverage: float) -> bool:
    """Whether a back end's bound can be trusted beside a plan of this coverage.

    It cannot if it is below that coverage, or if one cell is worth so much more that tolerances hide the
    rest.
    """
    is_well_scaled = coverage <= 0 or largest_worth(scenario) <= _MOST_WORTH_PER_COVERAGE * coverage
    return is_well_scaled and bound >= coverage * (1 - OPTIMAL_GAP)


def _refuse_what_cannot_be_built(scenario: Scenario, formulation: str) -> None:
    """Raise `InputError` for the paper's formulation under field rules, or for too many variables."""
    problem = problem_of(scenario)
    horizon, zones = problem.ranking.shape
    if formulation == "paper":
        if scenario.field_rules:
            raise InputError(
                f"the paper's formulation has no {' or '.join(rule_names(scenario))}. "
                "Use formulation = 'compact', or the method 'decomposition'"
            )
        variables = len(problem.fleet) * horizon * zones * (zones + 3)
    else:
        variables = sum(
            horizon * zones * (7 + zones * (not has_flat_costs(limits))) for limits in problem.fleet
        )
        variables += horizon * len(rules_of(scenario).footprints.zones)
    if variables > MAX_VARIABLES:
        raise InputError(
            f"the {formulation} model would have about {variables:,} variables, and the limit is "
            f"{MAX_VARIABLES:,}. Use the method 'decomposition', which proves a gap at this size"
        )


def networks_of(scenario: Scenario, most_cells: int = _MOST_GRAPH_CELLS) -> list[Network]:
    """Each sensor's graph, for the compact formulation.

    `most_cells` is the whole fleet's budget of nodes x zones. A graph that would exceed it leaves limits to
    rows.
    """
    problem = problem_of(scenario)
    most_nodes = most_cells // scenario.zones
    builder = GraphBuilder(problem.fleet, scenario.crew > 0)
    networks = []
    for sensor, limits in enumerate(problem.fleet):
        graph = builder.graph_of(sensor, GraphBudget(_MOST_GRAPH_STATES, most_nodes, most_nodes))
        most_nodes -= len(graph.nodes)
        last = len(graph.nodes) - 1
        nodes = [
            Node(interval, length, is_on, awaits_crew, *(last - arc if arc > END else None for arc in arcs))
            for interval, length, _, is_on, _, awaits_crew, *arcs, _ in graph.nodes[:END:-1].tolist()
        ]
        is_flat = has_flat_costs(limits)
        networks.append(Network(nodes, is_flat, is_flat and all(graph.enforces)))
    return networks


METHOD = Method(
    "The integer programme of section 3, through PuLP.",
    Settings,
    run,
    decomposition.kernels,
    version="2",
    uses_seed=False,
    has_its_own_clock=True,
)
