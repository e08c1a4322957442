"""Ray's own autoscaler, with a head of no cores and up to two workers. The head also offers the Jobs API."""

import contextlib
import itertools
import json
import logging
import os
import select
import signal
import socket
import socketserver
import subprocess
import threading
import time
from types import SimpleNamespace

import pytest
import requests

import sweep
from solvers.processes.tree import ProcessTree
from sweep.cluster import shutdown
from sweep.cluster.jobs import JobTerms, jobs_at
from sweep.engine.workers import ray_internals
from sweep.store.staleness import Redo
from tests.commands import ROOT, await_status, stored_count, write_solver
from tests.sweep.cluster.support import (
    PATIENCE_SECONDS,
    PROGRAMS,
    assert_same_results,
    await_words,
    finish,
    refusal,
    start,
    table,
    wait_for,
    write_spec,
)

pytestmark = pytest.mark.autoscaler

TOKEN = "the-right-token"
MEMORY = 80_000_000


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def cluster():
    with ProcessTree("scale", "/tmp") as family:
        home = family.folder
        # Without this file a new head asks cloud metadata addresses where it is.
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        port, dashboard_port = free_port(), free_port()
        worker = {"resources": {"CPU": 1, "object_store_memory": MEMORY}, "node_config": {}, "max_workers": 2}
        config = {
            "cluster_name": "test",
            "max_workers": 2,
            "idle_timeout_minutes": 0.1,
            "provider": {
                "type": "external",
                "module": "tests.sweep.cluster.quota_provider.QuotaProvider",
                "quota_file": str(home / "quota"),
                "gcs_address": f"127.0.0.1:{port}",
                "use_node_id_as_ip": True,
                "disable_node_updaters": True,
                "disable_launch_config_check": True,
            },
            "head_node_type": "ray.head.default",
            "available_node_types": {
                "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
                "worker": worker | {"min_workers": 0},
            },
            "auth": {},
            "file_mounts": {},
            "cluster_synced_files": [],
            **{f"{kind}_commands": [] for kind in ("initialization", "setup", "head_setup", "worker_setup")},
            **{f"{kind}_start_ray_commands": [] for kind in ("head", "worker")},
        }
        (home / "cluster.json").write_text(json.dumps(config))
        variables = os.environ | {
            "HOME": str(home),
            "RAY_TMPDIR": str(home),
            "PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": TOKEN,
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        of_the_head = {
            "PYTHONPATH": str(ROOT),
            "RAY_FAKE_CLUSTER": "1",
            "RAY_enable_autoscaler_v2": "0",
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
            "SPT_NOENV": "1",  # So that Ray's processes keep the family's mark.
        }
        subprocess.run(
            [
                *(PROGRAMS / "ray", "start", "--head", "--num-cpus=0", "--disable-usage-stats"),
                *(f"--port={port}", f"--dashboard-port={dashboard_port}", f"--object-store-memory={MEMORY}"),
                f"--autoscaling-config={home / 'cluster.json'}",
            ],
            env=variables | of_the_head | family.mark,
            stdout=subprocess.DEVNULL,
            check=True,
        )
        url = f"http://127.0.0.1:{dashboard_port}"
        yield SimpleNamespace(address=f"127.0.0.1:{port}", url=url, home=home, variables=variables)


def workers_of(cluster):
    """Whether each worker node that ever joined is alive."""
    answer = requests.get(f"{cluster.url}/api/v0/nodes", headers={"Authorization": f"Bearer {TOKEN}"})
    time.sleep(0.3)
    nodes = answer.json()["data"]["result"]["result"]
    return [node["state"] == "ALIVE" for node in nodes if not node["is_head_node"]]


def sweep_on(cluster, folder, *arguments, **variables):
    return start("sweep", *arguments, cwd=folder, env=cluster.variables | variables)


def test_a_sweep_takes_the_cluster_to_two_workers_and_back_even_if_it_is_killed(cluster, tmp_path):
    spec = write_spec(tmp_path, tmp_path / "gate", repeats=30)
    arguments = ("run", spec, "--out", "out", "--address", cluster.address)
    (cluster.home / "quota").touch()
    process = sweep_on(cluster, tmp_path, *arguments)
    await_words(process, "cannot start a node: MaxSpotInstanceCountExceeded: the quota is used up")
    (cluster.home / "quota").unlink()
    wait_for(lambda: sum(workers_of(cluster)) == 2, process)
    process.kill()
    finish(process, -signal.SIGKILL)
    wait_for(lambda: not any(workers_of(cluster)))

    process = sweep_on(cluster, tmp_path, *arguments)
    wait_for(lambda: sum(workers_of(cluster)) == 2, process)
    (tmp_path / "gate/open").touch()
    finish(process)
    wait_for(lambda: not any(workers_of(cluster)))
    assert_same_results(tmp_path / "out", sweep.run(spec, tmp_path / "local", workers=1).out)


def test_short_runs_with_long_limits_and_too_many_threads_start_one_node(cluster, tmp_path):
    settings = "time_limit = 600\nthreads = 64"
    write_solver(tmp_path, "time.sleep(0.03)", settings, head="repeats = 8", parameters="threads")
    before = len(workers_of(cluster))
    finish(sweep_on(cluster, tmp_path, "run", "spec.toml", "--out", "out", "--address", cluster.address))
    assert stored_count(tmp_path / "out") == 8
    assert len(workers_of(cluster)) == before + 1


def test_chains_on_a_cluster_find_what_they_do_here(cluster, tmp_path):
    arguments = ("solve", ROOT / "tests/cases/tiny-0", "--method", "sa", "--chains", 3, "--json")
    there, here = (
        json.loads(await_status(sweep_on(cluster, tmp_path, *arguments, *more), 0, PATIENCE_SECONDS)[0])
        for more in (("--address", cluster.address), ())
    )
    assert there["objective"] == here["objective"]
    assert "no Ray cluster answers" in refusal(
        sweep_on(cluster, tmp_path, *arguments, "--address", "127.0.0.1:9")
    )


def test_the_jobs_api_alone_serves_to_submit_stop_at_a_deadline_and_resume(cluster, tmp_path):
    spec = write_spec(tmp_path, tmp_path / "gate", repeats=6, more="[[solver]]\nmethod = 'random'")
    submit = ("submit", spec, "--out", "out", "--address", cluster.url)
    laptop = {"HOME": str(tmp_path)}
    assert "refused this machine's token" in refusal(sweep_on(cluster, tmp_path, *submit, RAY_AUTH_TOKEN="x"))
    assert "submit again to resume" in finish(
        sweep_on(cluster, tmp_path, *submit, "--deadline", "8s", **laptop)
    )
    (tmp_path / "gate/open").touch()
    finish(sweep_on(cluster, tmp_path, *submit, "--workers", 1, **laptop))
    assert table(tmp_path / "out")["node"].nunique() == 1
    assert_same_results(tmp_path / "out", sweep.run(spec, tmp_path / "local", workers=1).out)


@contextlib.contextmanager
def poor_line(url, forward):
    """A proxy to the URL. `forward(chunk)` sees what a client sends, and ends its connection by False."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))) as head:
                while True:
                    source = select.select([self.request, head], [], [])[0][0]
                    chunk = source.recv(4096)
                    if not chunk or (source is self.request and not forward(chunk)):
                        return
                    (head if source is self.request else self.request).sendall(chunk)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def test_the_token_of_ray_up_is_not_sent_to_another_cluster(cluster, tmp_path):
    (tmp_path / ".ray").mkdir()
    (tmp_path / ".ray/auth_token").write_text("for-my-own-cluster")
    sent = []
    with poor_line(cluster.url, lambda chunk: not sent.append(chunk)) as port:
        submit = ("submit", "demo", "--address", f"http://127.0.0.1:{port}")
        said = refusal(sweep_on(cluster, tmp_path, *submit, HOME=str(tmp_path), RAY_AUTH_TOKEN=""))
    assert "which has no token for it" in said
    assert sent and b"for-my-own-cluster" not in b"".join(sent)


@pytest.fixture
def as_the_head(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    monkeypatch.setenv("RAY_AUTH_TOKEN", TOKEN)
    ray_internals.reread_token()
    yield
    monkeypatch.undo()
    ray_internals.reread_token()
    logging.disable(logging.NOTSET)


def test_an_upload_may_take_longer_than_an_answer(cluster, as_the_head, tmp_path, monkeypatch):
    monkeypatch.setattr(ray_internals, "_JOBS_ANSWER_SECONDS", 5)
    (tmp_path / "sent").mkdir()
    (tmp_path / "sent/data").write_bytes(os.urandom(320_000))
    with (
        poor_line(cluster.url, lambda chunk: not time.sleep(len(chunk) / 40_000)) as port,
        jobs_at(f"http://127.0.0.1:{port}", "the head", "", True) as jobs,
    ):
        assert "320000 data" in jobs.output_of("wc -c data", tmp_path / "sent")


def test_the_wait_for_a_jobs_end_outlasts_failed_requests(cluster, as_the_head, monkeypatch):
    monkeypatch.setattr(shutdown, "_SECONDS_BETWEEN_LOOKS", 0.1)
    monkeypatch.setattr(shutdown, "_SECONDS_FOR_A_FOLLOWER", 0.0)
    with jobs_at(cluster.url, "the head", "", True) as jobs:
        jobs.start("waited-1", "sleep 3", JobTerms("waited", "", "", Redo(), None, None))
        requests_made = itertools.count()
        with poor_line(cluster.url, lambda chunk: next(requests_made) not in (0, 3, 8)) as port:
            monkeypatch.setattr(shutdown, "DASHBOARD_PORT", port)
            shutdown._await_end("waited-1")
        assert next(requests_made) > 9 and not jobs.refreshed("waited-1").is_active
