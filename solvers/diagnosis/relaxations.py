"""For each rule, how to drop it and how to ease it step by step."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import counted
from scenarios.model import ANY, NO_LIMIT, NONE, OFF, Scenario

_MOST_NAMED = 4  # More make a sentence unreadable.
_MOST_ROWS_TRIED = 12  # Each takes a search of its own.


class Change(NamedTuple):
    arguments: dict[str, Any]  # For `Scenario.replace`.
    description: str


class Ladder(NamedTuple):
    """Changes 1 to `steps`, each of which eases the rules at least as much as the one before."""

    steps: int
    change: Callable[[int], Change]


def without_each_rule(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """The arguments that drop each rule that can stand in a plan's way, the likeliest culprits last."""
    in_use = {
        "max_switches": (scenario.max_switches < scenario.horizon).any(),
        "lifespan": np.isfinite(scenario.lifespan).any(),
        "max_moves": (scenario.max_moves < scenario.horizon).any(),
    }
    rules: dict[str, dict[str, Any]] = {name: {name: None} for name, used in in_use.items() if used}
    for name in scenario.field_rules:
        if name not in ("range_km", "coverage", "move_time"):
            rules[name] = {name: () if name in ("allowed", "forbidden", "fixed") else None}
    if (scenario.move_time > 0).any():
        rules["move_time"] = {"move_time": np.minimum(scenario.move_time, 0)}
    return rules


def ladders(scenario: Scenario, rule: str) -> list[Ladder]:
    """Ways to ease the rule."""
    horizon, values = scenario.horizon, getattr(scenario, rule)
    if rule in ("lifespan", "max_moves", "max_switches", "max_intervals"):
        unit = scenario.active_cost.max() or 1 if rule == "lifespan" else 1
        return [Ladder(3 * horizon, lambda step: _raised(rule, values, step * unit))]
    if rule in ("min_stay", "move_time"):
        least = int(rule == "min_stay")
        return [
            Ladder(int(values.max()) - least, lambda step: _capped(rule, values, int(values.max()) - step))
        ]
    if rule == "min_intervals":
        return [
            Ladder(int(values.max()) - 1, lambda step: _capped(rule, values, int(values.max()) - step)),
            Ladder(int(np.count_nonzero(values)), lambda step: _without_lightest_targets(scenario, step)),
        ]
    if rule == "crew":
        return [
            Ladder(scenario.sensors, lambda step: _larger_crew(scenario, step)),
            _once(
                Change(
                    {"crew": np.maximum(values, 1)},
                    "a crew that can also make a move in each interval in which it makes none now",
                )
            ),
        ]
    return [_once(change) for change in _without_rows(scenario, rule)]


def _once(change: Change) -> Ladder:
    return Ladder(1, lambda step: change)


def _raised(rule: str, values: Any, more: float) -> Change:
    raised = np.where(values < NO_LIMIT, values + more, np.inf)
    return Change({rule: raised}, f"a {rule} that is higher by {more:g}")


def _capped(rule: str, values: Any, most: int) -> Change:
    return Change({rule: np.minimum(values, most)}, f"a {rule} of at most {most}")


def _larger_crew(scenario: Scenario, more: int) -> Change:
    crew = np.where(scenario.crew > 0, np.minimum(scenario.crew, scenario.sensors) + more, 0)
    return Change({"crew": crew}, f"{counted(more, 'more move')} in each interval in which the crew works")


def _without_lightest_targets(scenario: Scenario, count: int) -> Change:
    least = scenario.min_intervals.copy()
    is_installed = np.isin(np.arange(scenario.zones), scenario.start_zone)
    zones = np.lexsort((scenario.weights.sum(axis=1), is_installed, least == 0))[:count]
    least[zones] = 0
    names = ", ".join(scenario.zone_names[zone] for zone in zones[:_MOST_NAMED])
    more = f" and {count - _MOST_NAMED} more" if count > _MOST_NAMED else ""
    return Change({"min_intervals": least}, f"no min_intervals for {counted(count, 'zone')} ({names}{more})")


def _without_rows(scenario: Scenario, rule: str) -> list[Change]:
    """From the smallest change to the largest: one row, one sensor's rows, the whole rule."""
    rows, changes = getattr(scenario, rule), []
    if rule == "start_zone":
        for sensor in np.flatnonzero(rows != NONE)[:_MOST_ROWS_TRIED]:
            others = np.where(np.arange(len(rows)) == sensor, NONE, rows)
            changes.append(Change({rule: others}, f"no start_zone for {scenario.sensor_names[sensor]}"))
        return [*changes, Change({rule: None}, "no start_zone at all")]
    if rule != "allowed":  # A row of `allowed` eases the rule.
        for index, row in enumerate(rows.tolist() if len(rows) <= _MOST_ROWS_TRIED else ()):
            changes.append(Change({rule: np.delete(rows, index, 0)}, f"no {_row_text(scenario, rule, row)}"))
    for sensor in np.unique(rows[rows[:, 0] != ANY, 0])[:_MOST_ROWS_TRIED]:
        described = f"no rows of {rule} for {scenario.sensor_names[sensor]}"
        changes.append(Change({rule: rows[rows[:, 0] != sensor]}, described))
    return [*changes, Change({rule: ()}, f"no {rule} table")]


def _row_text(scenario: Scenario, rule: str, row: list[int]) -> str:
    sensor, zone, interval = row if rule == "forbidden" else (row[0], row[2], row[1])
    parts = [
        "any sensor" if sensor == ANY else scenario.sensor_names[sensor],
        scenario.zone_names[zone] if zone != OFF else "off" if rule == "fixed" else "any zone",
        "any interval" if interval == ANY else f"interval {scenario.interval_names[interval]}",
    ]
    return f"{rule} row for {', '.join(parts)}"
