"""A user's solver that does, as `trick` says, one of the things that plain scripts do."""

import asyncio
import importlib
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

TRICKS = [
    "fork",
    "spawn",
    "executor",
    "bare fork",
    "alarm",
    "asyncio",
    "beside",
    "relative",
    "by name",
    "script",
]


def square(number):
    return number * number


def idle(scenario):
    return np.full((scenario.sensors, scenario.horizon), -1)


def plan(scenario, trick, table=""):
    if trick in ("fork", "spawn"):
        with multiprocessing.get_context(trick).Pool(1) as pool:
            assert pool.map(square, [2, 3]) == [4, 9]
    elif trick == "executor":
        with ProcessPoolExecutor(1) as pool:
            assert pool.submit(square, 4).result() == 16
    elif trick == "bare fork":
        if not (child := os.fork()):
            sys.exit(7)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    elif trick == "alarm":
        rang = []
        signal.signal(signal.SIGALRM, lambda *details: rang.append(True))
        signal.setitimer(signal.ITIMER_REAL, 0.001)
        while not rang:
            time.sleep(0.001)
    elif trick == "asyncio":
        asyncio.run(asyncio.sleep(0))
    elif trick == "beside":
        assert (Path(__file__).resolve().parent / f"table-{1}.csv").read_text() == "beside"
    elif trick == "relative":
        assert Path(table).read_text() == "listed"
        os.chdir("/")
    elif trick == "by name":
        assert importlib.import_module("neighbour").VALUE == 5
    elif trick == "script":
        subprocess.run([sys.executable, "-S", Path(__file__).with_name("neighbour.py")], check=True)
    return idle(scenario)


def busy(scenario, seed, log, threads=1):
    """Notes when it ran, and with how many threads."""
    began = time.time()
    time.sleep(0.3)
    with Path(log).open("a") as file:
        print(began, time.time(), threads, os.environ.get("OMP_NUM_THREADS"), file=file)
    return idle(scenario)
