"""The solving process: a pickled `Job` on standard input, pickled `Update`s on standard output."""

import os
import pickle
import sys
import traceback

from solvers.methods.milp.backends import solve_model
from solvers.methods.milp.compact import compact_model
from solvers.methods.milp.job import Job, Update
from solvers.methods.milp.paper import paper_model


def main() -> None:
    """Solve the job that is pickled on standard input, and pickle each update to standard output.

    Other output is redirected to standard error. An exception in building or solving becomes the last update.
    """
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a back end prints must stay out of the channel.

    def send(update: Update) -> None:
        """Pickle an update to the parent process at once."""
        pickle.dump(update, channel)
        channel.flush()

    job: Job = pickle.load(sys.stdin.buffer)
    try:
        model = (
            paper_model(job.scenario) if job.networks is None else compact_model(job.scenario, job.networks)
        )
        solve_model(model, job, send)
    except Exception as error:
        send(Update(error="".join(traceback.format_exception_only(error)).strip(), is_last=True))
