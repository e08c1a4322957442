"""A block's axes, multiplied into points."""

import itertools
import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from scenarios.errors import InputError, suggest
from scenarios.settings import plain_number

MAX_POINTS = 200_000
_RANGE_KEYS = ("from", "to", "step")


class Block:
    """Lists and ranges are axes. Those named in `paired` advance together; the others multiply."""

    def __init__(self, table: Mapping[str, Any]) -> None:
        self.axes = {key: _values(key, value) for key, value in table.items() if key != "paired"}
        groups = self._paired_groups(table.get("paired", []))
        self._groups = groups + [[key] for key in self.axes if not any(key in group for group in groups)]
        self.count = math.prod(len(self.axes[group[0]]) for group in self._groups)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        keys = [key for group in self._groups for key in group]
        steps = [list(zip(*(self.axes[key] for key in group), strict=True)) for group in self._groups]
        for combination in itertools.product(*steps):
            yield dict(zip(keys, itertools.chain.from_iterable(combination), strict=True))

    def _paired_groups(self, paired: Any) -> list[list[str]]:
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
                if key in seen:
                    raise InputError(f"paired names '{key}' twice")
                seen.add(key)
            if len({len(self.axes[key]) for key in group}) > 1:
                lengths = ", ".join(f"{key} has {len(self.axes[key])}" for key in group)
                raise InputError(f"paired axes need the same number of values: {lengths}")
        return list(groups)


def _values(key: str, value: Any) -> list[Any]:
    if isinstance(value, Mapping) and any(part in value for part in _RANGE_KEYS):
        return _range(key, value)
    if hasattr(value, "tolist"):  # NumPy values, in a spec given from Python.
        value = value.tolist()
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError(f"{key} = []: an axis needs at least one value")
    return [plain_number(item) for item in values]


def _range(key: str, table: Mapping[str, Any]) -> list[Any]:
    for part, number in table.items():
        if part not in _RANGE_KEYS:
            raise InputError(f"{key}: unknown key '{part}' in a range. {suggest(part, _RANGE_KEYS)}")
        if isinstance(number, bool) or not isinstance(number, int | float) or not math.isfinite(number):
            raise InputError(f"{key}: {part} = {number!r}: it should be a number")
    if "from" not in table or "to" not in table:
        raise InputError(f"{key}: a range needs 'from' and 'to'")
    # Decimal steps give 0.6 where floats give 0.6000000000000001, which would be another run.
    start, stop, step = (Decimal(str(table.get(part, 1))) for part in _RANGE_KEYS)
    if step == 0 or (stop - start) * step < 0:
        raise InputError(f"{key}: steps of {step} never get from {start} to {stop}, so the axis is empty")
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    if count > MAX_POINTS:
        raise InputError(f"{key}: the range has {count:,} values, and the limit is {MAX_POINTS:,}")
    return [plain_number(float(start + index * step)) for index in range(count)]
