"""The two sbatch examples, on the Slurm that slurm.sh starts. Each is warned half-way, and requeued."""

import os
import shutil
import subprocess

import psutil
import pytest

import sweep
from tests.commands import ROOT, stored_count
from tests.sweep.cluster.support import PROGRAMS, assert_same_results, table, wait_for, write_spec

pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif("SWEEP_TEST_SLURM" not in os.environ, reason="needs root, namespaces and Slurm"),
]
EXAMPLES = ROOT / "examples" / "slurm"
# On the first scenario these finish before the gate holds the sweep.
QUICK = "[[solver]]\nmethod = 'quick:plan'\n"


@pytest.fixture
def spec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{PROGRAMS}:{os.environ['PATH']}")
    (tmp_path / "quick.py").write_text(
        "import numpy\ndef plan(s): return numpy.full((s.sensors, s.horizon), -1)"
    )
    path = write_spec(tmp_path, tmp_path / "gate", repeats=6)
    path.write_text(path.read_text().replace("[[solver]]", f"{QUICK}[[solver]]"))
    yield path
    slurm("scancel", "--user=root")
    print(*(log.read_text() for log in tmp_path.glob("slurm-*.out")))


def slurm(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout.strip()


def await_held(job, out):
    wait_for(lambda: not slurm("squeue", "-h") or (stored_count(out) and list(out.cwd().glob("gate/busy-*"))))
    assert slurm("squeue", "-h", "--jobs", job)


def warn_and_resume(job, folder):
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: "Restarts=1" in slurm("scontrol", "show", "job", job) or not slurm("squeue", "-h"))
    assert "Interrupted. Finished runs are saved" in (folder / f"slurm-{job}.out").read_text()
    (folder / "gate/open").touch()
    wait_for(lambda: not slurm("squeue", "-h"))
    assert "JobState=COMPLETED" in slurm("scontrol", "show", "job", job)


def test_an_array_of_three_shards_merged_equals_the_whole_sweep(spec, tmp_path):
    job = slurm("sbatch", "--parsable", EXAMPLES / "array.sbatch", spec, "shards")
    slurm("sbatch", f"--dependency=afterany:{job}", "--wrap", "sweep merge out shards/*")
    await_held(f"{job}_1", tmp_path / "shards/1")
    before = table(tmp_path / "shards/1")
    warn_and_resume(f"{job}_1", tmp_path)
    assert [stored_count(tmp_path / "shards" / name) for name in "123"] == [4, 4, 4]
    assert set(before["seconds"]) < set(table(tmp_path / "out")["seconds"])
    assert_same_results(tmp_path / "out", sweep.run(spec, "whole", workers=1).out)

    shutil.rmtree("shards/1")
    slurm("sbatch", "--wait", "--array=1-2", EXAMPLES / "array.sbatch", spec, "shards")
    assert [sweep.status(f"shards/{name}").shard for name in "123"] == ["1/3", "2/3", "3/3"]
    with pytest.raises(subprocess.CalledProcessError):
        slurm("sbatch", "--wait", "--array=2", EXAMPLES / "array.sbatch", spec, "new")
    assert not (tmp_path / "new").exists()


def test_a_ray_cluster_in_an_allocation_wants_its_token_and_resumes(spec, tmp_path):
    job = slurm("sbatch", "--parsable", "--nodes=1", EXAMPLES / "ray.sbatch", spec, "out")
    await_held(job, tmp_path / "out")
    stranger = subprocess.run(
        ["sweep", "run", spec, "--out", "other", "--address", "192.0.2.1:6379"],
        env=os.environ | {"RAY_AUTH_TOKEN": "a guess"},
        capture_output=True,
        text=True,
    )
    assert "refused this machine's token" in stranger.stderr
    before = table(tmp_path / "out")
    warn_and_resume(job, tmp_path)
    assert set(before["seconds"]) < set(table(tmp_path / "out")["seconds"])
    assert_same_results(tmp_path / "out", sweep.run(spec, "whole", workers=1).out)
    assert "raylet" not in [process.name() for process in psutil.process_iter()]
