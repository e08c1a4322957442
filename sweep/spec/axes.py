"""A block's axes, multiplied into points."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from scenarios.errors import InputError, counted, located, suggest
from scenarios.inputs.settings import plain_number
from sweep.spec.ranges import Range, checked_count, is_range
from sweep.spec.sobol import sobol_columns


class Block:
    """A [[scenario]] or [[solver]] block, which yields a dict of values for each of its `count` points.

    Lists and ranges are axes. Those named in `paired` advance together, as the sampled ones do, and the
    others multiply. `doubts` says where the block gives less than it seems to.
    """

    def __init__(
        self, table: Mapping[str, Any], types: Mapping[str, type], samples: Any = None, seed: int = 0
    ) -> None:
        """Check the table and list each axis's values. `types` has the settings declared `int` or `float`.

        With `samples`, the ranges that have neither step nor count give that many Sobol points, by `seed`.
        """
        self._given = (table, types, samples, seed)
        self.doubts: list[str] = []
        self.ranges: dict[str, Range] = {}
        for key, value in table.items():
            if is_range(value):
                with located(key):
                    self.ranges[key] = Range.parse(value, types.get(key))
        self.sampled = {} if samples is None else self._sample(checked_count("samples", samples), seed)
        self.axes = {
            key: self.sampled.get(key) or self._values(key, value)
            for key, value in table.items()
            if key != "paired"
        }
        groups = self._paired_groups(table.get("paired", [])) + [list(self.sampled)] * bool(self.sampled)
        self._groups = groups + [[key] for key in self.axes if not any(key in group for group in groups)]
        self.count = math.prod(len(self.axes[group[0]]) for group in self._groups)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        keys = [key for group in self._groups for key in group]
        steps = [list(zip(*(self.axes[key] for key in group), strict=True)) for group in self._groups]
        for combination in itertools.product(*steps):
            yield dict(zip(keys, itertools.chain.from_iterable(combination), strict=True))

    def denser(self, factor: int) -> "Block":
        """A new block like this sampled one, with `factor` times as many samples."""
        table, types, samples, seed = self._given
        return Block(table, types, samples * factor, seed)

    def _sample(self, count: int, seed: int) -> dict[str, list[Any]]:
        """`count` Sobol-sampled values for each open range, by key. Points that coincide add a doubt.

        A block without an open range is refused.
        """
        keys = [key for key, given in self.ranges.items() if given.is_open]
        if not keys:
            raise InputError(
                "'samples' needs a range with neither step nor count, such as { from = 0.1, to = 10 }"
            )
        shares = sobol_columns(keys, count, seed)
        columns = {key: self.ranges[key].sampled(shares[key]) for key in keys}
        if (distinct := len(set(zip(*columns.values(), strict=True)))) < count:
            self.doubts.append(
                f"samples = {count} gives {counted(distinct, 'point')}, since some fall on the same values"
            )
        return columns

    def _values(self, key: str, value: Any) -> list[Any]:
        """An axis's values, from a range, a list or a single value. An empty list is refused."""
        if key in self.ranges:
            return self._range_values(key, self.ranges[key])
        if hasattr(value, "tolist"):  # NumPy values, in a spec given from Python.
            value = value.tolist()
        values = list(value) if isinstance(value, list | tuple | range) else [value]
        if not values:
            raise InputError(f"{key} = []: an axis needs at least one value")
        return [plain_number(item) for item in values]

    def _range_values(self, key: str, given: Range) -> list[Any]:
        """A range's values. Adds a doubt if its first step goes past its end, or its count gives repeats."""
        with located(key):
            values = given.values()
        if given.count is None and len(values) == 1 and given.start != given.stop:
            step = "it has no step, and 1" if given.step is None else f"its step of {given.step}"
            self.doubts.append(
                f"{key}: the range gives only {values[0]}, since {step} goes past {given.stop}. "
                "Give it a smaller step or a count, or give the block `samples`"
            )
        elif given.count and (distinct := len(set(values))) < given.count:
            self.doubts.append(
                f"{key}: count = {given.count} gives {counted(distinct, 'value')}"
                + ", since they are whole numbers" * given.is_whole
            )
        return values

    def _paired_groups(self, paired: Any) -> list[list[str]]:
        """The groups of keys that advance together, from `paired`: a list of keys, or a list of such lists.

        Refuses any other form, a key that is unknown, sampled or named twice, and a group whose axes differ
        in length.
        """
        nested = isinstance(paired, list) and all(isinstance(group, list) and group for group in paired)
        groups = paired if nested else [paired]
        seen: set[str] = set()
        for group in groups:
            if not isinstance(group, list) or not all(isinstance(key, str) for key in group):
                raise InputError(f'paired = {paired!r}: it should list keys, such as ["zones", "sensors"]')
            for key in group:
                if key not in self.axes:
                    raise InputError(
                        f"paired names '{key}', which this block lacks. {suggest(key, self.axes)}"
                    )
                if key in self.sampled:
                    raise InputError(f"paired names '{key}', which is sampled; give its range a count")
                if key in seen:
                    raise InputError(f"paired names '{key}' twice")
                seen.add(key)
            if len({len(self.axes[key]) for key in group}) > 1:
                lengths = ", ".join(f"{key} has {len(self.axes[key])}" for key in group)
                raise InputError(f"paired axes need the same number of values: {lengths}")
        return list(groups)
