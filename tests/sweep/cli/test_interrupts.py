"""Ctrl-C ends a command wherever the signal happens to arrive."""

import subprocess
import sys

import pytest

# The real command, but that the spec's reader meets the signal inside a callback, and then waits for ever.
PROGRAM = """
import signal, sys, time, weakref
import sweep.cli, sweep.tuning.running

class Thing:
    pass

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def read_race(*arguments):
    {trigger}
    time.sleep(600)

sweep.tuning.running.read_race = read_race
sys.argv = ["sweep", "tune", "demo", "--out", "out"]
sweep.cli.main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "trigger",
    [
        "signal.raise_signal(signal.SIGINT)",
        "Finalised()",
        "thing = Thing(); kept = weakref.ref(thing, lambda _: signal.raise_signal(signal.SIGINT)); del thing",
        "weakref.finalize(Thing(), signal.raise_signal, signal.SIGTERM)",
    ],
)
def test_a_signal_inside_a_finaliser_still_ends_the_command(trigger, tmp_path):
    command = [sys.executable, "-c", PROGRAM.format(trigger=trigger)]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 130
    assert ended.stderr.startswith("Interrupted. Finished runs are saved in")
