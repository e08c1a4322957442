"""Repeat one stored run."""

import contextlib
from dataclasses import dataclass
from typing import Any

from solvers.global_generators import global_generators_kept
from solvers.interface.functions import is_function_name
from solvers.interface.result import Result
from sweep.analysis.queries import find_run, scenario_of
from sweep.engine.workers.runner import Runner
from sweep.spec.grid import SolverPoint
from sweep.spec.user_files import callers_modules_kept
from sweep.store.folder import Place
from sweep.store.inputs import stored_code
from sweep.store.places import existing_folder


@dataclass(frozen=True)
class Replay:
    """A stored run beside its repetition.

    Attributes:
        stored: The run's row, by column.
        result: What the repetition gave.
        matches: Whether its plan and coverage are the stored ones. A run that the clock ended may differ.

    Examples:
        >>> again = sweep.replay("results/mine", sweep.results("results/mine")["run_id"][0])
        >>> again.result.objective == again.stored["objective"]
        True
    """

    stored: dict[str, Any]
    result: Result
    matches: bool


def replay(out: Place, run_id: str) -> Replay:
    """Repeat a stored run in this process, where a debugger can follow it.

    A user's functions are run from the folder's own copy of their files. What they raise is raised here.

    Args:
        out: A result folder, or a bucket's URL.
        run_id: The run's id, or the start of it.

    Returns:
        The stored row, the new result and whether they match.

    Raises:
        InputError: The id fits no run, or several.

    Examples:
        >>> run_id = sweep.results("results/mine")["run_id"][0]
        >>> sweep.replay("results/mine", run_id).matches
        True
    """
    folder = existing_folder(out)
    row = find_run(folder, run_id)
    point = SolverPoint(row["method"], row["params"])
    versions = zip(point.code_names, row["solver_version"].split("+"), strict=True)
    code = {
        name: stored_code(folder.path, name, version) for name, version in versions if is_function_name(name)
    }
    scenario = scenario_of(folder, row)
    with_data = [each.working_folder_here(None) for each in code.values() if each.data]
    with global_generators_kept(), callers_modules_kept(), contextlib.chdir(next(iter(with_data), ".")):
        result = Runner(code).run(scenario, point, row["seed"])
    cells = None if result.plan is None else result.plan.ravel().tolist()
    same_plan = row["status"] != "failed" and folder.plan_of(row["run_id"]) in (None, cells)
    return Replay(row, result, same_plan and result.objective == row["objective"])
