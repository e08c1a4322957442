"""Settings that are valid, and yet can change no run."""

import json
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from solvers.interface.method import Idle
from sweep.spec.grid import Grid, ScenarioPoint, SolverPoint, canonical_json

_MOST_VALUES = 4


def idle_in_block(given: Collection[str], points: Sequence[ScenarioPoint | SolverPoint]) -> Iterator[str]:
    """A sentence for each of the `given` keys that has no effect at any of the block's points."""
    everywhere = _idle_at(points[0]) if points else []
    for point in points[1:]:
        if everywhere:
            here = _idle_at(point)
            everywhere = [idle for idle in everywhere if idle in here]
    for keys, cause in everywhere:
        yield from (f"'{key}' has no effect, since {cause}" for key in keys if key in given)


def _idle_at(point: ScenarioPoint | SolverPoint) -> list[Idle]:
    """The settings that have no effect at this point, with their causes. Empty for a user's solver."""
    if isinstance(point, SolverPoint):
        return list(point.built_in.idle_settings(point.parsed)) if point.built_in else []
    settings = json.loads(point.params)
    idle = []
    if 0 in (settings.get("max_moves"), settings.get("moves_share")):
        idle.append(Idle(("move_cost", "move_time", "crew"), "no sensor may move"))
    if 0 in (settings.get("max_switches"), settings.get("switches_share")):
        idle.append(Idle(("switch_cost",), "no sensor may switch"))
    return idle


def in_effect(point: SolverPoint, scenarios: Collection[ScenarioPoint]) -> dict[str, Any]:
    """A point's settings as they act on these scenarios. Points for which these are equal do the same."""
    settings = point.settings
    if point.built_in is None:
        return settings
    parsed = point.parsed
    sizes = sorted({(scenario.sensors, scenario.horizon) for scenario in scenarios})
    by_size = [point.built_in.in_effect(parsed, *size) for size in sizes]
    settings |= {key: [values[key] for values in by_size] for key in by_size[0]}
    idle = {key for keys, _ in point.built_in.idle_settings(parsed) for key in keys}
    return {key: value for key, value in settings.items() if key not in idle}


def alike_points(grid: Grid) -> Iterator[str]:
    """A sentence for each method that has points which differ only in values that do the same."""
    sizes = list({(point.sensors, point.horizon): point for point in grid.scenarios}.values())
    groups: dict[tuple[str, str], list[SolverPoint]] = {}
    for point in grid.solvers:
        if point.built_in:
            groups.setdefault((point.method, canonical_json(in_effect(point, sizes))), []).append(point)
    largest: dict[str, list[SolverPoint]] = {}
    for (method, _), points in groups.items():
        largest[method] = max(largest.get(method, []), points, key=len)
    for method, points in largest.items():
        if len(points) > 1:
            yield (
                f"{len(points):,} points of {method} do the same on these scenarios, so any difference "
                f"between them is chance: {_differences(points)}"
            )


def _differences(points: Sequence[SolverPoint]) -> str:
    """A text with the first few values of each setting in which the points differ: "a = 1, 2; b = 3, 4"."""
    settings = [point.settings for point in points]
    texts = []
    for key in dict.fromkeys(key for given in settings for key in given):
        values = list(dict.fromkeys(str(given.get(key, "not set")) for given in settings))
        if len(values) > 1:
            texts.append(
                f"{key} = {', '.join(values[:_MOST_VALUES])}{', ...' * (len(values) > _MOST_VALUES)}"
            )
    return "; ".join(texts)


def idle_in_header(grid: Grid) -> Iterator[str]:
    """A sentence for each key at the top of the spec that has no effect."""
    is_generated = any(point.source is None for point in grid.scenarios)
    if grid.instances > 1 and not is_generated:
        yield "'instances' has no effect, since every scenario comes from a path. 'repeats' runs each again"
    methods = {point.method: point.built_in for point in grid.solvers}
    # A user's solver may draw from the global generators, which each run seeds.
    if any(built_in is None or built_in.uses_seed for built_in in methods.values()):
        return
    names = ", ".join(methods)
    if grid.repeats > 1:
        yield f"'repeats' only does the same run again, since no method here uses a seed ({names})"
    if grid.seed and not is_generated and not any(spread["is_sampled"] for spread in grid.spreads):
        yield f"'seed' has no effect, since no scenario is generated and no method here uses a seed ({names})"
