"""Lower the bound by subgradient steps on the prices."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from scenarios.model import Floats, Plan
from solvers.decomposition.quotes import Quoter
from solvers.decomposition.standing import Standing

import os

_MEMORY = float(
    os.environ.get("MEM", 0.7)
)  # Share of the last direction that the next one keeps; it damps the zigzag.
_SHORTEST_STEP = float(os.environ.get("SS", 0.01))
_PAT = float(os.environ.get("PAT", 1))
_PLANS_HANDED_ON = 30


def descend(standing: Standing) -> Iterator[float]:
    quoter = Quoter(standing, obeys=False)
    patience = _PAT * min(5 + len(standing.plan) // 2, 40)
    prices, direction = standing.prices / 2, np.zeros_like(standing.prices)
    step, idle, best = 1.0, 0, np.inf
    recent: deque[Plan] = deque(maxlen=_PLANS_HANDED_ON)
    while step > _SHORTEST_STEP:
        if standing.suggested_prices:
            suggested = standing.suggested_prices.pop()
            quote = quoter.quote(suggested, tunings=5)
            standing.offer_bound(quote.bound, suggested)
            if quote.bound < best:
                prices = suggested
            yield quote.work
        quote = quoter.quote(prices)
        standing.offer_bound(quote.bound, prices)
        recent.append(quote.schedules)
        yield quote.work

        idle = 0 if quote.bound < best - 0.002 * (quote.bound - standing.coverage) else idle + 1
        best = min(best, quote.bound)
        if idle >= patience:
            step, idle = step / 2, 0
        direction = _MEMORY * direction + (1 - _MEMORY) * (_crowd(quote.schedules, prices.shape[1]) - 1)
        direction[(prices == 0) & (direction < 0)] = 0
        length = float(np.einsum("ij,ij", direction, direction))
        # Polyak's step, aimed at the best plan's coverage.
        prices = np.maximum(prices + direction * (step * (best - standing.coverage) / max(length, 1.0)), 0)
    exact = standing.pricer.shapes["is_exact"][:, None]
    standing.suggested_plans += [np.where(exact, schedules, standing.plan) for schedules in recent]


def _crowd(schedules: Plan, zones: int) -> Floats:
    horizon = schedules.shape[1]
    cells = schedules + (1 + np.arange(horizon) * (zones + 1))
    return (
        np.bincount(cells.ravel(), minlength=horizon * (zones + 1)).reshape(horizon, -1)[:, 1:].astype(float)
    )
