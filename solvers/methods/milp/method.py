"""The integer programme of section 3, through PuLP."""

import time
from typing import Literal, Self

from pydantic import Field

from scenarios.checker import check
from scenarios.errors import InputError
from scenarios.model import Scenario, rule_names
from solvers.methods import greedy
from solvers.interface.incumbent import Incumbent
from solvers.interface.monitor import Monitor
from solvers.interface.result import OPTIMAL_GAP, Outcome
from solvers.interface.settings import SolverSettings
from solvers.model.bounds import matching_bound
from solvers.model.limits import has_flat_costs
from solvers.pricing.graph import END, GraphBudget, GraphBuilder
from solvers.model.problem import Problem, problem_of
from solvers.model.rules import rules_of
from solvers.methods.milp.job import Job, Network, Node, largest_worth
from solvers.methods.milp.process import solve_in_subprocess

MAX_VARIABLES = 1_000_000  # PuLP alone takes gigabytes, and most of the default time limit, to build more.
_MOST_GRAPH_CELLS = 100_000  # Nodes x zones over the fleet; past it, the limits are rows instead.
_MOST_GRAPH_STATES = 1_000_000  # Per sensor. More states seldom merge into few enough nodes.
# Beside a far heavier cell that no plan can reach, the others sink below a back end's tolerances.
_MOST_WORTH_PER_COVERAGE = 1e3
_GRACE_SHARE, _GRACE_SECONDS = 0.03, 0.2  # Time for a back end that stops punctually to report.


class Settings(SolverSettings):
    time_limit: float = Field(60.0, gt=0, description="Seconds after which the best plan is returned.")
    formulation: Literal["compact", "paper"] = Field(
        "compact", description="A tight flow model, or equations (1) to (23) as printed."
    )
    backend: str = Field("HiGHS", description="Any solver that PuLP finds, by PuLP's name, or `cbc`.")

    def resolved(self) -> Self:
        if self.backend.lower() == "highs":
            return self.model_copy(update={"backend": "HiGHS"})
        from solvers.methods.milp.backends import find_backend

        return self.model_copy(update={"backend": find_backend(self.backend)})


def run(scenario: Scenario, settings: Settings, seed: int, monitor: Monitor) -> Outcome:
    problem, deadline = problem_of(scenario), monitor.deadline
    _refuse_what_cannot_be_built(scenario, settings.formulation)
    start, incumbent = (
        greedy.greedy_plan(scenario, deadline, iterations=greedy.SHORT_DESCENT),
        Incumbent(monitor, matching_bound(problem)[0]),
    )
    incumbent.nearest = start.nearest
    if start.plan is not None:
        incumbent.update(start.plan, check(scenario, start.plan).objective)
    incumbent.report(nodes := 0)

    def is_over() -> bool:
        return (
            deadline.is_stopped or -deadline.remaining > deadline.time_limit * _GRACE_SHARE + _GRACE_SECONDS
        )

    networks = networks_of(problem) if settings.formulation == "compact" else None
    job, plans = Job(scenario, networks, settings.backend, start.plan, time.time() + deadline.remaining), 1
    for update in solve_in_subprocess(job, is_over):
        if update.error:
            raise RuntimeError(f"the {settings.backend} back end failed: {update.error}")
        # A back end's tolerances are looser than ours, and after a time-out its values may be anything.
        if update.plan is not None and (verdict := check(scenario, update.plan)).feasible:
            plans += incumbent.update(update.plan, verdict.objective)
        if update.bound is not None and _is_credible(scenario, update.bound, incumbent.coverage):
            incumbent.tighten(update.bound)
        incumbent.report(nodes := max(nodes, update.nodes))
    return incumbent.outcome(nodes, plans)


def _is_credible(scenario: Scenario, bound: float, coverage: float) -> bool:
    is_well_scaled = coverage <= 0 or largest_worth(scenario) <= _MOST_WORTH_PER_COVERAGE * coverage
    return is_well_scaled and bound >= coverage * (1 - OPTIMAL_GAP)


def warm_up(settings: Settings, has_field_rules: bool) -> None:
    greedy.warm_up(settings, has_field_rules)


def _refuse_what_cannot_be_built(scenario: Scenario, formulation: str) -> None:
    problem, horizon, zones = problem_of(scenario), scenario.horizon, scenario.zones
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


def networks_of(problem: Problem, most_cells: int = _MOST_GRAPH_CELLS) -> list[Network]:
    horizon, zones = problem.ranking.shape
    most_nodes = most_cells // zones
    builder, networks = GraphBuilder(problem.fleet, horizon), []
    for sensor, limits in enumerate(problem.fleet):
        graph = builder.graph_of(sensor, GraphBudget(_MOST_GRAPH_STATES, most_nodes, most_nodes))
        most_nodes -= len(graph.nodes)
        last = len(graph.nodes) - 1
        nodes = [
            Node(interval, length, is_on, *(last - arc if arc > END else None for arc in arcs))
            for interval, length, is_on, _, *arcs, _ in graph.nodes[:END:-1].tolist()
        ]
        is_flat = has_flat_costs(limits)
        networks.append(Network(nodes, is_flat, is_flat and all(graph.enforces)))
    return networks
