"""From `ray up` to `--down` on three SSH hosts, which hosts.sh provides. `make test-cluster` runs this.

The tests share one cluster, in this order: the first ones run while the workers are still being set up.
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

import sweep
from solvers.jit.compiling import _cache_root
from sweep.store.folder import Folder
from sweep.store.format import locking
from tests.bucket_server import SECRET, WEED, BucketServer
from tests.commands import is_alive, stored_count
from tests.sweep.cluster.support import (
    ROOT,
    assert_same_results,
    finish,
    refusal,
    start,
    table,
    wait_for,
    write_spec,
)

pytestmark = [
    pytest.mark.cluster,
    pytest.mark.skipif(
        "SWEEP_TEST_HOSTS" not in os.environ,
        reason="the test hosts need root, namespaces, iproute2, openssh-server and rsync",
    ),
]

LAB = Path(os.environ.get("SWEEP_TEST_HOSTS", ""))
HEAD = "192.0.2.10"
USER_FIELDS = {
    "YOUR_HEAD_ADDRESS": HEAD,
    "YOUR_FIRST_WORKER_ADDRESS": "192.0.2.11",
    "YOUR_SECOND_WORKER_ADDRESS": "192.0.2.12",
    "YOUR_SSH_USER": "root",
    "YOUR_SSH_KEY_FILE": str(LAB / "key"),
}
CLIMBER = """
import solvers

def plan(scenario, seed, on_progress):
    search = solvers.Search(scenario, seed)
    for _ in range(300):
        search.accept() if search.propose() >= 0 else search.reject()
        on_progress(search.best_plan, search.evaluations)
    return search.best_plan
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The filled-in cluster.yaml, after `ray up` by a user who has no token yet."""
    wheels = shutil.copytree(ROOT / "build/wheels", LAB / "wheels", dirs_exist_ok=True)
    # The hosts have this machine's processor, and would each take minutes to compile the same kernels.
    kernels = shutil.copytree(_cache_root(), LAB / "cache" / _cache_root().name)
    for home in LAB.glob("home*"):
        (home / ".bash_profile").write_text(
            f"export PATH={Path(sys.base_prefix) / 'bin'}:$PATH\n"
            f"export PIP_CONFIG_FILE=/dev/null PIP_NO_INDEX=1 PIP_FIND_LINKS={wheels}\n"
            f"export NUMBA_CACHE_DIR={kernels.parent} AWS_EC2_METADATA_DISABLED=true\n"
        )
    text = (ROOT / "cluster.yaml").read_text()
    for placeholder, value in USER_FIELDS.items():
        text = text.replace(placeholder, value)
    laptop = tmp_path_factory.mktemp("laptop")
    (laptop / "cluster.yaml").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("RAY_")]:
            patch.delenv(name)
        for name in ("HOME", "TMPDIR", "RAY_TMPDIR"):
            patch.setenv(name, str(laptop))
        finish(start("ray", "up", "--yes", laptop / "cluster.yaml", cwd=ROOT))
        yield laptop / "cluster.yaml"


@pytest.fixture
def gate(tmp_path):
    """In the one writable place that all hosts see. No result goes through it."""
    path = LAB / f"gate-{tmp_path.parent.name}-{tmp_path.name}"
    yield path
    (path / "open").touch()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "it's a $(touch mark): résumé"


@pytest.fixture
def submit(cluster, tmp_path, gate, out):
    spec = write_spec(tmp_path, gate, repeats=8)

    def submit(*flags, cluster=cluster, **variables):
        arguments = ("submit", spec, "--cluster", cluster, "--out", out, *flags)
        return start("sweep", *arguments, cwd=tmp_path, env=os.environ | variables)

    return submit


def local_run(folder, out):
    sweep.run(folder / "spec.toml", out, workers=1, progress=False)
    return out


def listens(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


def test_only_the_source_is_copied_and_the_dashboard_is_not_exposed(cluster):
    copied = {path.name for path in (LAB / "home10/sensor-sweep/source").iterdir()}
    assert copied >= {"scenarios", "solvers", "sweep"}
    assert not copied & {".venv", ".git", "results", "build"}
    assert listens(HEAD, 6379)
    assert not listens(HEAD, 8265)


def test_client_without_the_token_is_refused(submit, tmp_path, out):
    assert "which has no token" in refusal(submit(HOME=str(tmp_path)))
    assert "refused this machine's token" in refusal(submit(RAY_AUTH_TOKEN="wrong"))
    assert not out.exists()


def test_unreachable_head_is_explained(submit, cluster, tmp_path):
    # The test's own end of the network, where no SSH server runs.
    (moved := tmp_path / "moved.yaml").write_text(cluster.read_text().replace(HEAD, "192.0.2.1"))
    assert "cannot reach the head 192.0.2.1" in refusal(submit(cluster=moved, RAY_TMPDIR=str(tmp_path)))


def test_another_build_is_refused(submit, tmp_path, out):
    for package in ("scenarios", "solvers", "sweep"):
        shutil.copytree(ROOT / package, tmp_path / "edited" / package)
    (tmp_path / "edited/sweep/addition.py").write_text("# An edit.")
    assert f"the head {HEAD} has sensor-sweep" in refusal(submit(PYTHONPATH=str(tmp_path / "edited")))
    assert not out.exists()


def test_job_is_left_attached_to_extended_stopped_and_resumed(submit, tmp_path, gate, out):
    assert "nothing was submitted" in refusal(submit("--fetch"))
    write_spec(tmp_path, gate, repeats=2)
    (gate / "open").touch()
    at_home = table(local_run(tmp_path, out))
    (gate / "open").unlink()

    write_spec(tmp_path, gate, repeats=6)
    assert "Started the job" in finish(submit("--detach"))
    # Under a shell's `&`, the command would inherit an order to ignore Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    follower = submit()
    assert "Attached" in follower.stderr.readline()
    follower.send_signal(signal.SIGINT)
    finish(follower, 130)
    # As after a restart of the laptop, the launcher has forgotten the cluster.
    assert "The job is running" in finish(submit("--fetch", RAY_TMPDIR=str(tmp_path)))

    write_spec(tmp_path, gate, repeats=9)
    follower = submit()
    assert "Stopping the job" in follower.stderr.readline()
    assert "Started the job" in follower.stderr.readline()
    assert "Stopped the job" in finish(submit("--stop"))
    finish(follower, 130)

    (gate / "open").touch()
    (gate / "broken").write_text("out of order")
    finish(submit(), 1)
    assert (sweep.status(out).done, sweep.status(out).failed) == (2, 7)
    (gate / "broken").unlink()
    assert "Fetched 7 new runs" in finish(submit("--retry-failed"))
    assert_same_results(out, local_run(tmp_path, tmp_path / "local"))
    assert set(at_home["seconds"]) <= set(table(out)["seconds"])
    assert not [*tmp_path.glob("mark"), *LAB.glob("home*/mark")]

    shutil.rmtree(out)
    assert "Fetched 7 new runs" in finish(submit("--fetch"))
    assert sweep.replay(out, table(out)["run_id"][0]).matches
    assert Folder(out).manifest()["history"]
    assert sweep.status(out).remaining == 2


def test_a_race_goes_on_from_the_runs_at_home_and_ends_as_a_local_one(cluster, tmp_path, out):
    text = (
        "instances = {}\n[[scenario]]\nzones = 6\nsensors = 3\nhorizon = 5\n[[solver]]\n"
        'method = "random"\nsamples = 20\niterations = {{ from = 1, to = 10_000, scale = "log" }}'
    )
    (tmp_path / "spec.toml").write_text(text.format(1))
    local_run(tmp_path, out)
    (spec := tmp_path / "spec.toml").write_text(text.format(20))
    finish(start("sweep", "submit", spec, "--tune", "--cluster", cluster, "--out", out, cwd=tmp_path))
    assert_same_results(out, sweep.tune(spec, tmp_path / "local", workers=1, progress=False).out)


def test_users_own_variants_give_the_same_plans_as_at_home(cluster, tmp_path, out):
    shutil.copy(ROOT / "examples" / "own-solver" / "variants.py", tmp_path)
    (tmp_path / "climber.py").write_text(CLIMBER)
    (spec := tmp_path / "spec.toml").write_text(
        "instances = 3\n[[scenario]]\nzones = 6\nsensors = 3\nhorizon = 5\nmin_stay = 2\n"
        '[[solver]]\nmethod = "sa"\nschedule = "variants:lundy_mees"\nevaluations = 300\n'
        '[[solver]]\nmethod = "ga"\ncrossover = "variants:uniform"\nevaluations = 300\n'
        '[[solver]]\nmethod = "climber:plan"\n'
    )
    finish(start("sweep", "submit", spec, "--cluster", cluster, "--out", out, cwd=tmp_path))
    assert sweep.status(out).done == 9
    assert_same_results(out, local_run(tmp_path, tmp_path / "local"))


def test_address_from_outside_the_cluster(cluster, tmp_path, gate, monkeypatch):
    spec = write_spec(tmp_path, gate, repeats=3)
    (gate / "open").touch()
    run_at = partial(start, "sweep", "run", spec, "--out", "out", "--address", cwd=tmp_path)
    assert f"use --address ray://{HEAD}:10001" in refusal(run_at(f"{HEAD}:6379"))
    assert "Set RAY_AUTH_TOKEN" in refusal(run_at(f"ray://{HEAD}:10001"))
    monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", str(Path.home() / ".ray" / "auth_token"))
    finish(run_at(f"ray://{HEAD}:10001"))
    assert_same_results(tmp_path / "out", local_run(tmp_path, tmp_path / "local"))


def test_sweep_outlives_a_worker_that_is_powered_off(submit, tmp_path, gate, out):
    built_in = '[[solver]]\nmethod = "sa"\niterations = 500\n[[solver]]\nmethod = "ga"\niterations = 20\n'
    write_spec(tmp_path, gate, repeats=3 * os.cpu_count() + 20, more=built_in)
    follower = submit()
    for host in (10, 11, 12):
        wait_for((gate / f"busy-node{host}").exists, follower)
    # The cable goes first, so that the host falls silent and closes no connection.
    subprocess.run(["ip", "link", "set", "cable12", "down"], check=True)
    os.kill(int((LAB / "pid12").read_text()), signal.SIGKILL)
    (gate / "open").touch()
    finish(follower)
    assert {node.partition("-")[0] for node in table(out)["node"]} == {"node10", "node11"}
    assert_same_results(out, local_run(tmp_path, tmp_path / "local"))


def ray_processes():
    """On any host, since this process sees them all."""
    names = [each.info["name"] for each in psutil.process_iter(["name"]) if is_alive(each)]
    return [name for name in names if name in ("raylet", "gcs_server") or name.startswith("ray::")]


def test_results_come_home_as_they_go_and_down_waits_until_all_are_safe(submit, tmp_path, gate, out):
    write_spec(tmp_path, gate, repeats=2)
    spec = tmp_path / "spec.toml"
    spec.write_text(spec.read_text().replace("[[solver]]", "[[solver]]\nmethod = 'random'\n[[solver]]"))
    follower = submit("--down")
    wait_for(lambda: stored_count(out) == 2, follower)
    with locking.locked(out / ".cluster", patience=-1):  # Between two fetches.
        shutil.rmtree(out / ".cluster/copy")
        (out / ".cluster/copy").write_text("in the way")
    (gate / "open").touch()
    assert "the cluster is still up, because: cannot write" in refusal(follower)
    assert listens(HEAD, 6379)

    (out / ".cluster/copy").unlink()
    assert "The cluster is down" in finish(submit("--down"))
    assert_same_results(out, local_run(tmp_path, tmp_path / "local"))
    assert not ray_processes()
    assert "Ray is not running" in refusal(submit())

    shutil.rmtree(out / "runs")
    assert "Fetched 4 new runs" in finish(submit("--fetch"))


@pytest.mark.skipif(not WEED, reason="needs SeaweedFS: make build/seaweedfs")
def test_with_a_bucket_the_head_shuts_the_cluster_down_by_itself(submit, cluster, tmp_path, gate):
    (LAB / "home10/.aws").mkdir()
    keys = f"[default]\naws_access_key_id = writer\naws_secret_access_key = {SECRET}\n"
    (LAB / "home10/.aws/credentials").write_text(keys)
    finish(start("ray", "up", "--yes", "--restart-only", cluster, cwd=ROOT))
    with BucketServer("192.0.2.1") as server:
        url = "s3://results/night"
        said = finish(submit("--out", url, "--detach", "--down", **server.variables))
        assert "The head will shut the cluster down" in said
        (gate / "open").touch()
        log = LAB / "home10/sensor-sweep/shutdown.log"
        assert "The cluster is down" in wait_for(lambda: re.search("Error.*|.*down", log.read_text()))[0]
        assert not listens(HEAD, 6379)
        assert_same_results(server.download(url, tmp_path / "copy"), local_run(tmp_path, tmp_path / "local"))
