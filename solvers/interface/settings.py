"""What all methods' settings share."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

from pydantic import Field
from pydantic_core import PydanticCustomError, core_schema

from scenarios.errors import InputError, located
from scenarios.inputs.settings import Settings
from solvers.interface.functions import import_function, is_function_name, name_of_function

MOST_ITERATIONS = 10**15  # Stands for no limit, and is still exact as a float.

NameOrFunction = str | Callable[..., Any]


@dataclass(frozen=True)
class OrOwnFunction:
    """Annotates a setting that is one of the built-in `names`, or else a user's function.

    That is the function itself or `module:function`, and is called with these `parameters`.
    """

    names: tuple[str, ...]
    parameters: tuple[str, ...]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self._validated)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"enum": [*self.names, "module:function"]}

    def _validated(self, value: Any) -> Any:
        """Return None, a built-in name, a `module:function` or a callable as it is, and refuse the rest."""
        is_built_in = isinstance(value, str) and value in self.names
        if value is None or is_built_in or is_function_name(value) or callable(value):
            return value
        names = ", ".join(map(repr, self.names))
        raise PydanticCustomError("choice", "it should be {names} or 'module:function'", {"names": names})

    def check(self, function: Callable[..., Any]) -> None:
        """Refuse a function that cannot be called with the parameters."""
        try:
            inspect.signature(function).bind(*self.parameters)
        except TypeError:
            raise InputError(f"the function should take ({', '.join(self.parameters)})") from None
        except ValueError:  # It is written in C, and does not say.
            pass


class SolverSettings(Settings):
    """The base of each method's settings. A field is also a key of a spec, and a column of the results."""

    # Defaults that are left out of a run's id. A setting that a method gains later, and whose default is not
    # None, is listed with that default, so that the runs stored before it keep their ids.
    LEFT_OUT_OF_ID: ClassVar[Mapping[str, Any]] = {}

    time_limit: float | None = Field(None, gt=0, description="Seconds after which the best plan is returned.")

    def given(self) -> dict[str, Any]:
        """The settings that make a run's id: those that apply, with defaults but without `LEFT_OUT_OF_ID`."""
        return {key: value for key, value in super().given().items() if self.LEFT_OUT_OF_ID.get(key) != value}

    @property
    def is_threaded(self) -> bool:
        """Whether a run may work in several threads."""
        return (self.__dict__.get("threads") or 1) > 1

    @classmethod
    @cache
    def function_keys(cls) -> dict[str, OrOwnFunction]:
        """The settings that may be users' functions, each with its annotation."""
        return {
            key: marker
            for key, field in cls.model_fields.items()
            for marker in field.metadata
            if isinstance(marker, OrOwnFunction)
        }

    def with_functions(self, find: Callable[[str], Callable[..., Any]] = import_function) -> Self:
        """The same settings, with each `module:function` replaced by the function that `find` gives for it.

        A function that does not take its setting's parameters is refused.
        """
        functions = {}
        for key, marker in self.function_keys().items():
            value = getattr(self, key)
            if callable(value) or is_function_name(value):
                with located(f"{key} = {name_of_function(value) if callable(value) else value!r}"):
                    functions[key] = value if callable(value) else find(value)
                    marker.check(functions[key])
        return self.model_copy(update=functions) if functions else self
