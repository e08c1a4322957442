"""Run a job in a process of its own. Neither building a model nor a back end reliably stops on time."""

import contextlib
import pickle
import queue
import subprocess
import threading
from collections.abc import Callable, Iterator

from solvers.interface.children import Family
from solvers.methods.milp.job import Job, Update


def solve_in_subprocess(job: Job, is_over: Callable[[], bool]) -> Iterator[Update]:
    """Solve the job in a new process, and yield its updates. It is killed once `is_over` holds."""
    inbox: queue.SimpleQueue[Update] = queue.SimpleQueue()
    with Family("sweep-milp") as family:  # A back end such as CBC is a program, which the process starts.
        process = family.start(
            "solvers.methods.milp.child",
            variables=dict.fromkeys(("TMPDIR", "TMP"), str(family.folder)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        reader = threading.Thread(target=_exchange, args=(process, job, inbox), daemon=True)
        reader.start()
        try:
            while not is_over():
                try:
                    update = inbox.get(timeout=0.02)
                except queue.Empty:
                    continue
                yield update
                if update.is_last:
                    return
        finally:
            family.end()
            reader.join()
            with contextlib.suppress(OSError), process:
                pass  # Closes the pipes.


def _exchange(process: "subprocess.Popen[bytes]", job: Job, inbox: "queue.SimpleQueue[Update]") -> None:
    """Send the job to the process, and put its updates in `inbox` until it ends.

    The last is always an error saying that it died, which is read only if no last update came before.
    """
    assert process.stdin and process.stdout
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(job, process.stdin)
        process.stdin.flush()
        while True:
            inbox.put(pickle.load(process.stdout))
    inbox.put(Update(error="its process died, perhaps because it was out of memory", is_last=True))
