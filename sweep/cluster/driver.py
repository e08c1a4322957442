"""The job on the head: the coordinator, writing to a result folder there or to a bucket."""

import pickle
import sys
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import InputError
from sweep.console.display import say
from sweep.console.interrupts import INTERRUPTED
from sweep.engine.running import Options, execute
from sweep.spec.grid import Sweep
from sweep.store.bucket.objects import Location

# Both are under the head's home.
RESULTS = "sensor-sweep/results"
REQUESTS = "sensor-sweep/requests"
FETCHED = ".fetched"  # In a result folder: all its runs are at home.


class Request(NamedTuple):
    """What a job is to do. It is pickled, since both ends are first checked to be the same build."""

    sweep: Sweep
    options: Options
    out: str = ""  # A bucket's URL, or a folder's name under RESULTS.
    location: Location | None = None  # Where the submitter finds the bucket, if it was told.


def main() -> None:
    """Do the request in the file that the argument names, on this cluster.

    A file that was copied to the head is deleted, and the result folder loses its mark as fetched. Exits with
    status 2 on an InputError, and 130 if it is stopped.
    """
    path = Path(sys.argv[1])
    request: Request = pickle.loads(path.read_bytes())
    if path.parent == Path.home() / REQUESTS:  # Any other is Ray's, which may give it to a later job.
        path.unlink()
    if request.location:
        request.location.apply()
    out: str | Path = request.out
    if "://" not in request.out:
        out = Path.home() / RESULTS / request.out
        (out / FETCHED).unlink(missing_ok=True)
    try:
        execute(request.sweep, out, request.options._replace(address="auto"))
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
