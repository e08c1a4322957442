"""What a settings class, or the signature of a user's solver, says about a block's keys."""

import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from scenarios.inputs.settings import Settings
from solvers.own_solver import OwnSolver
from sweep.spec.ranges import is_range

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


def own_samples(table: Mapping[str, Any], owners: Sequence[Owner]) -> tuple[bool, list[str]]:
    """Whether `samples` is a setting of a user's solver, and a warning if it may have been meant otherwise.

    A solver that can take the key gets it, unless an open range names its scale.
    """
    users = [owner for owner in owners if isinstance(owner, OwnSolver)]
    open_ranges = [value for value in table.values() if is_range(value) and not {"step", "count"} & {*value}]
    if "samples" not in table or any("scale" in value for value in open_ranges):
        return False, []
    if not any(solver.takes("samples") for solver in users):
        return False, []
    doubt = (
        """'samples' is passed to your solver. To sample the ranges, give one a scale, such as "linear\""""
    )
    return True, [doubt] * bool(open_ranges)


def _number_type(annotation: Any) -> type | None:
    """`float` or else `int` if the annotation mentions it, as `int | None` does; otherwise None.

    It goes by the text, since a user's annotations may be strings.
    """
    words = re.findall(r"\w+", inspect.formatannotation(annotation))
    return float if "float" in words else int if "int" in words else None
