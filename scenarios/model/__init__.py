"""The scenario, and the constants and types that its arrays use."""

from scenarios.inputs.arrays import LARGEST_VALUE, Floats
from scenarios.model.scenario import (
    ANY,
    EARTH_RADIUS_KM,
    NO_LIMIT,
    NONE,
    OFF,
    RULE_DEFAULTS,
    SENSOR_FIELDS,
    SENSOR_RULES,
    MoveKey,
    Plan,
    Scenario,
    arguments_of,
    rule_names,
)

__all__ = [
    "ANY",
    "EARTH_RADIUS_KM",
    "LARGEST_VALUE",
    "NONE",
    "NO_LIMIT",
    "OFF",
    "RULE_DEFAULTS",
    "SENSOR_FIELDS",
    "SENSOR_RULES",
    "Floats",
    "MoveKey",
    "Plan",
    "Scenario",
    "arguments_of",
    "rule_names",
]
