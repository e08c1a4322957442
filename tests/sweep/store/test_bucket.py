"""Result folders in a real S3 server. `make test-bucket` runs this."""

import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import sweep
from scenarios import InputError
from sweep.store.bucket import folder as bucket_folder
from sweep.store.bucket.lease import Lease, LeaseLostError
from sweep.store.bucket.objects import Location, Objects
from sweep.store.places import open_folder
from tests.bucket_server import SECRET, WEED, BucketServer
from tests.commands import ROOT, command, contents, finish, invoke, start, wait_until, write_solver

pytestmark = [
    pytest.mark.bucket,
    pytest.mark.skipif(not WEED, reason="needs SeaweedFS: make build/seaweedfs"),
]

SPEC = {
    "repeats": 3,
    "scenario": {"path": str(ROOT / "tests/cases/tiny-0")},
    "solver": {"method": ["sa", "random"], "iterations": 50},
}
# A sweep goes slowly until the file `hurry` is there, so that it is still running when a fault comes.
UNHURRIED = "os.path.exists('hurry') or time.sleep(0.1)"


@pytest.fixture(scope="module")
def server():
    with BucketServer() as server:
        yield server


@pytest.fixture
def url(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in (server.variables | {"XDG_CACHE_HOME": str(tmp_path / "machine")}).items():
        monkeypatch.setenv(name, value)
    return f"s3://results/{tmp_path.name}/my sweep é"


def read_runs(url):
    """As a user would. Arrow takes its argument for a URL, in which spaces are spelled out."""
    from urllib.parse import quote

    try:
        return pd.read_parquet(f"{quote(url, safe=':/')}/runs")
    except FileNotFoundError:
        return pd.DataFrame({"run_id": [], "seconds": []})


def start_sweep(url, **variables):
    return start("run", "spec.toml", "--out", url, "--workers", 1, **variables)


def await_more_runs(url, process):
    before = len(read_runs(url))
    wait_until(lambda: len(read_runs(url)) > before, process)
    return read_runs(url)


def assert_is_as_undisturbed(server, url):
    sweep.run("spec.toml", "whole", workers=1, progress=False)
    assert contents(server.download(url, Path("downloaded"))) == contents(Path("whole"))


def test_every_command_takes_a_bucket(server, url, tmp_path):
    summary = sweep.run(SPEC, url, workers=1)
    local = sweep.run(SPEC, "local", workers=1).out
    assert (summary.out, summary.done, summary.running) == (url, 6, False)
    assert contents(server.download(url, tmp_path / "copy")) == contents(local)
    assert sweep.status(Path(url)) == summary
    assert sweep.replay(url, sweep.results(url)["run_id"][0]).matches
    assert (sweep.best_plan(url)[1] == sweep.best_plan(local)[1]).all()
    assert "6 done" in invoke("status", url)
    invoke("export", url, "--out", "plan.csv")
    assert f"Wrote {url}/report.html" in invoke("report", url)
    assert "sa" in (server.download(url, tmp_path / "again") / "report.html").read_text()
    assert list((tmp_path / "again/report").glob("*.png"))

    sweep.run(SPEC | {"repeats": 4}, "local", workers=1)
    assert "Added 2 runs" in invoke("merge", url, "local")
    assert "Added 8 runs" in invoke("merge", "home", url)
    assert contents(Path("home")) == contents(local)

    before = read_runs(url)
    sweep.run(SPEC | {"repeats": 4}, url, workers=1, redo="sa")
    assert len(set(before["seconds"]) & set(read_runs(url)["seconds"])) == 4
    assert contents(server.download(url, tmp_path / "redone")) == contents(local)
    assert not list(tmp_path.glob("s3*")) and not list(tmp_path.glob("machine/**/sweep.json"))
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()
    ]


def test_a_race_in_a_bucket_ends_as_a_local_one(url):
    solver = {"method": "random", "iterations": [1, 10, 100, 1000]}
    spec = {"instances": 20, "scenario": {"zones": 6, "sensors": 3, "horizon": 5}, "solver": solver}
    there, here = (sweep.tune(spec, out, budget=60, workers=1, progress=False) for out in (url, "local"))
    assert (there.out, there.best, there.runs) == (url, here.best, here.runs)


def test_a_bucket_that_cannot_be_written_is_refused_at_the_start(server, url, tmp_path):
    write_solver(tmp_path, "open('ran', 'w')")
    with server.files.open_output_stream(f"{url.removeprefix('s3://')}-other/notes.txt") as file:
        file.write(b"mine")
    for out, variables, cause in [
        (url, {"AWS_ACCESS_KEY_ID": "reader"}, "cannot write to"),
        (url, {"AWS_SECRET_ACCESS_KEY": "a-wrong-secret"}, "Check the credentials"),
        (url, {"AWS_ENDPOINT_URL": "http://127.0.0.1:9"}, "cannot read"),
        (f"{url}-other", {}, "it holds 'notes.txt'"),
        ("s3://writer:a-wrong-secret@results/x", {}, "no credentials"),
    ]:
        said = finish(start_sweep(out, **variables), 2)[1]
        assert cause in said and "secret" not in said
    assert not Path("ran").exists()


def test_a_sweep_outlasts_two_lost_machines_and_an_outage(server, url, tmp_path):
    write_solver(tmp_path, UNHURRIED, "[[solver]]\nmethod = 'random'", head="instances = 3000")
    for _ in range(2):
        process = start_sweep(url)
        seen = await_more_runs(url, process)
        assert sweep.status(url).running
        process.kill()
        finish(process, -signal.SIGKILL)
        shutil.rmtree("machine")
    process = start_sweep(url)
    await_more_runs(url, process)
    with server.outage():
        time.sleep(30)
    await_more_runs(url, process)
    Path("hurry").touch()
    said = finish(process)[1]
    assert "The sweep goes on" in said
    assert set(seen["seconds"]) <= set(read_runs(url)["seconds"])
    assert_is_as_undisturbed(server, url)


def test_results_that_could_not_be_sent_are_sent_by_the_same_command(server, url, tmp_path, monkeypatch):
    monkeypatch.setattr(bucket_folder, "_LAST_PATIENCE_SECONDS", 0.0)
    write_solver(tmp_path, f"{UNHURRIED}; print(seed, file=open('ran', 'a'))", head="repeats = 2000")
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(sweep.run, "spec.toml", url, workers=1, progress=False)
        await_more_runs(url, None)
        with server.outage():
            Path("hurry").touch()
            with pytest.raises(InputError, match="the same command on this machine sends them"):
                running.result()
    assert len(read_runs(url)) < 2000
    assert [folder.place for folder in bucket_folder.folders_with_unsent_copies()] == [url]
    assert "another writer" not in command("run", "spec.toml", "--out", url, "--workers", 1)[1]
    assert len(read_runs(url)) == len(Path("ran").read_text().split()) == 2000
    assert not bucket_folder.folders_with_unsent_copies()


def test_a_second_writer_is_refused_and_a_suspended_one_cannot_write_again(server, url, tmp_path):
    write_solver(tmp_path, UNHURRIED, head="repeats = 3000")
    first = start_sweep(url)
    await_more_runs(url, first)
    other_machine = {"XDG_CACHE_HOME": str(tmp_path / "other")}
    assert "another sweep is writing" in finish(start_sweep(url, **other_machine), 2)[1]
    first.send_signal(signal.SIGSTOP)
    Path("hurry").touch()
    try:
        finish(start_sweep(url, **other_machine))
        finished = read_runs(url)
    finally:
        first.send_signal(signal.SIGCONT)
    assert "another sweep has taken over" in finish(first, 2)[1]
    pd.testing.assert_frame_equal(read_runs(url), finished)
    assert_is_as_undisturbed(server, url)


def test_of_writers_that_come_at_once_one_gets_the_bucket(url):
    def write(name):
        lease = Lease(Objects(url), name)
        try:
            lease.acquire()
        except InputError:
            return False
        with lease.pulsing():
            wait_until(lambda: sum(each.done() for each in writers) >= 3, patience=60)
        lease.put("winner", name.encode())
        return True

    writers = []
    with ThreadPoolExecutor(4) as threads:
        writers += [threads.submit(write, name) for name in "abcd"]
    (winner,) = [name for name, writer in zip("abcd", writers, strict=True) if writer.result()]
    with pytest.raises(LeaseLostError):
        Lease(Objects(url), "e").put("winner", b"e")
    assert Objects(url).read("winner") == winner.encode()


def test_names_in_a_bucket_never_lead_out_of_its_copy(url):
    from sweep.store.bucket.copies import is_stored

    assert is_stored("code/abc/mine.py") and is_stored("runs/part-000001.parquet")
    assert not any(map(is_stored, ["code/../../x", "runs\\..\\x", "/etc/passwd", "runs", "report/x.png"]))
    assert open_folder(f"{url}/").place == url


def test_runs_that_wait_outlast_a_missing_bucket_and_another_endpoint(server, url, tmp_path, monkeypatch):
    monkeypatch.setattr(bucket_folder, "_LAST_PATIENCE_SECONDS", 0.0)
    url = "s3://vanishing/sweep"
    server.files.create_dir("vanishing")
    write_solver(tmp_path, f"{UNHURRIED}; print(seed, file=open('ran', 'a'))", head="repeats = 500")
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(sweep.run, "spec.toml", url, workers=1, progress=False)
        await_more_runs(url, None)
        with server.outage():
            Path("hurry").touch()
            with pytest.raises(InputError, match="the same command on this machine sends them"):
                running.result()
    server.files.delete_dir("vanishing")
    assert "Make the bucket first" in finish(start_sweep(url), 2)[1]
    with pytest.raises(InputError, match="Make the bucket first"):
        sweep.status(url)

    # As `--down` does it, and with no endpoint in its environment.
    with monkeypatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")
        (waiting,) = bucket_folder.folders_with_unsent_copies()
        with pytest.raises(InputError, match="Make the bucket first"), waiting.locked():
            pass
        server.files.create_dir("vanishing")
        with waiting.locked():
            pass
    assert len(read_runs(url)) == len(Path("ran").read_text().split()) == 500


def test_a_mend_in_a_bucket_keeps_what_it_replaces(server, url, tmp_path):
    for body in ("old = 1", "new = 2"):
        write_solver(tmp_path, body, head="repeats = 5")
        sweep.run("spec.toml", url, workers=1, progress=False)
    assert_is_as_undisturbed(server, url)
    assert sweep.results(url, superseded=True)["version_age"].value_counts().to_dict() == {0: 5, 1: 5}


def test_a_location_replaces_every_variable_of_the_heads(monkeypatch):
    names = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_REGION", "AWS_DEFAULT_REGION")
    for name in names:
        monkeypatch.setenv(name, "the head's")
    Location(None, "eu-west-1").apply()
    assert [os.environ.get(name) for name in names] == [None, None, "eu-west-1", "eu-west-1"]
