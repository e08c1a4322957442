"""Run the real command, and look at what it leaves."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
from typer.testing import CliRunner

from sweep.cli import app
from sweep.store import merging
from sweep.store.places import open_folder

ROOT = Path(__file__).parent.parent
PATIENCE = 180  # Seconds. A guard against hanging, not a measure of speed.


def start(*arguments, cwd=None, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "sweep", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def await_status(process, status, patience):
    try:
        output, errors = process.communicate(timeout=patience)
    finally:
        process.kill()
    assert process.returncode == status, output + errors
    return output, errors


def finish(process, status=0):
    output, errors = await_status(process, status, PATIENCE)
    assert "Traceback" not in errors
    return output, errors


def command(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def invoke(*arguments, status=0):
    """What a command prints, run in this process to save the start. Its errors are raised."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def merge_folders(out, others, **options):
    """`sweep merge` in this process. Returns the number of runs added."""
    return merging.merge_folders(open_folder(out), list(map(open_folder, others)), **options).added


def wait_until(condition, process=None, patience=PATIENCE):
    """Fails at once if `process` ends first."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def write_solver(folder, body, settings="", *, head="", above="", parameters="seed", name="mine"):
    """A solver that runs `body` and leaves every sensor off, and beside it spec.toml."""
    (folder / f"{name}.py").write_text(
        f"import os, subprocess, sys, time\nimport numpy as np\n{above}\n"
        f"def plan(scenario, {parameters}):\n    {body}\n"
        "    return np.full((scenario.sensors, scenario.horizon), -1)\n"
    )
    (folder / "spec.toml").write_text(
        f"{head}\n[[scenario]]\nzones = 6\nsensors = 3\nhorizon = 5\n"
        f"[[solver]]\nmethod = '{name}:plan'\n{settings}"
    )


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def stored_count(out):
    return len(pd.read_parquet(out / "runs", columns=["run_id"])) if (out / "runs").exists() else 0


def contents(out):
    """What must be the same however a sweep was run. Also checks that the tables agree with each other."""
    runs, plans, traces = (pd.read_parquet(out / table) for table in ("runs", "plans", "traces"))
    assert runs["run_id"].is_unique
    assert (
        sorted(plans["run_id"])
        == sorted(set(traces["run_id"]))
        == sorted(runs.dropna(subset="objective")["run_id"])
    )
    best = pd.read_parquet(out / "incumbents.parquet")
    assert dict(zip(best["scenario_id"], best["objective"], strict=True)) == (
        runs.groupby("scenario_id")["objective"].max().dropna().to_dict()
    )
    return {
        "runs": runs.drop(columns=["seconds", "cpu_seconds", "node"], errors="ignore")
        .sort_values("run_id")
        .to_csv(index=False),
        "plans": {row.run_id: row.plan.tolist() for row in plans.itertuples()},
        "traces": traces.drop(columns="seconds").sort_values(["run_id", "iteration"]).to_csv(index=False),
        "incumbents": best.assign(plan=best["plan"].map(list)).to_csv(index=False),
    }


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
