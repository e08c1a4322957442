"""The program behind `ProcessTree`. It kills the tree and removes its folder.

Its input is the children's ids, one on a line, and it acts when that input ends. It runs without the package,
so that it starts in milliseconds, and therefore looks for itself at what the system offers.
"""

import contextlib
import json
import os
import shutil
import signal
import sys
import time
from itertools import takewhile
from typing import Any

_LONGEST_WAIT_SECONDS = 10  # A process that is stuck in the kernel may never go.


def members(mark: str, children: set[int]) -> list[Any]:
    """The tree's living processes, as `psutil.Process` objects.

    They are those in the children's sessions, those with the mark in their environment, and the descendants
    of both.
    """
    import psutil

    parents = {}
    found = set()
    for process_id in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(process_id)
            with process.oneshot():
                if process.status() == psutil.STATUS_ZOMBIE:
                    continue
                process.create_time()  # It is kept from here on, also if the process ends.
                parents[process] = process.ppid()
            session = os.getsid(process_id) if hasattr(os, "getsid") else process_id
            if session in children or mark in process.environ():
                found.add(process)
    while True:
        # Windows keeps a dead parent's id, which a later process may have been given.
        births = {process.pid: process.create_time() for process in found}
        descendants = {
            process
            for process, parent in parents.items()
            if parent in births and process.create_time() >= births[parent] and process not in found
        }
        if not descendants:
            return list(found)
        found |= descendants


def main(mark: str, folder: str, import_path: str) -> None:
    """Wait until the input ends, then kill the tree's processes and remove its folder.

    Where it can, it first ignores the signals that end a job, and forks away from its parent.
    """
    if hasattr(os, "fork"):
        for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2):
            signal.signal(number, signal.SIG_IGN)  # A scheduler sends them to every process of a job.
        if os.fork():  # Ray kills a worker's direct children with it.
            os._exit(0)
    sys.path += json.loads(import_path)
    import psutil

    children = set(map(int, takewhile(str.isdecimal, map(str.strip, sys.stdin))))
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while (left := members(mark, children)) and time.monotonic() < deadline:
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
