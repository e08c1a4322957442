"""Independent populations or chains on one scenario, through the sweep's coordinator."""

import contextlib
import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from scenarios.errors import InputError
from scenarios.model import Plan, Scenario
from scenarios.plans.checker import as_plan
from solvers.interface.cores import usable_cores
from solvers.interface.judging import judge
from solvers.interface.result import Outcome, Result
from sweep.engine.backlog import cores_for
from sweep.engine.running import Options, execute
from sweep.spec.grid import Grid, ScenarioPoint, Sweep
from sweep.spec.reading import Header, read_solver
from sweep.store import incumbents
from sweep.store.folder import Folder


def best_of_chains(
    scenario: Scenario,
    method: str,
    settings: Mapping[str, Any],
    seed: int,
    chains: int,
    start: Plan | None,
    address: str | None = None,
) -> tuple[Result, bool]:
    """Run a method `chains` times in parallel, with different seeds, as a sweep in a temporary folder.

    Returns the best result, and whether Ctrl-C cut the chains short. Raises KeyboardInterrupt if that came
    before any plan, and InputError if every chain failed.
    """
    started = time.perf_counter()
    Header.parse({"seed": seed})
    point = ScenarioPoint("scenario", scenario.id, scenario.zones, scenario.sensors, scenario.horizon, "{}")
    solver, user_code = read_solver({"method": method, **settings})
    grid = Grid("chains", "", seed, 1, chains, [point], [solver])
    sweep = Sweep([grid], {scenario.id: scenario}, user_code, start=start)
    with tempfile.TemporaryDirectory(prefix="sweep-chains-") as path:
        was_interrupted = True
        with contextlib.suppress(KeyboardInterrupt):
            cores = chains * cores_for(solver.settings)
            workers = cores if cores < usable_cores() and not address else None
            execute(sweep, Path(path), Options(workers, address))
            was_interrupted = False
        folder = Folder(path)
        outcome = _best_outcome(folder, scenario, was_interrupted)
        if outcome:
            return judge(scenario, outcome, time.perf_counter() - started), was_interrupted
        if was_interrupted:
            raise KeyboardInterrupt
        runs = pa.concat_tables(folder.read_parts("runs", ["status", "error", "reason"])).to_pylist()
    clearest = min(runs, key=lambda run: ("infeasible", "unknown", "failed").index(run["status"]))
    if clearest["status"] == "failed":
        raise InputError(f"every chain failed: {clearest['error']}")
    result = judge(scenario, Outcome(None), time.perf_counter() - started)
    return replace(result, reason=clearest["reason"], is_infeasible=clearest["status"] == "infeasible"), False


def _best_outcome(folder: Folder, scenario: Scenario, was_interrupted: bool) -> Outcome | None:
    """The chains' best plan and bound, or None if none has found a plan.

    With `slack`, a chain ends by giving up some coverage. So unfinished plans count only after Ctrl-C.
    """
    best = incumbents.written_scores(folder)
    if not best:
        return None
    finished = incumbents.best_finished_runs(folder)
    if finished and not was_interrupted:
        cells = folder.plan_of(finished["run_id"][0].as_py())
    else:
        cells = incumbents.written_plan(folder, scenario.id)
    assert cells is not None
    return Outcome(as_plan(scenario, cells), best["bound"][0].as_py())
