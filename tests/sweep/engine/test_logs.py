"""What a solver prints is kept, and one run does not spoil the next."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sweep
from sweep.engine.workers.printing import KEPT_BYTES
from tests.commands import command, invoke, snapshot, write_solver


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def logs_by(key, out="out"):
    logs = pd.read_parquet(f"{out}/logs").merge(sweep.results(out), on="run_id", validate="1:1")
    return {json.loads(row.params)[key]: row.text for row in logs.itertuples()}


@pytest.mark.slow
@pytest.mark.parametrize("more", [(), ("--address", "local")], ids=["processes", "private_ray"])
def test_each_run_keeps_the_end_of_its_own_output(tmp_path, more):
    ways = {
        "silent": "None",
        "print": "print('printed')",
        "logging": "logging.getLogger('mine').warning('logged')",
        "descriptor": "os.write(2, b'written')",
        "child": "subprocess.run([sys.executable, '-c', 'print(6 * 7)'])",
        "flood": "print('x' * 1_000_000 + 'the end')",
        "raises": "print('before') or 1 / 0",
        "crashes": "print('last words', flush=True) or os._exit(3)",
    }
    above = f"import logging\nWAYS = {ways}"
    write_solver(tmp_path, "eval(WAYS[way])", f"way = {list(ways)}", above=above, parameters="way")
    arguments = ("run", "spec.toml", "--out", "out", "--workers", 2, *more)
    command(*arguments, status=1)
    logs = logs_by("way")
    flood = logs.pop("flood")
    assert flood.startswith("[...]x") and flood.endswith("the end\n") and len(flood) < KEPT_BYTES + 10
    assert {way: text.strip() for way, text in logs.items()} == {
        "print": "printed",
        "logging": "logged",
        "descriptor": "written",
        "child": "42",
        "raises": "before",
        "crashes": "last words",
    }
    if not more:
        command(*arguments, "--retry-failed", status=1)
        invoke("merge", "merged", "out")
        assert logs_by("way", "merged") == logs_by("way") == logs | {"flood": flood}


def test_a_worker_that_ran_out_of_memory_is_replaced(tmp_path):
    body = "KEPT.append(seed)\n    if len(KEPT) > 3:\n        raise MemoryError"
    write_solver(tmp_path, body, head="repeats = 12", above="KEPT = []")
    summary = sweep.run("spec.toml", "out", workers=1)
    assert summary.done >= 9 and summary.remaining == 0


def test_our_highs_does_not_fix_the_threads_of_a_users(tmp_path):
    body = """highs = highspy.Highs(); highs.silent(); highs.setOptionValue("threads", 3 + seed % 2)
    highs.maximize(highs.addVariable(0, 1))
    assert highs.getModelStatus().name == 'kOptimal'"""
    ours = "[[solver]]\nmethod = ['decomposition', 'milp']"
    write_solver(tmp_path, body, ours, head="instances = 4", above="import highspy")
    summary = sweep.run("spec.toml", "out", workers=1)
    assert (summary.done, summary.failed) == (12, 0)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("setpriv"), reason="root may write anywhere without it")
def test_a_folder_that_cannot_be_written_is_reported_on_elsewhere(tmp_path):
    spec = {"scenario": {"zones": 6, "sensors": 3, "horizon": 5}, "solver": {"method": "random"}}
    out = sweep.run(spec, "out", workers=1).out
    before = snapshot(out)
    subprocess.run(["chmod", "-R", "a-w", out], check=True)
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    report = [*as_a_user, sys.executable, "-m", "sweep", "report", "out"]
    refused = subprocess.run(report, capture_output=True, text=True)
    assert refused.returncode == 2 and "--out" in refused.stderr
    subprocess.run([*report, "--out", "elsewhere/page.html"], check=True)
    assert "random" in Path("elsewhere/page.html").read_text()
    assert snapshot(out) == before
