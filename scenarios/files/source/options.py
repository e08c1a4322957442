"""What `scenario.toml` can say about a table."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator
from pydantic_core import PydanticCustomError

from scenarios.errors import InputError, located, suggest
from scenarios.inputs.settings import Settings
from scenarios.model import SENSOR_FIELDS, SENSOR_RULES

OPTIONS_FILE = "scenario.toml"
AXES = ("lat", "lon", "x", "y")
RULE_COLUMNS = {
    "allowed": ("zone", "sensor"),
    "forbidden": ("sensor", "zone", "interval", "start", "end"),
    "fixed": ("sensor", "interval", "zone", "state", "start", "end"),
    "crew": ("interval", "max_moves", "start", "end"),
    "targets": ("zone", "min_intervals", "max_intervals", "sensor", "interval", "start", "end", "target"),
    "coverage": ("site", "zone", "share", "sensor"),
}
TABLE_COLUMNS: dict[str, tuple[str, ...]] = {
    "weights": ("zone", "interval", "weight"),
    "sensors": ("sensor", *SENSOR_FIELDS, "reliability", *SENSOR_RULES, "count"),
    "reliability": ("sensor", "interval", "reliability"),
    "zones": ("zone", *AXES),
    "move_costs": ("from", "to", "cost", "sensor", "interval"),
    **RULE_COLUMNS,
}
RECIPE_KEYS = (
    *("negative", "start", "end", "grid_km", "copies", "every", "combine", "fold", "fill", "smooth"),
    "positions",
)
UNIT_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}

Cell = str | bool | int | float


class Campaign(Settings):
    """The section `[campaign]`: the dates to plan, from `start` up to and not including `end`."""

    start: dt.datetime
    end: dt.datetime
    every: str | None = None

    @field_validator("start", "end", mode="before")
    @classmethod
    def _by_the_clock(cls, value: Any) -> Any:
        """A date, with or without quotes and a time, as a `datetime`. Anything else is refused.

        Like all times, it counts as written, so an offset from UTC is dropped.
        """
        with suppress(ValueError):
            return dt.datetime.fromisoformat(str(value)).replace(tzinfo=None, microsecond=0)
        raise PydanticCustomError("date", "it should be a date such as 2027-06-01")

    def resolved(self) -> Self:
        """The campaign itself, once checked.

        It refuses an `every` that is no length of time, and an `end` that is not after `start`.
        """
        _check_every(self.every)
        if self.end <= self.start:
            raise InputError("`end` must be after `start`, since the campaign stops just before it")
        return self

    @property
    def step(self) -> int:
        """The seconds of `every`, or 0 without it."""
        return _seconds_in(self.every)


class FleetRules(Settings):
    """The section `[fleet]`."""

    budget: float | None = Field(default=None, ge=0)
    min_distance_km: float | None = Field(default=None, ge=0)


class Options(Settings):
    """One table's section of `scenario.toml`."""

    file: list[Annotated[str, Field(pattern=r"^[^\x00]+$")]] = Field(default_factory=list)
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    decimal: Literal[".", ","] | None = None
    header_row: list[int] = Field(default_factory=list)
    layout: Literal["long", "time in rows", "time in columns"] | None = None
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    ignore: list[str] = Field(default_factory=list)
    dates: Literal["day first", "month first", "year first"] | None = None
    time_format: str | None = None
    order: Literal["time", "file"] = "time"
    totals: Literal["drop", "keep"] | None = None
    coordinates: Literal["km", "m"] | None = None
    unknown: Literal["refuse", "skip"] = "refuse"
    verbatim: bool = False

    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)
    missing: list[Cell] = Field(default_factory=list)
    negative: Literal["refuse", "zero", "missing"] = "refuse"
    start: Cell | None = None
    end: Cell | None = None
    grid_km: float | None = Field(default=None, ge=0.001, le=10_000)
    copies: Literal["drop", "keep"] | None = None
    every: str | None = None
    combine: Literal["refuse", "sum", "mean", "max", "count"] = "refuse"
    fold: Literal["day", "week", "year"] | None = None
    fill: bool | None = None
    smooth: bool | None = None
    positions: bool | None = None
    campaign: Campaign | None = None  # It has a section of its own, and applies to the weights.
    fleet: FleetRules = FleetRules()  # Likewise, to the sensors.

    @field_validator("file", "header_row", "ignore", "missing", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> list[Any]:
        """The value as a list, since a single one may be written without brackets."""
        return as_list(value)

    @field_validator("start", "end", "where", mode="before")
    @classmethod
    def _dates_as_text(cls, value: Any) -> Any:
        """The value with each date or time in it as text. TOML has its own, written without quotes."""
        if isinstance(value, dict):
            return {key: cls._dates_as_text(part) for key, part in value.items()}
        if isinstance(value, list):
            return list(map(cls._dates_as_text, value))
        return str(value) if isinstance(value, dt.date | dt.time) else value

    def resolved(self) -> Self:
        """The options themselves, once checked.

        It refuses an `every` that is no length of time, a `header_row` that is below 1 or does not rise, and
        an empty list in `columns` or `where`.
        """
        _check_every(self.every)
        if self.header_row != sorted(set(self.header_row)) or min(self.header_row, default=1) < 1:
            raise InputError("header_row counts from 1, and lists rows from the top down")
        for key, by_column in (("columns", self.columns), ("where", self.where)):
            if empty := [name for name, given in by_column.items() if given == []]:
                raise InputError(f"{key}.{empty[0]} is empty")
        return self

    @property
    def bin_seconds(self) -> int:
        """The seconds of `every`, or 0 without it."""
        return _seconds_in(self.every)

    @property
    def keeps_order(self) -> bool:
        """Whether the intervals stay in the file's order, and are not sorted by time."""
        return self.order == "file" or self.verbatim

    @property
    def empty_is_zero(self) -> bool:
        """Whether a bin without a value is a 0, as in a list of events, so that a `fold` does not skip it."""
        return self.combine == "count" or (self.combine == "sum" and self.fill is False)

    def amended(self, setting: Mapping[str, Any]) -> Self:
        """A copy with these keys set, unchecked. `columns`, `where`, `ignore` and `missing` are added to."""
        added = {key: getattr(self, key) | setting[key] for key in setting.keys() & {"columns", "where"}}
        added |= {key: getattr(self, key) + setting[key] for key in setting.keys() & {"ignore", "missing"}}
        return self.model_copy(update={**setting, **added})


_OWN_SECTIONS: dict[str, tuple[str, type[Settings]]] = {
    "campaign": ("weights", Campaign),
    "fleet": ("sensors", FleetRules),
}


def _seconds_in(every: str | None) -> int:
    """The seconds in a length of time such as "15min", or 0 if the text is none."""
    found = re.fullmatch(r"([0-9]{1,5}) ?(s|min|h|d|w)", (every or "").lower())
    return int(found[1]) * UNIT_SECONDS[found[2]] if found else 0


def _check_every(every: str | None) -> None:
    """Refuse an `every` that is given, but is no positive length of time such as "15min"."""
    if every is not None and not _seconds_in(every):
        raise InputError(f'every = {every!r}: it should be like "15min", "1h", "1d" or "1w"')


def as_list(value: Any) -> list[Any]:
    """The value if it is a list, and else a list of it alone."""
    return value if isinstance(value, list) else [value]


def read_options(content: Mapping[str, Any], path: object) -> dict[str, Options]:
    """Each table's options, by its name, from the content of the `scenario.toml` at this path.

    `[campaign]` goes into those of the weights, and `[fleet]` into those of the sensors. Unknown sections
    and keys, and bad values, are refused.
    """
    options = dict.fromkeys(TABLE_COLUMNS, Options())
    own_sections = {}
    sections = [*TABLE_COLUMNS, *_OWN_SECTIONS]
    for name, given in content.items():
        if name not in sections or not isinstance(given, dict):
            raise InputError(
                f"{path}: '{name}' is not a section such as [weights]. {suggest(name, sections)}"
            )
        with located(f"{path}, [{name}]"):
            if name in _OWN_SECTIONS:
                own_sections[name] = _OWN_SECTIONS[name][1].parse(given)
            else:
                options[name] = _table_options(name, given)
    for name, settings in own_sections.items():
        table = _OWN_SECTIONS[name][0]
        options[table] = options[table].amended({name: settings})
    return options


def _table_options(table: str, given: Mapping[str, Any]) -> Options:
    """The options in one table's section.

    Besides unknown keys and bad values, it refuses a `campaign`, a `columns.NAME` that the table does not
    have, and a key of the recipe outside `[weights]`.
    """
    for name in given.keys() & _OWN_SECTIONS.keys():
        raise InputError(f"the {name} has a section of its own, [{name}]")
    options = Options.parse(given)
    roles = TABLE_COLUMNS[table] + AXES * (table == "weights")
    if unknown := [role for role in options.columns if role not in roles]:
        raise InputError(f"unknown key 'columns.{unknown[0]}'. {suggest(unknown[0], roles)}")
    if table != "weights" and (misplaced := given.keys() & set(RECIPE_KEYS)):
        raise InputError(f"'{min(misplaced)}' applies only to [weights]")
    return options
