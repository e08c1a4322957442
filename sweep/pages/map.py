"""Lay out the map of a plan. There is no base map, so the page needs no network."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.model import EARTH_RADIUS_KM, Floats, Scenario
from scenarios.plans.jobs import Job
from scenarios.plans.watching import ZoneResult
from sweep.pages.stays import Stay

_WIDEST = 860
_TALLEST = 600
_MARGIN = 50
_LABEL_ROOM = 360
_FEWEST_ZONES = 40
_MOST_ZONES = 3000
_MOST_MOVES = 150
_MOST_LABELS = 80
_LETTER = 7.0
_LINE = 14
_LONGEST_LABEL = 26


class Dot(NamedTuple):
    """A zone on the map, in the picture's pixels."""

    zone: int
    x: float
    y: float
    radius: float
    is_watched: bool
    is_in_range: bool
    is_start: bool


class Label(NamedTuple):
    """A text on the map, with its SVG `text-anchor`."""

    text: str
    x: float
    y: float
    anchor: str


class Map(NamedTuple):
    """All that the plan page draws on its map, in the picture's pixels."""

    width: int
    height: float
    dots: list[Dot]
    moves: list[tuple[float, float, float, float]]
    moves_left_out: int
    ranges: list[tuple[float, float, float]]  # Centre and radius.
    labels: list[Label]
    scale_km: float
    scale_length: float


def lay_out(
    scenario: Scenario, stays: Sequence[Stay], jobs: Sequence[Job], results: Sequence[ZoneResult]
) -> Map | None:
    """Place a plan's zones, moves, ranges, labels and scale on a map. None if the zones have no positions.

    It is framed on the watched zones and their neighbours, since distant ones would squeeze them together.
    """
    if scenario.positions is None:
        return None
    places = _kilometres(scenario.positions) if scenario.geographic else scenario.positions
    is_watched = np.array([result.intervals_watched > 0 for result in results])
    covered = np.array([result.coverage for result in results])
    is_start = np.isin(np.arange(scenario.zones), scenario.start_zone)
    reaches = sorted({(stay.zone, km) for stay in stays if (km := scenario.range_km.item(stay.sensor))})
    centre = places[is_watched].mean(axis=0) if is_watched.any() else places.mean(axis=0)
    nearest = np.argsort(np.hypot(*(places - centre).T))[: _FEWEST_ZONES if is_watched.any() else None]
    framed = places[np.union1d(np.flatnonzero(is_watched | is_start | (covered > 0)), nearest)]
    # A range far beyond the field would shrink the field to a point.
    widest = np.ptp(framed, axis=0).max() / 2 or math.inf
    framed = np.vstack(
        [framed, *(places[zone] + np.array([[1], [-1]]) * min(km, widest) for zone, km in reaches)]
    )
    span = np.ptp(framed, axis=0)
    middle = (framed.min(axis=0) + framed.max(axis=0)) / 2
    km_per_pixel = float((span / [_WIDEST - 2 * _MARGIN, _TALLEST - 2 * _MARGIN]).max()) or 0.01
    width = min(_WIDEST, round(span[0] / km_per_pixel) + _LABEL_ROOM)
    height = max(200.0, span[1] / km_per_pixel + 2 * _MARGIN)
    pixels = (places - middle) / km_per_pixel * [1, -1] + [width / 2, height / 2]

    totals = scenario.weights.sum(axis=1)
    is_inside = ((pixels > 0) & (pixels < [width, height])).all(axis=1)
    order = np.lexsort((-totals, -covered, ~is_start, ~is_watched))
    zones = order[is_inside[order]][:_MOST_ZONES].tolist()
    largest = min(13.0, max(3.0, 130 / math.sqrt(len(zones))))
    radii = 2 + largest * np.sqrt(totals / (totals.max() or 1))
    dots = [
        Dot(
            zone,
            pixels[zone, 0],
            pixels[zone, 1],
            radii[zone],
            is_watched[zone],
            results[zone].intervals_in_range > 0,
            is_start[zone],
        )
        for zone in zones
    ]

    pairs = {(job.zone, job.destination): None for job in jobs if job.action == "carry"}
    moves = []
    for origin, destination in list(pairs)[:_MOST_MOVES]:
        step = pixels[destination] - pixels[origin]
        if (length := math.hypot(*step)) > radii[destination]:  # The arrow stops at the circle's edge.
            x, y = pixels[destination] - step * radii[destination] / length
            moves.append((pixels[origin, 0], pixels[origin, 1], x, y))

    power = 10.0 ** math.floor(math.log10(km_per_pixel * 160))
    scale_km = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= km_per_pixel * 160)
    labels = _labels(dots, scenario.zone_names, width, height)
    return Map(
        width,
        height,
        dots[::-1],
        moves,
        max(0, len(pairs) - _MOST_MOVES),
        [(pixels[zone, 0], pixels[zone, 1], km / km_per_pixel) for zone, km in reaches],
        labels,
        scale_km,
        scale_km / km_per_pixel,
    )


def _kilometres(positions: Floats) -> Floats:
    """Zones x 2: degrees of latitude and longitude, projected to kilometres east and north.

    Longitudes count from the first zone's, so that a field may span the date line.
    """
    latitude, longitude = np.radians(positions).T
    east = ((longitude - longitude[0] + np.pi) % (2 * np.pi) - np.pi) * np.cos(latitude.mean())
    return np.column_stack([east * EARTH_RADIUS_KM, latitude * EARTH_RADIUS_KM])


def _labels(dots: Sequence[Dot], names: Sequence[str], map_width: float, height: float) -> list[Label]:
    """Place the names of the watched and the start zones, or of all if they are few, so that none overlap.

    `dots` is in order of importance. Each name goes on the first side of its dot that is free, or is left
    out.
    """
    named = [dot for dot in dots if dot.is_watched or dot.is_start or len(dots) <= _FEWEST_ZONES][
        :_MOST_LABELS
    ]
    taken = [
        (dot.x - dot.radius, dot.y - dot.radius, dot.x + dot.radius, dot.y + dot.radius) for dot in named
    ]
    taken.append((0, height - 40, 190, height))  # The scale.
    labels = []
    for dot in named:
        name = names[dot.zone]
        text = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        width = _LETTER * len(text)
        reach = dot.radius + 2
        beside = [(left, rise - _LINE / 2) for rise in (0, -10, 10) for left in (reach, -reach - width)]
        for right, down in (*beside[:2], (-width / 2, -reach - _LINE), (-width / 2, reach), *beside[2:]):
            x = dot.x + right
            y = dot.y + down
            is_free = all(x > x2 or x + width < x1 or y > y2 or y + _LINE < y1 for x1, y1, x2, y2 in taken)
            if is_free and 0 <= x <= map_width - width and 0 <= y <= height - _LINE:
                taken.append((x, y, x + width, y + _LINE))
                # Held by the end nearest to the dot, since the text's true width is not known.
                anchor = "start" if right > 0 else "middle" if right == -width / 2 else "end"
                shift = {"start": 0, "middle": width / 2, "end": width}[anchor]
                labels.append(Label(text, x + shift, y + _LINE - 3, anchor))
                break
    return labels
