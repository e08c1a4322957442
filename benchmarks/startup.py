"""Seconds from the command to its answer."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import ROUNDS, header, ratios, row, shown, spread

SWEEP = str(Path(sys.executable).with_name("sweep"))
CASES = Path(__file__).parents[1] / "tests" / "cases"
TINY = str(CASES / "tiny-0")
TWO_TINY_RUNS = (
    "repeats = 2\n[[scenario]]\nzones = 5\nsensors = 2\nhorizon = 3\n[[solver]]\nmethod = 'random'"
)
COMMANDS = {
    'python -c "import pandas"': [sys.executable, "-c", "import pandas"],
    "sweep --help": [SWEEP, "--help"],
    "sweep solve tiny-0": [SWEEP, "solve", TINY],
}


def main() -> None:
    header("command", "seconds", "against importing pandas")
    times = list(zip(*([_timed(command) for command in COMMANDS.values()] for _ in range(11)), strict=True))
    for name, seconds in zip(COMMANDS, times, strict=True):
        row(f"`{name}`", spread(seconds), spread(ratios(seconds, times[0])))
    print()
    header("sweep", "seconds with `--workers 1`", "with two, as a multiple")
    with tempfile.TemporaryDirectory() as scratch:
        two_runs = Path(scratch, "two.toml")
        two_runs.write_text(TWO_TINY_RUNS)
        for name, spec, rounds in (("two tiny runs", str(two_runs), 5), ("the demo", "demo", ROUNDS)):
            pairs = [
                [_timed([SWEEP, "run", spec, "--workers", count]) for count in "12"] for _ in range(rounds)
            ]
            one, two = zip(*pairs, strict=True)
            row(name, spread(one), spread(ratios(two, one)))
    print()
    header("command", "seconds, with nothing compiled yet", "seconds afterwards")
    for name, command in {
        "sweep solve tiny-0": [SWEEP, "solve", TINY],
        "sweep solve field/tiny-targets": [SWEEP, "solve", str(CASES / "field" / "tiny-targets")],
    }.items():
        with tempfile.TemporaryDirectory() as cache:
            row(f"`{name}`", *(shown(_timed(command, NUMBA_CACHE_DIR=cache)) for _ in range(2)))


def _timed(command: list[str], **variables: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        started = time.perf_counter()
        subprocess.run(command, cwd=scratch, env=os.environ | variables, check=True, capture_output=True)
        return time.perf_counter() - started
