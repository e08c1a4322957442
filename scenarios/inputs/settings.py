"""The base of every settings class: strict, frozen, and with errors that name the key."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from scenarios.errors import InputError, suggest


class ImpossibleError(InputError):
    """Settings that are each in range but cannot go together. A sweep skips such a point."""


class Settings(BaseModel):
    """The base of all settings: immutable, strictly typed, and refused with a message that names the key."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _one_spelling(cls, value: Any) -> Any:
        """Pass each value through `plain_number` before its type is checked."""
        return plain_number(value)

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """The settings from a user's keys and values, checked and then `resolved`.

        An unknown or missing key, or a value of the wrong type or range, is an `InputError` that names it.
        """
        for key in given:
            if key not in cls.model_fields:
                raise InputError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
        try:
            return cls.model_validate(dict(given)).resolved()
        except ValidationError as error:
            problem = error.errors()[0]
            key = str(problem["loc"][0])
            if problem["type"] == "missing":
                raise InputError(f"the key '{key}' is missing") from None
            reason = problem["msg"].replace("Input should", "it should")
            raise InputError(f"{key} = {given[key]!r}: {reason}") from None

    def resolved(self) -> Self:
        """The settings in their final form, which here is unchanged.

        A subclass fills in what depends on other settings, clears what does not apply, and refuses what
        cannot be.
        """
        return self

    def given(self) -> dict[str, Any]:
        """The settings that are not None, by name, defaults included."""
        return {key: value for key, value in self.__dict__.items() if value is not None}


def plain_number(value: Any) -> Any:
    """The value with one spelling: a NumPy scalar becomes Python's, and `1.0` becomes `1`."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    return value


def whole_number(name: str, value: Any) -> int:
    """An argument such as `3` or `3.0` as a plain `int`. Anything else is refused by its name."""
    number = plain_number(value)
    if type(number) is not int:
        raise InputError(f"{name} = {number!r}: it should be a whole number")
    return number
