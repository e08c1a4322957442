"""The cells that `allowed` and `forbidden` leave open to a sensor."""

import numpy as np
from numpy.typing import NDArray

from scenarios.model.scenario import ANY, Scenario


def open_cells(scenario: Scenario, sensor: int) -> NDArray[np.bool_]:
    """Zones x horizon: True where `allowed` and `forbidden` let the sensor be on."""
    allowed, forbidden = (
        rows[(rows[:, 0] == ANY) | (rows[:, 0] == sensor), 1:]
        for rows in (scenario.allowed, scenario.forbidden)
    )
    # The extra row and column collect the index -1, which stands for any zone or interval.
    is_closed = np.zeros((scenario.zones + 1, scenario.horizon + 1), bool)
    if len(allowed):
        is_closed[:-1, ANY] = True
        is_closed[allowed[:, 0], ANY] = False
    is_closed[forbidden[:, 0], forbidden[:, 1]] = True
    return np.asarray(
        ~(is_closed[:-1, :-1] | is_closed[:-1, ANY:] | is_closed[ANY, :-1] | is_closed[ANY, ANY])
    )
