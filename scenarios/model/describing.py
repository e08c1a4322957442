"""A scenario's field rules in words, so that users can see that their tables say what they meant."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from scenarios.errors import counted
from scenarios.model.scenario import (
    ANY,
    NO_LIMIT,
    NONE,
    OFF,
    RULE_DEFAULTS,
    SENSOR_RULES,
    Scenario,
    rule_names,
)

_MOST_GROUPS = 4


def describe_rules(scenario: Scenario) -> dict[str, str]:
    """For each field rule in use, by its name, a phrase that sums up its values."""
    return {rule: _describe(scenario, rule) for rule in rule_names(scenario)}


def target_in_words(least: int | None, most: int | None) -> str:
    """A zone's limits on its watched intervals, such as "at least 24" or "3 to 8"."""
    if most is None or most >= NO_LIMIT:
        return f"at least {least:,}" if least else "any number"
    return (
        f"exactly {most:,}" if least == most else f"{least:,} to {most:,}" if least else f"at most {most:,}"
    )


def period_in_words(scenario: Scenario, period: int) -> str:
    """A period of the targets, such as "from 0 to 5"."""
    intervals = np.flatnonzero(scenario.periods[period])
    if len(intervals) in (0, scenario.horizon):
        return "in all" if len(intervals) else "of an empty period"
    span = f"from {scenario.interval_names[intervals[0]]} to {scenario.interval_names[intervals[-1]]}"
    return span if np.ptp(intervals) < len(intervals) else f"of the {len(intervals):,} that count {span}"


def _describe(scenario: Scenario, rule: str) -> str:
    """A phrase that sums up one field rule's values, such as "given for 3 sensors"."""
    if rule == "start_zone":
        return f"given for {counted(int((scenario.start_zone != NONE).sum()), 'sensor')}"
    if rule == "attended":
        sensors = counted(int(scenario.attended.sum()), "sensor")
        return f"only the crew changes {sensors}" + ", but no crew table gives its hours" * (
            "crew" not in scenario.field_rules
        )
    if rule in ("budget", "min_distance_km"):
        return f"{getattr(scenario, rule):,.12g}"
    if rule in SENSOR_RULES:
        values = getattr(scenario, rule).tolist()
        return _groups(("none" if at == RULE_DEFAULTS[rule] else f"{at:g}" for at in values), "for", "sensor")
    if rule == "crew":
        limits = ("no limit" if at == NO_LIMIT else counted(at, "move") for at in scenario.crew.tolist())
        return _groups(limits, "in", "interval")
    if rule == "targets":
        targets = map(target_in_words, scenario.min_intervals.tolist(), scenario.max_intervals.tolist())
        whole = f"intervals with a sensor: {_groups(targets, 'for', 'zone')}"
        others = (target_in_words(least, most) for least, most in scenario.targets[:, 3:].tolist())
        return (
            f"{whole}; by period or sensor: {_groups(others, 'in', 'target')}"
            if len(scenario.targets)
            else whole
        )
    if rule == "fixed":
        states = ("off" if zone == OFF else "on" for zone in scenario.fixed[:, 2].tolist())
        return _groups(states, "in", "cell")
    rows = getattr(scenario, rule)
    who = "the fleet" if (rows[:, 0] == ANY).any() else counted(len(np.unique(rows[:, 0])), "sensor")
    if rule == "coverage":
        return f"{counted(len(rows), 'pair')} from {counted(len(np.unique(rows[:, 1])), 'site')}, for {who}"
    zones = scenario.zones if (rows[:, 1] == ANY).any() else len(np.unique(rows[:, 1]))
    if rule == "allowed":
        return f"{counted(zones, 'zone')} listed, for {who}"
    intervals = scenario.horizon if (rows[:, 2] == ANY).any() else len(np.unique(rows[:, 2]))
    return f"cells in {counted(zones, 'zone')} and {counted(intervals, 'interval')}, for {who}"


def _groups(values: Iterable[str], preposition: str, noun: str) -> str:
    """The four commonest values with their counts, such as "24 for 5 sensors; none for 1 sensor"."""
    groups = [
        f"{value} {preposition} {counted(count, noun)}" for value, count in Counter(values).most_common()
    ]
    return "; ".join(groups[:_MOST_GROUPS] + ["..."] * (len(groups) > _MOST_GROUPS))
