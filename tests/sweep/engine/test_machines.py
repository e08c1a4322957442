"""Machines that are not a clean workstation."""

import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import sweep
from sweep.engine.workers import ray_internals
from tests.commands import (
    PATIENCE,
    ROOT,
    command,
    finish,
    start,
    stored_count,
    wait_until,
    write_solver,
)

NOTE_PROCESS = "time.sleep(0.1); print(os.getpid(), file=open(os.environ['NOTES'], 'a'))"
KERNEL = """
from solvers.jit.compiling import kernel
from solvers.jit.events import on_first_compile
def double(number): return 2 * number
double.__module__ = "solvers.jit.rng"
with on_first_compile(lambda: print("compiled")):
    print(kernel(double)(21))
"""


def at_start_up(folder, code):
    """The variable that makes every Python process run the code first."""
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder / "site")}


def test_one_allowed_core_gets_one_worker_and_no_ray(tmp_path):
    write_solver(tmp_path, NOTE_PROCESS, head="repeats = 6")
    command("run", "spec.toml", "--out", "out", cwd=tmp_path, NOTES="notes", SLURM_CPUS_PER_TASK="1")
    assert len(set((tmp_path / "notes").read_text().split())) == 1
    assert set(sweep.results(tmp_path / "out")["node"]) == {os.uname().nodename}


def test_the_private_parts_of_ray_and_numba_are_there_and_in_one_place_each():
    assert all(ray_internals.private(part) is not None for part in ray_internals.PARTS)
    pattern = r"ray\.(\w+\.)*_[a-z]|ray\.core\.generated|numba\.core\.?.*(caching|codegen|compiler|serialize)"
    sources = [
        path for package in ("scenarios", "solvers", "sweep") for path in (ROOT / package).rglob("*.py")
    ]
    users = {path.name for path in sources if re.search(pattern, path.read_text())}
    assert users == {"ray_internals.py", "numba_internals.py"}


def test_a_sweep_uses_every_core_and_starts_no_ray(tmp_path):
    """Each run waits until two processes have begun one."""
    body = """open(f"{os.getpid()}.pid", "a")
    while len([name for name in os.listdir() if name.endswith(".pid")]) < 2: time.sleep(0.01)"""
    write_solver(tmp_path, body, head="repeats = 2")
    no_ray = at_start_up(tmp_path, "import sys; sys.modules['ray.job_config'] = None")
    assert "Ray" not in command("run", "spec.toml", "--out", "out", "--workers", 2, cwd=tmp_path, **no_ray)[1]
    assert sweep.results(tmp_path / "out")["node"].tolist() == [os.uname().nodename] * 2


@pytest.mark.slow
def test_a_ray_that_starts_too_slowly_ends_the_sweep_with_the_way_out(tmp_path):
    slow = "import sys, time\nif 'dashboard/agent.py' in ' '.join(sys.orig_argv): time.sleep(60)"
    write_solver(tmp_path, "pass", head="repeats = 4")
    driver = start("run", "spec.toml", "--address", "local", cwd=tmp_path, **at_start_up(tmp_path, slow))
    assert re.search("Ray did not start .*Without --address local", finish(driver, 2)[1])


@pytest.mark.slow
def test_ray_under_uv_run_with_a_proxy_no_home_and_odd_variables(tmp_path):
    (odd := tmp_path / "temp é $(x)").mkdir()
    write_solver(odd, "assert os.environ['HOME'] == '/no/home'", "[[solver]]\nmethod = 'random'")
    (odd / "pydantic.py").write_text("raise RuntimeError('it hides the library')")
    proxy = "http://127.0.0.1:9"  # Nothing listens there.
    variables = dict.fromkeys(("http_proxy", "https_proxy", "HTTP_PROXY", "grpc_proxy"), proxy) | {
        "no_proxy": "",
        "NO_PROXY": "",
        "HOME": "/no/home",
        "TMPDIR": str(odd),
        "LC_ALL": "C",
        "RAY_ADDRESS": "",
        "RAY_grpc_enable_http_proxy": "1",
        "RAY_RUNTIME_ENV_HOOK": "no.such.hook",
    }
    programs = Path(sys.executable).parent
    uv_run = [programs / "uv", "run", "--no-project", "--no-cache", "--offline", "--python", sys.executable]
    ended = subprocess.run(
        [*uv_run, programs / "sweep", "run", "spec.toml", "--out", "out", "--address", "local"],
        cwd=odd,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert (ended.returncode, "Ray did not start" in ended.stderr) == (0, False), ended.stderr
    assert os.uname().nodename not in set(sweep.results(odd / "out")["node"])


@pytest.mark.slow
def test_a_kernel_cache_that_is_damaged_or_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "use.py").write_text(KERNEL)

    def compiles():
        variables = os.environ | {"NUMBA_CACHE_DIR": "cache", "HOME": "/no/home"}
        said = subprocess.check_output(
            [sys.executable, "-c", "import use"], cwd=tmp_path, env=variables, text=True
        )
        assert said.split()[-1] == "42"
        return "compiled" in said

    assert [compiles(), compiles()] == [True, False]
    (code,), (index,) = tmp_path.rglob("*.nbc"), tmp_path.rglob("*.nbi")
    content = code.read_bytes()
    place = content.index(b"ELF") + 200
    code.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
    assert compiles()
    index.write_bytes(b"")
    assert compiles()
    index.unlink()
    index.mkdir()
    assert compiles()


def test_a_variable_that_stops_the_solvers_is_named(tmp_path):
    assert "NUMBA_DISABLE_JIT" in command("run", "demo", cwd=tmp_path, status=2, NUMBA_DISABLE_JIT="1")[1]


@pytest.mark.slow
def test_a_file_system_without_flock_or_a_sync_for_folders(tmp_path):
    lacking = at_start_up(
        tmp_path,
        """
import errno, fcntl, os, stat
def flock(*arguments): raise OSError(errno.ENOLCK, "No locks available")
def fsync(file):
    if stat.S_ISDIR(os.fstat(file).st_mode): raise OSError(errno.EINVAL, "Invalid argument")
fcntl.flock, os.fsync = flock, fsync
""",
    )
    write_solver(tmp_path, "while not os.path.exists('open'): time.sleep(0.05)")
    arguments = ("run", "spec.toml", "--out", "out", "--workers", 1)
    first = start(*arguments, cwd=tmp_path, **lacking)
    wait_until(lambda: psutil.Process(first.pid).children(), first)
    assert "another sweep is writing" in command(*arguments, cwd=tmp_path, status=2, **lacking)[1]
    first.kill()
    finish(first, -9)
    (tmp_path / "open").touch()
    command(*arguments, cwd=tmp_path, **lacking)
    assert stored_count(tmp_path / "out") == 1


@pytest.mark.parametrize("name", ["s3:x", "a [b]*%20#", os.fsdecode(b"caf\xe9")])
def test_odd_names_for_the_result_folder(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    spec = {"scenario": {"zones": 3, "sensors": 2, "horizon": 2}, "solver": {"method": "random"}}
    assert sweep.run(spec, name, workers=1).done == len(sweep.results(name)) == 1
