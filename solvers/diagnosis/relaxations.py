"""For each rule, how to drop it and how to ease it step by step."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import counted
from scenarios.model import ANY, NO_LIMIT, NONE, OFF, Plan, Scenario
from scenarios.model.describing import period_in_words
from scenarios.plans.checker import ENERGY_TOLERANCE, check_cells, intervals_watched, price_of

_MOST_NAMED = 4  # More make a sentence unreadable.
_TENTHS = 10
_LIFTED = 1 << 62  # The step at which a limit is gone.
_MOST_ROWS_TRIED = 12  # Each takes a search of its own.


class Change(NamedTuple):
    """A change to a scenario, and the words that describe it to the user."""

    arguments: dict[str, Any]  # For `Scenario.replace`.
    description: str


class Ladder(NamedTuple):
    """Changes 1 to `steps`, each of which eases the rules at least as much as the one before."""

    steps: int
    change: Callable[[int], Change]
    # For a limit on each sensor or zone: the least step that would allow this plan.
    step_for: Callable[[Plan], int] | None = None


def without_each_rule(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """For each rule that can stand in a plan's way, the arguments of `Scenario.replace` that drop it.

    Only the rules that the scenario uses are listed, the likeliest culprits last.
    """
    in_use = {
        "max_switches": (scenario.max_switches < scenario.horizon).any(),
        "lifespan": np.isfinite(scenario.lifespan).any(),
        "max_moves": (scenario.max_moves < scenario.horizon).any(),
    }
    rules: dict[str, dict[str, Any]] = {name: {name: None} for name, used in in_use.items() if used}
    for name in scenario.field_rules:
        if name not in ("range_km", "coverage", "move_time", "periods", "price", "service_every"):
            rules[name] = {name: () if name in ("allowed", "forbidden", "fixed", "targets") else None}
    if (scenario.move_time > 0).any():
        rules["move_time"] = {"move_time": np.minimum(scenario.move_time, 0)}
    return rules


def ladders(scenario: Scenario, rule: str) -> list[Ladder]:
    """The ways to ease a rule, each as a ladder of growing changes."""
    values = getattr(scenario, rule)
    if rule in ("lifespan", "max_moves", "max_switches", "max_intervals", "budget"):
        return [_raising(scenario, rule)]
    if rule == "attended":
        return [_once(Change({rule: None}, "sensors that are not attended"))]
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
    if rule == "min_distance_km":
        return [
            Ladder(_TENTHS, lambda step: _capped(rule, values, float(f"{values * (1 - step / _TENTHS):.3g}")))
        ]
    if rule == "targets":
        return [_once(change) for change in _without_periods(scenario)]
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
    """A ladder with this change as its only step."""
    return Ladder(1, lambda step: change)


def _raising(scenario: Scenario, rule: str) -> Ladder:
    """The ladder that raises a limit by the same amount for all, and as its last step lifts it."""
    limits = getattr(scenario, rule)
    unit = _energy_unit(scenario) if rule == "lifespan" else 1

    def change(step: int) -> Change:
        """The change that raises every limit by `step` units, or at the last step lifts them."""
        raised = np.where((limits < NO_LIMIT) & (step < _LIFTED), limits + step * unit, np.inf)
        return Change({rule: raised}, f"a {rule} that is higher by {step * unit:.12g}")

    def step_for(plan: Plan) -> int:
        """The least step that allows the plan. It is 0 or less if the plan keeps the limits already."""
        _, moves, switches, energy = np.array(check_cells(scenario, plan).usage).T
        used = {
            "lifespan": energy - ENERGY_TOLERANCE,
            "max_moves": moves,
            "max_switches": switches,
            "max_intervals": intervals_watched(scenario, plan),
            "budget": price_of(scenario, plan),
        }
        return math.ceil(float((used[rule] - limits).max()) / unit)

    return Ladder(_LIFTED, change, step_for)


def _energy_unit(scenario: Scenario) -> float:
    """The step in which a lifespan is raised: 1, or the least cost above 0 if that is less.

    That cost is rounded down to a power of ten.
    """
    costs = np.concatenate([scenario.active_cost, scenario.move_cost, scenario.switch_cost])
    return float(10.0 ** math.floor(math.log10(costs[costs > 0].min(initial=1.0))))


def _capped(rule: str, values: Any, most: float) -> Change:
    """The change that lowers each of the rule's values to at most `most`."""
    return Change({rule: np.minimum(values, most)}, f"a {rule} of at most {most:.12g}")


def _larger_crew(scenario: Scenario, more: int) -> Change:
    """The change that allows `more` further moves in each interval in which the crew works."""
    crew = np.where(scenario.crew > 0, np.minimum(scenario.crew, scenario.sensors) + more, 0)
    return Change({"crew": crew}, f"{counted(more, 'more move')} in each interval in which the crew works")


def _without_lightest_targets(scenario: Scenario, count: int) -> Change:
    """The change that drops `count` targets: the lightest zones' first, and start zones' last."""
    least = scenario.min_intervals.copy()
    is_installed = np.isin(np.arange(scenario.zones), scenario.start_zone)
    zones = np.lexsort((scenario.weights.sum(axis=1), is_installed, least == 0))[:count]
    least[zones] = 0
    names = ", ".join(scenario.zone_names[zone] for zone in zones[:_MOST_NAMED])
    more = f" and {count - _MOST_NAMED} more" if count > _MOST_NAMED else ""
    return Change({"min_intervals": least}, f"no min_intervals for {counted(count, 'zone')} ({names}{more})")


def _without_periods(scenario: Scenario) -> list[Change]:
    """The changes that drop the targets of one period, and then all those by period or sensor."""
    rows = scenario.targets
    changes = [
        Change(
            {"targets": rows[rows[:, 2] != period]},
            f"no targets for the intervals {period_in_words(scenario, period)}",
        )
        for period in np.flatnonzero(~scenario.periods.all(axis=1))[:_MOST_ROWS_TRIED]
    ]
    return [*changes, Change({"targets": ()}, "no targets by period or sensor")]


def _without_rows(scenario: Scenario, rule: str) -> list[Change]:
    """The changes that drop part of a rule, smallest first: one row, one sensor's rows, the whole rule."""
    rows = getattr(scenario, rule)
    changes = []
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
    """Describe a row of `forbidden` or `fixed` with the scenario's names."""
    if rule == "forbidden":
        sensor, zone, interval = row
    else:
        sensor, interval, zone = row
    no_zone = "off" if rule == "fixed" else "any zone"
    parts = [
        "any sensor" if sensor == ANY else scenario.sensor_names[sensor],
        no_zone if zone == OFF else scenario.zone_names[zone],
        "any interval" if interval == ANY else f"interval {scenario.interval_names[interval]}",
    ]
    return f"{rule} row for {', '.join(parts)}"
