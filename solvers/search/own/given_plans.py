"""Plans that a user's code hands over, which are checked before a kernel trusts them."""

from typing import Any

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from scenarios.errors import InputError
from scenarios.model import OFF, Plan
from scenarios.plans.checker import cells_of


def copy_checked(plan: ArrayLike, target: Plan, zones: int) -> None:
    """Copy a plan to `target`, in Python or in compiled code.

    Raises `InputError` if it has the wrong shape, or a cell that is neither a zone nor off.
    """
    target[:] = cells_of(plan, target.shape[0], target.shape[1], zones)


@overload(copy_checked)  # type: ignore[untyped-decorator]
def _compiled_copy_checked(plan: Any, target: Any, zones: Any) -> Any:
    """Give Numba the version of `copy_checked` for compiled code."""

    def copy(plan: Any, target: Any, zones: Any) -> None:
        if plan.size != target.size or (plan.ndim > 1 and (plan.ndim > 2 or len(plan) != len(target))):
            raise InputError("a plan must be sensors x horizon")
        cells = plan.ravel()
        most = np.int32(zones - 1)
        is_wrong = False
        for at in range(len(cells)):  # Without an exit, the loop is vectorised.
            is_wrong |= (cells[at] < OFF) | (cells[at] > most) | (cells[at] != np.int32(cells[at]))
        if is_wrong:
            raise InputError("a plan's cells must be whole numbers from -1 to scenario.zones - 1")
        copied = target.ravel()
        for at in range(len(cells)):
            copied[at] = cells[at]

    return copy
