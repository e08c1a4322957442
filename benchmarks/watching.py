"""Run the real `sweep run`, and measure it from outside by what reaches the disk."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from benchmarks.measuring import Size, memory_mb

WORKERS = 2
IDLE = "idle_solver:plan"
TINY: Size = (5, 2, 3)


class Watched(NamedTuple):
    runs_per_second: float  # From the first save to the last, which leaves start-up aside.
    peak_mb: float
    files: int


def watch_sweep(size: Size, runs: int, method: str, iterations: int) -> Watched:
    with tempfile.TemporaryDirectory() as scratch:
        spec = Path(scratch, "spec.toml")
        out = Path(scratch, "out")
        shutil.copy(Path(__file__).with_name("idle_solver.py"), scratch)
        spec.write_text(
            f"repeats = {runs}\n[[scenario]]\nzones = {size[0]}\nsensors = {size[1]}\nhorizon = {size[2]}\n"
            f"[[solver]]\nmethod = '{method}'\niterations = {iterations}\n"
        )
        command = [sys.executable, "-m", "sweep", "run", spec, "--out", out, "--workers", str(WORKERS)]
        command += ["--address", "local"]  # On Ray, as the peer is.
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        saves: dict[int, float] = {}
        peak = 0.0
        is_running = True
        while is_running:
            time.sleep(0.3)
            peak = max(peak, memory_mb(process=process.pid))
            is_running = process.poll() is None
            count, moment = _stored(out)
            if count:
                saves.setdefault(count, moment)
        assert (process.returncode, max(saves)) == (0, runs)
        rate = (runs - min(saves)) / (saves[runs] - saves[min(saves)])
        return Watched(rate, peak, sum(path.is_file() for path in out.rglob("*")))


def _stored(out: Path) -> tuple[int, float]:
    """The number of runs, and when the last were written."""
    parts = list(out.glob("runs/part-*.parquet"))
    count = sum(pq.read_metadata(part).num_rows for part in parts)
    return count, max((part.stat().st_mtime for part in parts), default=0.0)
