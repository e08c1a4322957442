"""The command that shows how a scenario's tables are read."""

import json
from typing import TYPE_CHECKING

from sweep.cli import options, tables
from sweep.console.display import printable

if TYPE_CHECKING:
    from scenarios.model import Scenario

_MOST_SENSORS = 20
_HEADINGS = {
    "lifespan": "lifespan",
    "max_moves": "moves",
    "max_switches": "switches",
    "active_cost": "cost on",
    "move_cost": "per move",
    "move_cost_per_km": "per km",
    "switch_cost": "per switch",
}


def inspect(folder: options.ScenarioFolder, as_json: options.Json = False) -> None:
    """Show how a scenario was read."""
    from scenarios.files import understand
    from scenarios.model.describing import describe_rules

    scenario, sources, _ = understand(folder)
    notes = [note for source in sources for note in source.notes]
    sizes = {"zones": scenario.zones, "sensors": scenario.sensors, "horizon": scenario.horizon}
    total = float(scenario.weights.sum())
    rules = describe_rules(scenario)
    if as_json:
        facts = {"total_weight": total, "scenario_id": scenario.id, "notes": notes, "rules": rules}
        print(json.dumps(sizes | facts))
        return
    print(
        f"{scenario.zones:,} zones, {scenario.sensors:,} sensors, {scenario.horizon:,} intervals; "
        f"total weight {tables.number(total)}"
    )
    for what, names in (("Zones", scenario.zone_names), ("Intervals", scenario.interval_names)):
        shown = names if len(names) <= 6 else [*names[:3], "...", *names[-2:]]
        print(printable(f"{what}: {', '.join(shown)}"))
    print(printable("\n".join(notes)))
    _print_fleet(scenario)
    for rule, sentence in rules.items():
        print(f"{rule}: {sentence}")


def _print_fleet(scenario: "Scenario") -> None:
    """Print a table of the first sensors, with each one's mean reliability, limits, costs and rules."""
    from scenarios.model import NO_LIMIT, SENSOR_RULES

    values = {"reliability": scenario.reliability.mean(axis=1)}
    values |= {heading: getattr(scenario, name) for name, heading in _HEADINGS.items()}
    values |= {rule: getattr(scenario, rule) for rule in SENSOR_RULES if rule in scenario.field_rules}

    def shown(heading: str, value: float) -> str:
        """A value as the text of a cell under this heading; "-" for none or no limit."""
        if not 0 <= value < NO_LIMIT:
            return "-"
        if heading == "attended":
            return "yes" if value else "no"
        return scenario.zone_names[int(value)] if heading == "start_zone" else f"{value:.4g}"

    rows = [
        (name, *(shown(heading, column[sensor]) for heading, column in values.items()))
        for sensor, name in enumerate(scenario.sensor_names[:_MOST_SENSORS])
    ]
    tables.print_table(("sensor", *values), rows)
    if scenario.sensors > len(rows):
        print(f"and {scenario.sensors - len(rows):,} more sensors")
