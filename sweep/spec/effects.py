"""Settings that are valid, and yet can change no run."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from solvers.search.cooling import paper_iterations
from sweep.spec.grid import Grid, ScenarioPoint, SolverPoint
from sweep.spec.user_solvers import UserSolver

_DRAW_NOTHING = ("greedy", "milp")


class _Rule(NamedTuple):
    methods: tuple[str | None, ...]  # None stands for a scenario.
    keys: tuple[str, ...]
    applies: Callable[[Mapping[str, Any]], bool]
    cause: str


def _schedule_length(settings: Mapping[str, Any]) -> float:
    if settings.get("schedule") != "paper":
        return float("inf")
    return paper_iterations(settings["beta_start"], settings["beta_final"], settings["heating_rate"])


def _last_iteration(settings: Mapping[str, Any]) -> float:
    return float(min(settings.get("iterations", float("inf")), _schedule_length(settings)))


_RULES = (
    # `bc` also picks the parents, and the other starts cross the first population.
    _Rule(
        ("ga",),
        ("crossover",),
        lambda point: (
            point["crossover_rate"] == 0 and point["crossover"] != "bc" and point["init"] == "random"
        ),
        "crossover_rate is 0",
    ),
    _Rule(
        ("ga",),
        ("crossover", "crossover_rate", "mutation_rate"),
        lambda point: point.get("iterations") == 0 and point["init"] == "random",
        "iterations is 0",
    ),
    _Rule(
        ("sa",),
        ("schedule", "candidates", "temperature_start", "temperature_end", "beta_start", "beta_final"),
        lambda point: point.get("iterations") == 0,
        "iterations is 0",
    ),
    _Rule(
        ("ga", "sa"),
        ("stall",),
        lambda point: point.get("stall", -1) >= _last_iteration(point),
        "the run ends within that many iterations anyway",
    ),
    _Rule(
        ("sa",),
        ("iterations",),
        lambda point: point.get("iterations", 0) > _schedule_length(point),
        "the paper's schedule ends sooner",
    ),
    _Rule(
        ("sa",),
        ("schedule",),
        lambda point: point.get("temperature_start", 0) == point.get("temperature_end"),
        "the temperature starts where it ends",
    ),
    _Rule(
        (None,),
        ("move_cost", "move_time", "crew"),
        lambda point: 0 in (point.get("max_moves"), point.get("moves_share")),
        "no sensor may move",
    ),
    _Rule(
        (None,),
        ("switch_cost",),
        lambda point: 0 in (point.get("max_switches"), point.get("switches_share")),
        "no sensor may switch",
    ),
)


def idle_in_block(given: Collection[str], points: Sequence[ScenarioPoint | SolverPoint]) -> Iterator[str]:
    """The `given` keys that have no effect at any of the block's points."""

    def applies(rule: _Rule, point: ScenarioPoint | SolverPoint) -> bool:
        return getattr(point, "method", None) in rule.methods and rule.applies(json.loads(point.params))

    for rule in _RULES:
        keys = [key for key in rule.keys if key in given]
        if keys and points and all(applies(rule, point) for point in points):
            yield from (f"'{key}' has no effect, since {rule.cause}" for key in keys)


def idle_in_header(grid: Grid, user_solvers: Mapping[str, UserSolver]) -> Iterator[str]:
    is_generated = any(point.source is None for point in grid.scenarios)
    if grid.instances > 1 and not is_generated:
        yield "'instances' has no effect, since every scenario comes from a path. 'repeats' runs each again"
    methods = list(dict.fromkeys(point.method for point in grid.solvers))
    if any(user_solvers[m].takes("seed") if m in user_solvers else m not in _DRAW_NOTHING for m in methods):
        return
    names = ", ".join(methods)
    if grid.repeats > 1:
        yield f"'repeats' only does the same run again, since no method here uses a seed ({names})"
    if grid.seed and not is_generated and not any(spread["is_sampled"] for spread in grid.spreads):
        yield f"'seed' has no effect, since no scenario is generated and no method here uses a seed ({names})"
