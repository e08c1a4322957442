"""What a settings class, or the signature of a user's solver, says about a block's keys."""

import inspect
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from scenarios.inputs.settings import Settings
from solvers.own_solver import OwnSolver

Owner: TypeAlias = type[Settings] | OwnSolver


def declared_types(owners: Sequence[Owner]) -> dict[str, type]:
    """The type of each setting that is `int` or `float`, by key. If owners disagree, `int` suits both."""
    types: dict[str, type] = {"time_limit": float}
    for owner in owners:
        if isinstance(owner, OwnSolver):
            # A default of 0 or 1 is often written for a fraction, so only a float's type counts.
            found = {
                key: _number_type(parameter.annotation)
                or (float if isinstance(parameter.default, float) else None)
                for key, parameter in owner.parameters.items()
            }
        else:
            found = {key: _number_type(field.annotation) for key, field in owner.model_fields.items()}
        types |= {key: kind for key, kind in found.items() if kind and types.get(key) is not int}
    return types


def _number_type(annotation: Any) -> type | None:
    """`float` or else `int` if the annotation mentions it, as `int | None` does; otherwise None.

    It goes by the text, since a user's annotations may be strings.
    """
    words = re.findall(r"\w+", inspect.formatannotation(annotation))
    return float if "float" in words else int if "int" in words else None
