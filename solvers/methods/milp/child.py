"""The process that solves a `Job`, and answers with `Update`s."""

import traceback
from typing import Any

from solvers.methods.milp.backends import solve_model
from solvers.methods.milp.compact import compact_model
from solvers.methods.milp.job import Job, Update
from solvers.methods.milp.paper import paper_model


def main(connection: Any) -> None:
    """Solve the job that comes, and send each update. An exception becomes the last."""
    job: Job = connection.recv()
    try:
        model = (
            paper_model(job.scenario) if job.networks is None else compact_model(job.scenario, job.networks)
        )
        solve_model(model, job, connection.send)
    except Exception as error:
        connection.send(Update(error="".join(traceback.format_exception_only(error)).strip(), is_last=True))
