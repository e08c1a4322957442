"""Ideas to try against SA and the GA: a cooling schedule, a crossover, a tabu search and a mutation."""

import random
import time

import numba
import numpy as np

import solvers


def lundy_mees(progress, start, end):
    """Lundy and Mees (1986): each step is T / (1 + b T), so 1 / T rises evenly."""
    return 1 / (1 / start + progress * (1 / end - 1 / start))


def uniform(first, second, rng):
    """Uniform crossover: each sensor's schedule comes from either parent."""
    return np.where(rng.random((len(first), 1)) < 0.5, first, second)


def tabu(scenario, seed, time_limit, on_progress, candidates=50, tenure=2):
    """Tabu search: make the best of some random moves, even at a loss, and then leave that sensor alone."""
    end = time.perf_counter() + time_limit
    search = solvers.Search(scenario, seed)
    rng = random.Random(seed)
    recent = []
    while time.perf_counter() < end:
        free = [sensor for sensor in range(scenario.sensors) if sensor not in recent]
        tried = []
        for _ in range(candidates):
            first = rng.randrange(scenario.horizon)
            stop = rng.randint(first + 1, scenario.horizon)
            move = (rng.choice(free), first, stop, rng.randrange(scenario.zones))
            tried.append((search.assign(*move), move))
            search.reject()
        move = max(tried)[1]
        search.assign(*move)
        recent = [move[0], *recent][: min(tenure, scenario.sensors - 1)]
        search.replan(rng.choice([sensor for sensor in range(scenario.sensors) if sensor not in recent]))
        best_before = search.best_coverage
        search.accept()
        if search.best_coverage > best_before:
            on_progress(search.best_plan, search.evaluations)
    on_progress(search.best_plan, search.evaluations)
    return search.best_plan


@numba.njit
def adaptive(plan, rate, progress, rng):
    """Adaptive mutation: many cells at first, and one at the end. Each takes the zone of another cell."""
    sensors, horizon = plan.shape
    for _ in range(1 + int(20 * rate * (1 - progress) * plan.size)):
        sensor, interval = int(rng.random() * sensors), int(rng.random() * horizon)
        plan[sensor, interval] = plan[int(rng.random() * sensors), int(rng.random() * horizon)]
    return plan
