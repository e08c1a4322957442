"""A range of a spec, and its values.

The arithmetic is decimal. It gives 0.6 where floats give 0.6000000000000001, which would be another run, and
its logarithms are correctly rounded, where those of floats depend on the machine.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from fractions import Fraction
from typing import Any

from scenarios.errors import InputError, suggest
from scenarios.inputs.settings import plain_number

MAX_POINTS = 200_000
_KEYS = ("from", "to", "step", "count", "scale")
_SCALES = ("linear", "log")
# Result folders depend on these two: never change them.
_ARITHMETIC = Context(
    prec=28, rounding=ROUND_HALF_EVEN
)  # Python's default, which a program may have changed.
_DIGITS = 6  # Few enough to read, and enough to keep the most points apart.


def is_range(value: Any) -> bool:
    """Whether it is a table with `from`, `to` or `step`. Any other table is a value, for a user's solver."""
    return isinstance(value, Mapping) and any(part in value for part in ("from", "to", "step"))


@dataclass(frozen=True)
class Range:
    """A spec's `{ from, to, ... }` table, in decimals, so that steps of 0.1 land on the values meant."""

    start: Decimal
    stop: Decimal
    step: Decimal | None
    count: int | None
    is_log: bool
    is_whole: bool

    @classmethod
    def parse(cls, table: Mapping[str, Any], declared: type | None) -> "Range":
        """The range that a spec's table gives. A malformed one raises InputError.

        `declared` is the setting's type. The range is whole if that is `int` and its ends are whole numbers,
        or, without a type, if both ends are written as integers.
        """
        table = {part: value.item() if hasattr(value, "item") else value for part, value in table.items()}
        _check_range(table)
        start, stop = (Decimal(str(table[part])) for part in ("from", "to"))
        step = Decimal(str(table["step"])) if "step" in table else None
        ends = (table["from"], table["to"])
        is_whole = declared is int if declared else all(isinstance(end, int) for end in ends)
        # A solver may declare an integer and take a fraction; a built-in one refuses it by itself.
        is_whole &= all(end == int(end) for end in ends)
        return cls(start, stop, step, plain_number(table.get("count")), table.get("scale") == "log", is_whole)

    @property
    def is_open(self) -> bool:
        """Whether it has neither step nor count, so that a block's `samples` apply to it."""
        return self.step is None and self.count is None

    def values(self) -> list[Any]:
        """Its values from `start`: `count` of them, evenly spaced on its scale, or else one for each step.

        `stop` is included if the count is above 1 or a step lands on it. An open range has steps of 1.
        """
        with localcontext(_ARITHMETIC):
            if self.count is None:
                return self._stepped(Decimal(1) if self.step is None else self.step)
            shares = (Fraction(index, max(1, self.count - 1)) for index in range(1, self.count - 1))
            inner = [self._rounded(self._between(self.start, self.stop, share)) for share in shares]
            return [_number(value) for value in (self.start, *inner, self.stop)][: self.count]

    def sampled(self, shares: Iterable[Fraction]) -> list[Any]:
        """The value at each share, from 0 to 1, of the way from the low end to the high one, on its scale.

        In a whole range each number has the stretch up to the next, so that the ends get their due.
        """
        low, high = sorted((self.start, self.stop))
        with localcontext(_ARITHMETIC):
            if self.is_whole:
                return [math.floor(self._between(low, high + 1, share)) for share in shares]
            return [_number(self._rounded(self._between(low, high, share))) for share in shares]

    def _stepped(self, step: Decimal) -> list[Any]:
        """The values from `start` in equal steps, as far as `stop`.

        Refuses a log scale, a step that is 0 or leads away from `stop`, and more than `MAX_POINTS` values.
        """
        if self.is_log:
            raise InputError('scale = "log" needs a count, or `samples` in the block')
        if step == 0 or (self.stop - self.start) * step < 0:
            raise InputError(
                f"steps of {step} never get from {self.start} to {self.stop}, so the axis is empty"
            )
        count = int((self.stop - self.start) / step + Decimal("1e-9")) + 1
        if count > MAX_POINTS:
            raise InputError(f"the range has {count:,} values, and the limit is {MAX_POINTS:,}")
        return [_number(self.start + index * step) for index in range(count)]

    def _between(self, start: Decimal, stop: Decimal, share: Fraction) -> Decimal:
        """The value at this share of the way from `start` to `stop`, on the range's linear or log scale."""
        if self.is_log:
            return start * ((stop / start).ln() * share.numerator / share.denominator).exp()
        return start + (stop - start) * share.numerator / share.denominator

    def _rounded(self, value: Decimal) -> Decimal:
        """The value, kept within the range and rounded: to a whole number if the range is whole.

        Otherwise it is rounded at the sixth digit of the range's width, or on a log scale of the value itself
        if that is smaller.
        """
        low, high = sorted((self.start, self.stop))
        # A narrow range, such as 0.9999 to 0.99999, needs its digits where its values differ.
        size = min(value, high - low) if self.is_log else high - low
        unit = Decimal(1).scaleb(0 if self.is_whole else size.adjusted() + 1 - _DIGITS)
        return min(max((value / unit).to_integral_value() * unit, low), high)


def checked_count(key: str, value: Any) -> int:
    """The value as a whole number of points, or an error that names its key."""
    count = plain_number(value)
    if type(count) is not int or not 1 <= count <= MAX_POINTS:
        raise InputError(f"{key} = {value!r}: it should be a whole number from 1 to {MAX_POINTS:,}")
    return count


def _check_range(table: Mapping[str, Any]) -> None:
    """Raise InputError unless the table is a well-formed range.

    It needs `from` and `to`, known keys, finite numbers, a known scale, a valid count if any, and not both
    `step` and `count`. A log scale needs ends above 0, and no step.
    """
    for part, value in table.items():
        if part not in _KEYS:
            raise InputError(f"unknown key '{part}' in a range. {suggest(part, _KEYS)}")
        if part == "scale":
            if value not in _SCALES:
                raise InputError(f'scale = {value!r}: it should be "linear" or "log"')
        elif isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"{part} = {value!r}: it should be a number")
    if "from" not in table or "to" not in table:
        raise InputError("a range needs 'from' and 'to'")
    if "count" in table:
        checked_count("count", table["count"])
        if "step" in table:
            raise InputError("a range takes 'step' or 'count', not both")
    if table.get("scale") == "log":
        if "step" in table:
            raise InputError("""scale = "log" takes 'count', not 'step'""")
        if min(table["from"], table["to"]) <= 0:
            raise InputError("""scale = "log" needs 'from' and 'to' above 0""")


def _number(value: Decimal) -> Any:
    """The decimal as an `int` if it is whole, and else as a `float`."""
    return plain_number(float(value))
