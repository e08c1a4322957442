"""Deal a sweep's runs into shards: disjoint parts of like cost, for machines that are not in touch."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError


class Shard(NamedTuple):
    """One of several parts of a sweep, written as "2/3", which can run apart and be merged."""

    number: int  # From 1.
    shards: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """The shard that is written as "I/N". Raises InputError for any other text, or I outside 1 to N."""
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(text))
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise InputError(f"shard '{text}': write it as I/N, with I counted from 1 to N, such as 2/3")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.shards}"

    def share_of(self, kinds: NDArray[np.int64], ids: NDArray[np.uint64]) -> NDArray[np.intp]:
        """The indices of this shard's runs, given every run's kind and id.

        They are dealt like cards, kind by kind. So no cost has to be known: every shard gets as many of each
        kind as any other, give or take one.
        """
        return np.lexsort((ids, kinds))[self.number - 1 :: self.shards]


def solver_order(method: str, params: str) -> tuple[Any, ...]:
    """A sort key that puts solver points of like cost side by side, so a turn of the deal is even too."""
    settings = json.loads(params)
    numbers = [(key, value) for key, value in settings.items() if isinstance(value, int | float)]
    effort = [dict(numbers).get(key, 0) for key in ("time_limit", "iterations")]
    return method, effort, numbers, params


def ranks(keys: Sequence[tuple[Any, ...]]) -> NDArray[np.int64]:
    """Each key's place in sorted order, which the order of a spec's lines cannot change."""
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__)).astype(np.int64)
