"""Turn prices into plans.

Sensors take turns and may share a cell at a penalty. Shared cells get dearer and idle ones cheaper, and the
penalty grows until everyone has given way. Each negotiation goes slower than the last.
"""

from collections.abc import Iterator

import numpy as np

from solvers.decomposition.standing import Standing
from solvers.pricing.schedule import COLD_TUNINGS
from solvers.pricing.turns import Table, exclusive_table, take_turns

import os

_FIRST_PENALTY, _LAST_PENALTY = (
    float(os.environ.get("P0", 0.003)),
    float(os.environ.get("P1", 0.1)),
)  # Shares of a typical cell's coverage.
_PRICE_STEP = float(os.environ.get("PS", 0.3))
_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 2000


def negotiate(standing: Standing, seed: int) -> Iterator[float]:
    rng = np.random.default_rng(seed % 2**64)
    table = exclusive_table(standing.problem)
    rounds = _FEWEST_ROUNDS
    while True:
        yield from _negotiation(standing, table, rng, rounds)
        rounds = min(int(rounds * 1.6), _MOST_ROUNDS, 40 * len(table.plan))


def _negotiation(standing: Standing, table: Table, rng: np.random.Generator, rounds: int) -> Iterator[float]:
    typical = standing.bound / max(1, int((standing.plan >= 0).sum()))
    table.plan[:], table.prices[:] = standing.plan, standing.prices
    order = np.arange(len(table.plan), dtype=np.int32)
    mean_prices = np.zeros_like(table.prices)
    for done, penalty in enumerate(np.geomspace(_FIRST_PENALTY, _LAST_PENALTY, rounds) * typical):
        table.penalties[:] = penalty
        rng.shuffle(order)
        tunings = 2 if done else COLD_TUNINGS // 2
        take_turns(standing.problem, standing.pricer, table, order, tunings, standing.watch)
        standing.evaluations += len(order)
        yield standing.turns_work + (standing.pass_work * tunings if standing.inexact else 0)

        table.prices[:] = np.maximum(table.prices + _PRICE_STEP * penalty * (table.crowd - 1), 0)
        if rounds // 4 <= done < rounds // 2:
            mean_prices += table.prices / (rounds // 2 - rounds // 4)
        elif done == rounds // 2:
            standing.suggested_prices = [mean_prices]
        if table.crowd.max() <= 1 and not table.prices[table.crowd == 0].any():
            break
        if done > rounds // 3 and done % max(4, rounds // 20) == 0:
            yield standing.polish(table.plan, order)
    yield standing.polish(table.plan, order)
