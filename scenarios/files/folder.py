"""A scenario folder in the clean form."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.files.cells import unguarded
from scenarios.model import ANY, SENSOR_FIELDS, Scenario


def load(folder: str | Path) -> Scenario:
    def rows(name: str) -> list[dict[str, str]]:
        path = Path(folder, f"{name}.csv")
        if not path.exists():
            return []
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def index(table: list[dict[str, str]], key: str) -> dict[str, int]:
        return {name: at for at, name in enumerate(dict.fromkeys(row[key] for row in table))}

    cells, fleet = rows("weights"), rows("sensors")
    if not cells or not fleet:
        raise InputError(f"{folder} needs weights.csv and sensors.csv")
    zones, intervals, sensors = index(cells, "zone"), index(cells, "interval"), index(fleet, "sensor")
    weights = np.zeros((len(zones), len(intervals)))
    for row in cells:
        weights[zones[row["zone"]], intervals[row["interval"]]] = float(row["weight"])
    given: dict[str, Any] = {key: [float(r[key]) for r in fleet] for key in SENSOR_FIELDS if key in fleet[0]}
    reliability = np.array([[float(row.get("reliability", 1))] * len(intervals) for row in fleet])
    for row in rows("reliability"):
        reliability[sensors[row["sensor"]], intervals[row["interval"]]] = float(row["reliability"])
    if places := {row["zone"]: row for row in rows("zones")}:
        given["geographic"] = "lat" in next(iter(places.values()))
        axes = ("lat", "lon") if given["geographic"] else ("x", "y")
        given["positions"] = [[float(places[zone][axis]) for axis in axes] for zone in zones]
    given["move_costs"] = {
        (
            sensors.get(row.get("sensor", ""), ANY),
            zones[row["from"]],
            zones[row["to"]],
            intervals.get(row.get("interval", ""), ANY),
        ): float(row["cost"])
        for row in rows("move_costs")
    }
    for key, names in (("zone", zones), ("sensor", sensors), ("interval", intervals)):
        given[f"{key}_names"] = [unguarded(name) for name in names]
    return Scenario(weights, reliability=reliability, **given)
