"""The paper's random scenarios (sections 5.1 and 5.4)."""

import hashlib
from typing import Self

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.generating.fleet import FleetChanges, change_fleet, nearest_whole
from scenarios.inputs.limits import check_size
from scenarios.inputs.settings import ImpossibleError, whole_number
from scenarios.model import Floats, Scenario


class Recipe(FleetChanges):
    """The settings of a generated scenario: its size, its weights' range and any changes to its fleet."""

    zones: int = Field(ge=1, description="Number of zones.")
    sensors: int = Field(ge=1, description="Number of sensors.")
    horizon: int = Field(ge=1, description="Number of intervals.")
    weight_min: float = Field(0.0, ge=0, le=1e15, description="Lower end of the weights' range.")
    weight_max: float = Field(200.0, ge=0, le=1e15, description="Upper end of the weights' range.")

    def resolved(self) -> Self:
        """These settings, unless they cannot make a scenario.

        Refused are too large a size, a `range_km`, a `weight_min` above `weight_max`, and what `FleetChanges`
        refuses.
        """
        check_size(self.zones, self.sensors, self.horizon)
        for key in ("range_km", "min_distance_km"):
            if getattr(self, key):
                raise InputError(f"{key} needs positions, which generated zones do not have")
        if self.weight_min > self.weight_max:
            raise ImpossibleError("weight_min is above weight_max")
        return super().resolved()


def generate(zones: int, sensors: int, horizon: int, seed: int = 0, **settings: float) -> Scenario:
    """Draw a random scenario with the paper's distributions.

    Args:
        zones: The number of zones.
        sensors: The number of sensors.
        horizon: The number of intervals.
        seed: The same seed gives the same scenario.
        **settings: Other keys of a spec's `[[scenario]]` block, such as `lifespan` or `weight_max`.

    Returns:
        The scenario.

    Raises:
        InputError: A setting is unknown, out of its range or at odds with another, or the size is too large.

    Examples:
        >>> scenarios.generate(10, 2, 12, lifespan=6).lifespan.tolist()
        [6.0, 6.0]
    """
    recipe = Recipe.parse({"zones": zones, "sensors": sensors, "horizon": horizon, **settings})
    seed = whole_number("seed", seed)

    def per_sensor(quantity: str) -> Floats:
        """A draw from U(0, 1) for each sensor, which the seed and the quantity's name decide."""
        return _uniform(seed, quantity, recipe.sensors, 1)[:, 0]

    lifespan = 1 + np.floor(per_sensor("lifespan") * recipe.horizon)
    if recipe.lifespan is not None:
        lifespan[:] = recipe.lifespan
    if recipe.lifespan_share is not None:
        lifespan[:] = nearest_whole(recipe.lifespan_share * recipe.horizon)
    spread = recipe.weight_max - recipe.weight_min
    drawn = Scenario(
        recipe.weight_min + spread * _uniform(seed, "weight", recipe.zones, recipe.horizon),
        reliability=_uniform(seed, "reliability", recipe.sensors, recipe.horizon),
        lifespan=lifespan,
        max_moves=1 + np.floor(per_sensor("max_moves") * np.floor(lifespan)),
        max_switches=1 + np.floor(per_sensor("max_switches") * np.floor(lifespan)),
        # The paper says only that the cost is "based on the lifespan".
        move_cost=per_sensor("move_cost") * lifespan / 8,
    )
    return change_fleet(drawn, recipe)


def _uniform(seed: int, quantity: str, rows: int, columns: int) -> Floats:
    """Rows x columns of draws from U(0, 1), each by SplitMix64 of (seed, quantity, row, column).

    A draw depends on nothing else, so scenarios that differ in one setting or size are paired, and no NumPy
    release can change them. Result folders depend on these values: never change them.
    """
    key = int.from_bytes(hashlib.blake2b(f"{seed} {quantity}".encode(), digest_size=8).digest())
    cell = (np.arange(rows, dtype=np.uint64)[:, None] << 32) + np.arange(columns, dtype=np.uint64)
    bits = cell * np.uint64(0x9E3779B97F4A7C15) + np.uint64(key)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(((bits ^ (bits >> 31)) >> 11) * 2.0**-53, dtype=np.float64)
