"""A user's solver that does nothing, so that a run is all overhead."""

import numpy as np

from scenarios.model import Plan, Scenario


def plan(scenario: Scenario, iterations: int) -> Plan:
    return np.full((scenario.sensors, scenario.horizon), -1)
