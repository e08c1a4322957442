"""Our four kinds of move, on plain Python values, which is the fastest that Python gets at this grain."""

from collections.abc import Sequence
from random import random

import numpy as np

from scenarios import Scenario

OFF = -1


class Neighbours:
    def __init__(self, scenario: Scenario) -> None:
        self.sensors = scenario.sensors
        self.horizon = scenario.horizon
        self._ranking = np.argsort(-scenario.weights.T).tolist()
        self._length = (
            np.minimum(scenario.lifespan // scenario.active_cost, self.horizon).astype(int).tolist()
        )

    def redraw(self, sensor: int, schedule: Sequence[int]) -> list[int]:
        """Relocate a stay or a part of it, retime the sensor, or start it over."""
        horizon = self.horizon
        kind = random()
        new = list(schedule)
        interval = int(random() * horizon)
        zone = self._ranking[interval][int(random() ** 2 * len(self._ranking[0]))]
        on = [cell for cell in range(horizon) if new[cell] != OFF]
        if kind > 0.85 or not on:
            length = self._length[sensor]
            start = int(random() * (horizon - length + 1))
            return [OFF] * start + [zone] * length + [OFF] * (horizon - length - start)
        picked = on[int(random() * len(on))]
        if kind < 0.55:
            first = picked if kind < 0.1 else 0
            last = picked if kind > 0.45 else horizon
            for cell in on:
                if first <= cell <= last and schedule[cell] == schedule[picked]:
                    new[cell] = zone
            return new
        end, step, other_end = (on[0], -1, on[-1]) if random() < 0.5 else (on[-1], 1, on[0])
        if kind < 0.75:
            new[other_end] = OFF
        if kind > 0.6 and 0 <= end + step < horizon:
            new[end + step] = schedule[end]
        return new
