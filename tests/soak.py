"""Throw seeded, random faults at the shards of a sweep and at their merges. `make soak` runs it.

After each fault, every run that a reader has seen must still be there, once and unchanged, no run may have
failed, and no process may be left. In the end the merged folder must equal an undisturbed sweep. The last
shard is in a bucket, which has outages and loses its writer's whole machine.
"""

import argparse
import contextlib
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil
import pyarrow.parquet as pq
from pyarrow import fs

from solvers.registry import METHODS
from tests.bucket_server import BucketServer
from tests.commands import contents, is_alive, wait_until

SHARDS = 4
BUCKET = "s3://results/soak"
RUNS_PER_FAULT = 100  # More than the shards get through between two faults, so that there is always work.
SOLVER = """
import os, time
import numpy as np

def plan(scenario, seed):
    time.sleep(float(os.environ["SOAK_PAUSE"]))
    cells = np.full((scenario.sensors, scenario.horizon), -1)
    cells[0, 0] = seed % scenario.zones
    return cells
"""
SIGNALS = ["SIGKILL", "SIGKILL", "SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1"]
# Commands are forked from a process that has done the imports, which are most of a short command's time.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["__main__", "sweep.cli", "sweep.engine.running", *METHODS.values()])


def run_command(arguments, pause, log):
    from sweep.cli import main

    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # The soak itself may run under nohup.
    with log.open("w") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    os.environ["SOAK_PAUSE"], sys.argv = str(pause), ["sweep", *map(str, arguments)]
    main()


class Soak:
    def __init__(self, home, seed, faults, server):
        self.server = server
        self.machine = home / "machine"  # All that the bucket's writer keeps.
        os.environ.update(server.variables, XDG_CACHE_HOME=str(self.machine))
        self.rng, self.thrown = random.Random(seed), Counter()
        self.disk, self.spec, self.log = home / "disk", home / "spec.toml", home / "log"
        self.shards = [self.disk / f"shard-{number + 1}" for number in range(SHARDS - 1)]
        self.merged, self.whole = self.disk / "merged", home / "whole"
        self.seen = {folder: set() for folder in (*self.shards, BUCKET, self.merged)}
        (home / "mine.py").write_text(SOLVER)
        self.spec.write_text(
            f"instances = {faults}\nrepeats = {RUNS_PER_FAULT}\n"
            "[[scenario]]\nzones = 6\nsensors = 3\nhorizon = 5\n[[solver]]\nmethod = 'mine:plan'\n"
        )

    def start(self, *arguments, pause=0.0):
        self.log.write_text("")
        process = FORKS.Process(target=run_command, args=(arguments, pause, self.log))
        process.start()
        wait_until(lambda: not process.is_alive() or os.getsid(process.pid) == process.pid)
        return process

    def start_shard(self, folder, workers, pause):
        shard = f"{[*self.shards, BUCKET].index(folder) + 1}/{SHARDS}"
        options = ["--workers", workers, *["--address", "local"] * (workers > 1)]
        return self.start("run", self.spec, "--out", folder, "--shard", shard, *options, pause=pause)

    def await_end(self, process, statuses, family=()):
        process.join(180)
        said = self.log.read_text()
        assert process.exitcode in statuses, f"exit status {process.exitcode}, not {statuses}:\n{said}"
        assert "Traceback" not in said or process.exitcode < 0, said
        wait_until(lambda: not any(map(is_alive, family)), patience=20)

    def check(self, folder):
        rows = self.stored(folder)
        assert len({run_id for run_id, _, _ in rows}) == len(rows), "a run is doubled"
        assert self.seen[folder] <= set(rows), "a run is lost, or was done again"
        assert all(status != "failed" for _, status, _ in rows), "a fault made a failed row"
        self.seen[folder] = set(rows)

    def parts(self, folder):
        """The file system of a folder's `runs`, and their paths on it."""
        files = self.server.files if folder == BUCKET else fs.LocalFileSystem()
        selector = fs.FileSelector(f"{str(folder).removeprefix('s3://')}/runs", allow_not_found=True)
        return files, [entry.path for entry in files.get_file_info(selector)]

    def stored(self, folder):
        """A run that was done again would have other seconds."""
        files, paths = self.parts(folder)
        parts = [
            pq.ParquetFile(path, filesystem=files).read(["run_id", "status", "seconds"]) for path in paths
        ]
        return [tuple(row.values()) for part in parts for row in part.to_pylist()]

    def await_progress(self, process, folder):
        parts = len(self.parts(folder)[1]) or 1
        wait_until(lambda: len(self.parts(folder)[1]) > parts or not process.is_alive())

    def signal_driver(self, process, activity):
        """As a terminal does, to its group; as a scheduler does, to every process; or to it alone."""
        name, family = self.rng.choice(SIGNALS), family_of(process)
        reach = {"SIGINT": "its group", "SIGKILL": "the driver"}.get(name) or self.rng.choice(
            ["the driver", "all processes"]
        )
        with contextlib.suppress(ProcessLookupError):
            send(self.rng.sample(family, len(family)) if reach == "all processes" else [], name)
            (os.killpg if reach == "its group" else os.kill)(process.pid, signal.Signals[name])
        # One that comes before the command has begun, or after its work, has its usual effect.
        self.await_end(process, {0, 130, -signal.Signals[name]}, family)
        self.thrown[f"{activity}: {name} to {reach}"] += process.exitcode != 0

    def fill_disk(self, process, activity):
        family, ballast = family_of(process), self.disk / "ballast"
        with ballast.open("wb", buffering=0) as file:
            with contextlib.suppress(OSError):
                while file.write(bytes(1 << 20)):
                    pass
            file.truncate(max(0, file.tell() - self.rng.choice([0, 0, 4096, 16384])))
        self.await_end(process, {0, 2}, family)
        ballast.unlink()
        assert process.exitcode == 0 or "No space left" in self.log.read_text(), self.log.read_text()
        self.thrown[f"{activity}: full disk"] += process.exitcode != 0

    def kill_worker(self, process, activity, sign):
        def workers():
            return [member for member in family_of(process) if sign in command_line(member)]

        if wait_until(lambda: workers() or not process.is_alive()) is not True:
            name = self.rng.choice(["SIGKILL", "SIGTERM"])
            chosen = self.rng.sample(found, 1) if (found := workers()) else []
            send(chosen, name)
            wait_until(lambda: not any(map(is_alive, chosen)))
            self.thrown[f"{activity}: {name} to {'an actor' if 'ray' in sign else 'a worker'}"] += len(chosen)

    def end_somehow(self, process, activity):
        (self.fill_disk if self.rng.random() < 0.2 else self.signal_driver)(process, activity)

    def disturb_one_worker(self):
        process = self.start_shard(folder := self.rng.choice(self.shards), 1, pause=0.01)
        if self.rng.random() < 0.4:
            self.await_progress(process, folder)
        for _ in range(self.rng.choice([0, 1, 2])):  # A third could be a run's third lost worker.
            time.sleep(self.rng.uniform(0, 0.5))
            self.kill_worker(process, "run", "process_worker")
        time.sleep(self.rng.uniform(0, 1))
        self.end_somehow(process, "run")
        assert process.exitcode, "the shard has run out of work to disturb"
        self.check(folder)

    def disturb_ray(self, kills_raylet):
        process = self.start_shard(folder := self.rng.choice(self.shards), 2, pause=0.05)
        for _ in range(4):
            self.await_progress(process, folder)
            self.kill_worker(process, "run on Ray", self.rng.choice(["process_worker", "ray::_Actor"]))
        if kills_raylet:
            family = family_of(process)
            send(
                raylets := [member for member in family if "raylet/raylet" in command_line(member)], "SIGKILL"
            )
            self.await_end(process, {2}, family)
            self.thrown["run on Ray: SIGKILL to the raylet"] += len(raylets)
        else:
            self.end_somehow(process, "run on Ray")
        self.check(folder)

    def disturb_bucket(self):
        process = self.start_shard(BUCKET, 1, pause=0.05)
        self.await_progress(process, BUCKET)
        with self.server.outage():
            time.sleep(self.rng.choice([2, 10, 30]))
        self.thrown["run into a bucket: outage"] += 1
        time.sleep(self.rng.uniform(0, 2))
        family = family_of(process)
        process.kill()
        self.await_end(process, {0, -signal.SIGKILL}, family)
        loses_machine = self.thrown["run into a bucket: outage"] % 3 > 0
        if loses_machine:
            shutil.rmtree(self.machine)
        self.thrown[f"run into a bucket: {'lost machine' if loses_machine else 'SIGKILL'}"] += 1
        self.check(BUCKET)

    def disturb_merge(self):
        if sources := [folder for folder in self.shards if (folder / "sweep.json").exists()]:
            process = self.start("merge", self.merged, *self.rng.sample(sources, len(sources)))
            wait_until(lambda: (self.merged / ".staging").exists() or not process.is_alive())
            time.sleep(self.rng.expovariate(10))
            self.end_somehow(process, "merge")
            self.check(self.merged)

    def finish(self):
        for folder in (*self.shards, BUCKET):
            self.await_end(self.start_shard(folder, 1, pause=0), {0})
            self.check(folder)
        self.await_end(self.start("merge", self.merged, *self.shards, BUCKET), {0})
        self.check(self.merged)
        self.await_end(self.start("run", self.spec, "--out", self.whole, "--workers", 1), {0})
        assert contents(self.merged) == contents(self.whole), "the end differs from an undisturbed sweep"


def family_of(process):
    with contextlib.suppress(psutil.Error):
        return psutil.Process(process.pid).children(recursive=True)
    return []


def command_line(process):
    with contextlib.suppress(psutil.Error):
        return " ".join(process.cmdline())
    return ""


def send(processes, name):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(signal.Signals[name])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", type=int, default=200)
    options = parser.parse_args()
    if "SOAK_HAS_OWN_MOUNTS" not in os.environ:  # The disk that fills is a small one that no one else sees.
        os.execvpe(
            "unshare", ["unshare", "--mount", *sys.orig_argv], os.environ | {"SOAK_HAS_OWN_MOUNTS": "1"}
        )
    with tempfile.TemporaryDirectory(prefix="soak-") as home, BucketServer() as server:
        soak = Soak(Path(home), options.seed, options.faults, server)
        started = time.monotonic()
        ray_starts = outages = 0
        soak.disk.mkdir()
        subprocess.run(
            ["mount", "-t", "tmpfs", "-o", f"size={options.faults // 4 + 20}m", "none", soak.disk], check=True
        )
        try:
            while (thrown := soak.thrown.total()) < options.faults:
                if thrown >= 70 * ray_starts + 5:  # Ray takes as long to start as ten other faults do.
                    soak.disturb_ray(kills_raylet=ray_starts % 2 == 0)
                    ray_starts += 1
                elif thrown >= 50 * outages:  # And so does the wait for a lost machine's claim.
                    soak.disturb_bucket()
                    outages += 1
                else:
                    soak.rng.choice([soak.disturb_one_worker, soak.disturb_merge, soak.disturb_merge])()
                print(f"{soak.thrown.total()} faults, {time.monotonic() - started:.0f} s", flush=True)
            soak.finish()
        finally:
            for process in multiprocessing.active_children():
                process.kill()
            subprocess.run(["umount", "--lazy", soak.disk], check=True)
    print(*(f"{count:4} {fault}" for fault, count in sorted(soak.thrown.items())), sep="\n")
    runs = len(soak.seen[soak.merged])
    print(f"After {soak.thrown.total()} faults, the {runs:,} runs equal those of an undisturbed sweep.")


if __name__ == "__main__":
    main()
