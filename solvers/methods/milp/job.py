"""What goes to the solving process, and what comes back."""

from typing import NamedTuple

from scenarios.model import Plan, Scenario


class Node(NamedTuple):
    """A node of a sensor's graph (see `solvers.pricing.graph`). An arc is a node's index, or None."""

    interval: int
    length: int
    is_on: bool
    awaits_crew: bool
    keep: int | None
    flip: int | None
    move: int | None


class Network(NamedTuple):
    """A sensor's graph, in which its schedules are paths."""

    nodes: list[Node]  # The first is the start, and every arc leads to a higher index.
    is_flat: bool  # Whether all its moves cost the same.
    is_exact: bool  # Whether its paths obey every limit.


class Job(NamedTuple):
    """A scenario to solve, and how."""

    scenario: Scenario
    networks: list[Network] | None  # None asks for the paper's formulation.
    backend: str
    start: Plan | None
    deadline: float  # As `time.monotonic()`, which all the processes of a machine share.


class Update(NamedTuple):
    """A message from the solving process: a better plan, a better bound, an error, or the end."""

    plan: Plan | None = None
    bound: float | None = None  # Minus infinity if the model has no solution.
    nodes: int = 0
    error: str | None = None
    is_last: bool = False


def largest_worth(scenario: Scenario) -> float:
    """The most that one sensor covers in one cell: the largest weight x reliability, as in the objective."""
    return float((scenario.weights.max(axis=0) * scenario.reliability.max(axis=0)).max())
