"""Run a job in a process of its own. Neither building a model nor a back end reliably stops on time."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from subprocess import DEVNULL

from solvers.methods.milp.job import Job, Update
from solvers.processes.tree import ProcessTree


def solve_in_subprocess(job: Job, is_over: Callable[[], bool]) -> Iterator[Update]:
    """Solve the job in a new process, and yield its updates. It is killed once `is_over` holds."""
    # A back end such as CBC is a program, which the process starts.
    with ThreadPoolExecutor(1) as sender, ProcessTree("sweep-milp") as tree:
        variables = dict.fromkeys(("TMPDIR", "TMP"), str(tree.folder))
        _, connection = tree.start("solvers.methods.milp.child", variables, stdout=DEVNULL, stderr=DEVNULL)
        sender.submit(connection.send, job)  # A large job waits until the process has started.
        try:
            while not is_over():
                if connection.poll(0.02):
                    update = connection.recv()
                    yield update
                    if update.is_last:
                        return
        except (EOFError, OSError):
            yield Update(error="its process died, perhaps because it was out of memory", is_last=True)
