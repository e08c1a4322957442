"""A new method is one file and one line, and its settings make no new format."""

import ast
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import polars
import pytest

import sweep
from solvers.jit.compiling import _cache_root
from solvers.registry import METHODS
from tests.commands import ROOT, command, merge_folders

pytestmark = pytest.mark.filterwarnings("ignore:.*another version")

METHOD = '''
"""A descent."""

from pydantic import Field

from solvers import Search
from solvers.interface.method import Method
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings
from solvers.search.own.toolkit import TOOLKIT


class Settings(SolverSettings):
    tries: int = Field(10, description="New.")
    sideways: bool = Field(False, description="New, and neither a number nor text.")
    population: float = Field(0.5, description="Another method has it as a whole number.")
    bound: str = Field("none", description="A result has this name.")


def run(task, settings):
    search = Search(task.scenario, task.seed, task.start)
    for _ in range(settings.tries):
        search.accept() if search.propose() > -settings.sideways else search.reject()
    return Outcome(search.best_plan)


METHOD = Method("A descent.", Settings, run, lambda *_: TOOLKIT)
'''


def rows_by_each_reader(out):
    by_pandas = pd.read_parquet(out / "runs")
    assert polars.read_parquet(out / "runs").shape == by_pandas.shape
    assert duckdb.read_parquet(f"{out}/runs/*.parquet").df().shape == by_pandas.shape
    return by_pandas


def test_a_method_with_new_settings_extends_an_old_folder_which_still_opens_without_it(tmp_path):
    shutil.copytree(Path(__file__).parent / "formats" / "2", tmp_path, dirs_exist_ok=True)
    fork, out = tmp_path / "fork", tmp_path / "out"
    for package in ("scenarios", "solvers", "sweep"):
        shutil.copytree(ROOT / package, fork / package, ignore=shutil.ignore_patterns("sensor-sweep-kernels"))
    (fork / "solvers/methods/descent.py").write_text(METHOD)
    registry = fork / "solvers/registry.py"
    registry.write_text(
        registry.read_text().replace("METHODS = {", 'METHODS = {"descent": "solvers.methods.descent",')
    )
    scenario = "[[scenario]]\nzones = 5\nsensors = 2\nhorizon = 4\n"
    (tmp_path / "new.toml").write_text(f"{scenario}[[solver]]\nmethod = 'descent'\ntries = [5, 50]")
    before = pd.read_parquet(out / "runs")

    cache = str(_cache_root().parent)
    command("run", tmp_path / "new.toml", "--out", out, "--workers", 1, cwd=fork, NUMBA_CACHE_DIR=cache)
    after = rows_by_each_reader(out)
    pd.testing.assert_frame_equal(after[before.columns][: len(before)], before, check_dtype=False)
    added = after[len(before) :].sort_values("tries")[["tries", "sideways", "population", "param_bound"]]
    assert added.to_numpy().tolist() == [[5, False, 0.5, "none"], [50, False, 0.5, "none"]]

    # This build lacks the method. It reads the folder, adds to it and merges it, and loses no column.
    (tmp_path / "more.toml").write_text(f"{scenario}[[solver]]\nmethod = 'ga'\niterations = 1")
    for folder in (out, tmp_path / "other"):
        sweep.run(tmp_path / "more.toml", folder, workers=1, progress=False)
    merge_folders(tmp_path / "other", [out])
    for folder in (out, tmp_path / "other"):
        superseded = len(pd.read_parquet(folder / "superseded/runs"))  # The old `ga`'s.
        assert len(rows_by_each_reader(folder)) + superseded == len(after) + 1
        assert sorted(sweep.results(folder)["tries"].dropna()) == [5, 50]


@pytest.mark.parametrize("folder", ["engine", "store", "spec"])
def test_the_sweep_names_no_method(folder):
    for path in (ROOT / "sweep" / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            assert not (isinstance(node, ast.Constant) and node.value in METHODS), path
            assert not (isinstance(node, ast.ImportFrom) and "solvers.methods" in str(node.module)), path
