"""`sweep run --address`, on Ray's in-process test cluster."""

import os
import shutil
import signal
import socket
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest
from ray._private import ray_constants
from ray.cluster_utils import Cluster

import sweep
from scenarios.errors import InputError
from sweep.engine.running import Options, execute
from sweep.engine.workers.ray_address import check_address
from sweep.engine.workers.ray_internals import reread_token
from sweep.spec.reading import read_sweep
from sweep.store.stages import NextStage
from tests.commands import write_solver
from tests.sweep.cluster.support import (
    ROOT,
    assert_same_results,
    await_words,
    finish,
    refusal,
    start,
    table,
    wait_for,
    write_spec,
)

SMALL = {"object_store_memory": 80_000_000, "num_gpus": 0}


@pytest.fixture(scope="module")
def cluster():
    """A head with no cores. Its folder has a short path, for the sockets in it."""
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home,
        pytest.MonkeyPatch.context() as patch,
    ):
        # Without this file a new head asks cloud metadata addresses where it is.
        (Path(home) / "ray_bootstrap_config.yaml").write_text("{}")
        (Path(home) / "ray").mkdir()  # Where the test cluster notes its address.
        patch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", False)
        variables = {
            "HOME": home,
            "RAY_TMPDIR": home,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": "the-right-token",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_health_check_timeout_ms": "3000",  # A silent node is then dead after 20 s, and not 60.
            "RAY_health_check_period_ms": "1000",
            ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR: "0",
        }
        for name, value in variables.items():
            patch.setenv(name, value)
        reread_token()
        cluster = Cluster()
        try:
            cluster.add_node(num_cpus=0, include_dashboard=False, temp_dir=home, **SMALL)
            yield cluster
        finally:
            cluster.shutdown()
    reread_token()


def run_at(address, folder, repeats=1, **variables):
    spec = write_spec(folder, folder / "gate", repeats)
    return start(
        "sweep", "run", spec, "--out", "out", "--address", address, cwd=folder, env=os.environ | variables
    )


@pytest.mark.slow
def test_pool_says_why_it_waits_takes_new_nodes_and_outlives_a_lost_one(cluster, tmp_path):
    process = run_at(cluster.address, tmp_path, repeats=12)
    try:
        await_words(process, "waiting for workers (the cluster has no cores")
        nodes = []
        for name in ("doomed", "lasting"):
            nodes.append(cluster.add_node(num_cpus=1, env_vars={"TEST_NODE": name}, **SMALL))
            wait_for((tmp_path / f"gate/busy-{name}").exists, process)
        cluster.remove_node(nodes[0], allow_graceful=False)
    finally:
        (tmp_path / "gate/open").touch()
        finish(process)
    assert set(table(tmp_path / "out")["node"]) == {f"{socket.gethostname()}-{nodes[1].node_id[:6]}"}
    sweep.run(tmp_path / "spec.toml", tmp_path / "local", workers=1)
    assert_same_results(tmp_path / "out", tmp_path / "local")


@pytest.mark.slow
def test_another_build_is_refused(cluster, tmp_path):
    if len(cluster.list_all_nodes()) == 1:
        cluster.add_node(num_cpus=1, **SMALL)
    for package in ("scenarios", "solvers", "sweep"):
        shutil.copytree(ROOT / package, tmp_path / "edited" / package)
    (tmp_path / "edited/sweep/addition.py").write_text("# An edit.")
    errors = refusal(run_at(cluster.address, tmp_path, PYTHONPATH=str(tmp_path / "edited")))
    assert "the cluster has sensor-sweep" in errors


@pytest.mark.slow
def test_a_node_that_falls_silent_between_stages_fails_no_run(cluster, tmp_path):
    """The second stage's one run goes to each of the node's three idle workers in turn."""
    for node in cluster.list_all_nodes()[1:]:
        cluster.remove_node(node)
    doomed = cluster.add_node(num_cpus=3, **SMALL)
    raylet = psutil.Process(doomed.all_processes["raylet"][0].process.pid)
    frozen = []
    body = f"""open(f"{tmp_path}/{{os.getpid()}}.pid", "a")
    while sum(name.endswith(".pid") for name in os.listdir({str(tmp_path)!r})) < 3:
        time.sleep(0.01)"""
    write_solver(tmp_path, body, "time_limit = [600, 0.1]", head="repeats = 3")

    class TwoStages:
        def next_stage(self, folder, missing):
            done = len(np.concatenate(folder.stored_ids()))
            if done == 3:
                frozen.extend([raylet, *raylet.children(recursive=True)])
                for process in frozen:
                    process.send_signal(signal.SIGSTOP)
                cluster.add_node(num_cpus=1, **SMALL)
            return NextStage(np.array({0: [0, 1, 2], 3: [3]}.get(done, []), int), later=5)

    try:
        stages = TwoStages()
        execute(
            read_sweep(tmp_path / "spec.toml"),
            tmp_path / "out",
            Options(None, cluster.address, stages=stages),
        )
    finally:
        for process in frozen:
            process.kill()
    assert table(tmp_path / "out")["status"].tolist() == ["feasible"] * 4


@pytest.mark.slow
def test_wrong_token_is_refused(cluster, tmp_path):
    assert "refused this machine's token" in refusal(
        run_at(cluster.address, tmp_path, RAY_AUTH_TOKEN="wrong")
    )


def test_unreachable_head_is_explained(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        assert f"no Ray cluster answers at {address}" in refusal(run_at(address, tmp_path))


def test_dashboard_address_is_explained():
    with pytest.raises(InputError, match="is not a Ray address"):
        check_address("http://127.0.0.1:8265")
