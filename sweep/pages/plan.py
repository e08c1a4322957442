"""A page that shows one plan."""

import math
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from scenarios.files import JobList
from scenarios.model import NO_LIMIT, OFF, Scenario
from scenarios.model.describing import describe_rules, target_in_words
from scenarios.plans.checker import ENERGY_TOLERANCE, as_plan, check, price_of
from scenarios.plans.watching import purchases, sensor_coverage, zone_results
from solvers.interface.result import relative_gap
from sweep.pages.heat import heat_image, heat_key
from sweep.pages.map import lay_out
from sweep.pages.rendering import write_page
from sweep.pages.stays import Stay, shared_cells, stays_of

# Past these a browser slows down, so the page says what it leaves out.
_MOST_SENSORS = 500
_MOST_ZONES = 400
_MOST_STAYS = 10_000
_MOST_JOBS = 20_000
_MOST_VIOLATIONS = 50
_WIDTH = 900  # Of the timeline on a laptop, in pixels.


def write_plan_page(
    scenario: Scenario, plan: ArrayLike, path: str | Path, bound: float | None = None, gain: str | None = None
) -> None:
    """Draw a plan, feasible or not, in one HTML file that needs no other.

    `bound` is a proven upper bound on coverage, for the gap. `gain` is a sentence that compares it with the
    simple plan.
    """
    cells = as_plan(scenario, plan)
    verdict = check(scenario, cells)
    shared = shared_cells(cells)
    every_stay = chain.from_iterable(stays_of(cells, sensor, shared) for sensor in range(scenario.sensors))
    stays = list(islice(every_stay, _MOST_STAYS))
    is_cut = next(every_stay, None) is not None
    sensors = min(_MOST_SENSORS, stays[-1].sensor + 1 if is_cut else scenario.sensors)

    results = zone_results(scenario, cells)
    job_list = JobList(scenario, cells)
    jobs = job_list.jobs
    covered = np.array([result.coverage for result in results])
    visits = np.array([result.intervals_watched for result in results])
    zones = np.lexsort((-scenario.weights.sum(axis=1), -covered, visits == 0))[:_MOST_ZONES].tolist()
    missed = [zone for zone, result in enumerate(results) if result.target_met is False]
    by_sensor: dict[int, list[Stay]] = {sensor: [] for sensor in range(sensors)}
    by_zone: dict[int, list[Stay]] = {zone: [] for zone in zones}
    for stay in stays:
        by_sensor.get(stay.sensor, []).append(stay)
        by_zone.get(stay.zone, []).append(stay)

    write_page(
        Path(path),
        "plan.html",
        scenario=scenario,
        verdict=verdict,
        violations=verdict.violations[:_MOST_VIOLATIONS],
        bound=bound,
        gap=None if bound is None else relative_gap(verdict.objective, bound),
        total_weight=float(scenario.weights.sum()),
        sensors_used=int((cells != OFF).any(axis=1).sum()),
        zones_watched=np.count_nonzero(visits),
        sensor_coverage=sensor_coverage(scenario, cells),
        results=results,
        listed_zones=list(dict.fromkeys([*missed, *zones]))[:_MOST_ZONES],
        target_in_words=target_in_words,
        rules=describe_rules(scenario),
        gain=gain,
        bought=purchases(scenario, cells),
        price=price_of(scenario, cells),
        days=job_list.days(jobs[:_MOST_JOBS]),
        jobs_left_out=len(jobs[_MOST_JOBS:]),
        speed_warning=job_list.speed_warning(),
        carries=[job for job in jobs if job.action == "carry"],
        no_limit=NO_LIMIT,
        tolerance=ENERGY_TOLERANCE,
        stays=stays,
        is_cut=is_cut,
        by_sensor=by_sensor,
        by_zone=by_zone,
        tick_step=_tick_step(scenario),
        heat=heat_image(scenario.weights[zones]),
        heat_key=heat_key(float(scenario.weights[zones].max())),
        map=lay_out(scenario, stays, jobs, results),
    )


def _tick_step(scenario: Scenario) -> int:
    """The intervals between the labels of the timeline, so that each name has room."""
    room = 7 * min(24, max(map(len, scenario.interval_names))) + 14
    step = math.ceil(room * scenario.horizon / _WIDTH)
    # Steps that divide a day, for the many horizons that are made of days.
    return next((nice for nice in (1, 2, 3, 4, 6, 12) if nice >= step), math.ceil(step / 24) * 24)
