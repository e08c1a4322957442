"""What the cluster tests share."""

import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pandas as pd

from tests.commands import ROOT, await_status, wait_until

PROGRAMS = Path(sys.executable).parent
PATIENCE_SECONDS = 600  # Only so that a broken test ends.
wait_for = partial(wait_until, patience=PATIENCE_SECONDS)


def write_spec(folder, gate, repeats, more=""):
    """A spec with a scenario folder and a user's solver beside it."""
    gate.mkdir(exist_ok=True)
    shutil.copytree(ROOT / "tests/cases/tiny-0", folder / "my field", dirs_exist_ok=True)
    shutil.copy(Path(__file__).with_name("gated_solver.py"), folder)
    spec = folder / "spec.toml"
    spec.write_text(
        f'repeats = {repeats}\n[[scenario]]\npath = "my field"\n'
        f'[[solver]]\nmethod = "gated_solver:plan"\ngate = {json.dumps(str(gate))}\n{more}'
    )
    return spec


def start(program, *arguments, **options):
    command = [PROGRAMS / program, *map(str, arguments)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **streams, **options)


def finish(process, status=0):
    """Its standard error, once it has ended with this status."""
    return await_status(process, status, PATIENCE_SECONDS)[1]


def await_words(process, words):
    """Read what the process says until a line has these words."""
    assert any(words in line for line in process.stderr)


def refusal(process):
    errors = finish(process, 2)
    assert "Traceback" not in errors
    assert errors.count("Error: ") == 1
    return errors


def table(out, name="runs"):
    rows = pd.read_parquet(out / name)
    return rows.sort_values([key for key in ("run_id", "iteration") if key in rows]).reset_index(drop=True)


def assert_same_results(out, expected):
    assert table(out)["run_id"].is_unique
    for name in ("runs", "plans", "traces", "incumbents.parquet"):
        ours, theirs = (
            table(f, name).drop(columns=["seconds", "cpu_seconds", "node"], errors="ignore")
            for f in (out, expected)
        )
        pd.testing.assert_frame_equal(ours, theirs)
