"""The coordinator's peak memory with many scenarios of 10 sensors and 240 intervals, one run each."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.measuring import header, memory_mb, row, shown

COUNTS = (10_000, 100_000)


def main(counts: tuple[int, ...] = COUNTS) -> None:
    header("scenarios", "coordinator's peak MB", "MB of best plans", "seconds")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copy(Path(__file__).with_name("idle_solver.py"), scratch)
            Path(scratch, "spec.toml").write_text(
                f"instances = {count}\n[[scenario]]\nzones = 10\nsensors = 10\nhorizon = 240\n"
                "[[solver]]\nmethod = 'idle_solver:plan'\niterations = 1\n"
            )
            command = [sys.executable, "-m", "sweep", "run", "spec.toml", "--out", "out", "--workers", "2"]
            started = time.perf_counter()
            peak = 0.0
            process = subprocess.Popen(
                command, cwd=scratch, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            while process.poll() is None:
                peak = max(peak, memory_mb(process=process.pid))
                time.sleep(0.05)
            stored = pq.read_metadata(Path(scratch, "out", "incumbents.parquet")).num_rows
            assert (process.returncode, stored) == (0, count)
            row(
                f"{count:,}", *map(shown, (peak, count * 10 * 240 * 4 / 2**20, time.perf_counter() - started))
            )
