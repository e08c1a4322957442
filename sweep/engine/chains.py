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
from solvers.interface.cores import usable_cores
from solvers.interface.judging import judge
from solvers.interface.result import Outcome, Result
from sweep.engine.backlog import cores_for
from sweep.engine.running import execute
from sweep.spec.grid import Grid, ScenarioPoint, Sweep
from sweep.spec.reading import Header, read_solver
from sweep.store import incumbents
from sweep.store.folder import Folder
from sweep.store.format.files import read_file

_COLUMNS = ["run_id", "objective", "status", "error", "reason"]


def best_of_chains(
    scenario: Scenario,
    method: str,
    settings: Mapping[str, Any],
    seed: int,
    chains: int,
    start: Plan | None,
    address: str | None = None,
) -> tuple[Result, bool]:
    """Run so many chains. Returns the best result, and whether Ctrl-C cut them short."""
    started = time.perf_counter()
    Header.parse({"seed": seed})
    point = ScenarioPoint("scenario", scenario.id, scenario.zones, scenario.sensors, scenario.horizon, "{}")
    solver, user_code = read_solver({"method": method, **settings})
    grid = Grid("chains", "", seed, 1, chains, [point], [solver])
    sweep = Sweep([grid], {scenario.id: scenario}, user_code, start=start)
    with tempfile.TemporaryDirectory(prefix="sweep-chains-") as folder:
        was_interrupted = True
        with contextlib.suppress(KeyboardInterrupt):
            cores = chains * (cores_for(solver.settings))
            workers = cores if cores < usable_cores() and not address else None
            execute(sweep, Path(folder), workers, address, owns_process=True)
            was_interrupted = False
        path = Path(folder) / incumbents.FILE
        best = read_file(path).to_pylist() if path.exists() else []
        if not best and was_interrupted:
            raise KeyboardInterrupt
        runs = pa.concat_tables(Folder(folder).read_parts("runs", _COLUMNS)).to_pylist()
        plan = best[0]["plan"] if best else None
        finished = [run for run in runs if run["objective"] is not None]
        if finished and not was_interrupted:  # With `slack`, a chain gives up some of its best coverage.
            winner = min(finished, key=lambda run: (-run["objective"], run["run_id"]))
            plans = pa.concat_tables(Folder(folder).rows_of("plans", pa.array([winner["run_id"]])))
            plan = plans["plan"][0].as_py()
    seconds = time.perf_counter() - started
    if plan is not None:
        return judge(scenario, Outcome(plan, best[0]["bound"]), seconds), was_interrupted
    last = min(runs, key=lambda run: ("infeasible", "unknown", "failed").index(run["status"]))
    if last["status"] == "failed":
        raise InputError(f"every chain failed: {last['error']}")
    result = judge(scenario, Outcome(None), seconds)
    return replace(result, reason=last["reason"], is_infeasible=last["status"] == "infeasible"), False
