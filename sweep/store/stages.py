"""Runs that are chosen stage by stage, from the results so far, for one pool and one coordinator."""

from typing import NamedTuple, Protocol

from sweep.spec.grid import Ids, Numbers
from sweep.store.folder import Folder


class NextStage(NamedTuple):
    """The runs that a sweep in stages, such as a race, wants next."""

    runs: Numbers  # Those that the folder lacks; none once all stages are done.
    later: int  # The most that can follow them.


class Stages(Protocol):
    """Chooses a sweep's runs stage by stage, from its folder. It is pickled on its way to a cluster.

    `missing` are stored runs that count as missing, since they are to be done again.
    """

    def next_stage(self, folder: Folder, missing: Ids) -> NextStage:
        """The runs to do next, given the results that the folder holds."""

    def knowing(self, folder: Folder, missing: Ids) -> "Stages":
        """A copy that carries this folder's results, for another that goes on without holding its runs."""
