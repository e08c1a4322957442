"""The package works away from its checkout. Its libraries are borrowed from this environment."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from tests.commands import ROOT


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_any_folder(source, tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
        (package,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    subprocess.run([*pip, "--python", python, "install", "--no-deps", package], check=True)
    (site,) = (tmp_path / "venv").glob("lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    isolated = [sys.executable, Path(__file__).with_name("loopback_only.py")]
    demo = [*isolated, python.with_name("sweep"), "run", "demo"]
    assert "runs" in subprocess.check_output([*demo[:-1], "equal-time", "--dry-run"], cwd=tmp_path, text=True)
    if source == "git":  # That has read the spec and the data. Compiling a second time would take minutes.
        return
    subprocess.run(demo, cwd=tmp_path, check=True)
    runs = pd.read_parquet(tmp_path / "results" / "demo" / "runs")
    assert set(runs["scenario"]) == {"generated"}
    assert set(runs["status"]) <= {"feasible", "optimal"}
    assert runs.groupby("scenario_id")["bound"].count().all()
    assert list(site.glob("solvers/__pycache__/sensor-sweep-kernels/*"))
