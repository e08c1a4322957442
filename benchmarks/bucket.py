"""What a bucket costs: runs of 50 ms on two workers, into an S3 server and into a folder.

The server runs on the same two cores. The time is the whole command's, with its start and its last uploads.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import scenarios
import solvers
from benchmarks.measuring import ROUNDS, header, ratios, row, spread
from tests.bucket_server import BucketServer

RUNS = 1200
SIZE = {"zones": 100, "sensors": 50, "horizon": 12}


def main() -> None:
    iterations = solvers.solve(scenarios.generate(**SIZE), "sa", time_limit=0.5).iterations // 10
    scenario = "".join(f"{key} = {value}\n" for key, value in SIZE.items())
    solver = f"method = 'sa'\niterations = {iterations}\n"
    in_bucket = []
    in_folder = []
    with tempfile.TemporaryDirectory() as scratch, BucketServer() as server:
        spec = Path(scratch, "spec.toml")
        spec.write_text(f"repeats = {RUNS}\n[[scenario]]\n{scenario}[[solver]]\n{solver}")
        for number in range(ROUNDS):
            in_bucket.append(_runs_per_second(spec, f"s3://results/{number}", server.variables))
            in_folder.append(_runs_per_second(spec, f"{scratch}/{number}", {}))
    header("runs a second into a bucket", "into a folder", "ratio")
    row(spread(in_bucket), spread(in_folder), spread(ratios(in_bucket, in_folder)))


def _runs_per_second(spec: Path, out: str, variables: dict[str, str]) -> float:
    command = [sys.executable, "-m", "sweep", "run", str(spec), "--out", out, "--workers", "2"]
    started = time.perf_counter()
    subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    return RUNS / (time.perf_counter() - started)
