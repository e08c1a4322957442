"""Runs that are chosen stage by stage, from the results so far, for one pool and one coordinator."""

from typing import NamedTuple, Protocol

from sweep.spec.grid import Numbers
from sweep.store.folder import Folder


class NextStage(NamedTuple):
    """The runs that a sweep in stages, such as a race, wants next."""

    runs: Numbers  # Those that the folder lacks; none once all stages are done.
    later: int  # The most that can follow them.


class Stages(Protocol):
    """It is pickled on its way to a cluster."""

    def next_stage(self, folder: Folder) -> NextStage: ...

    def is_done(self, folder: Folder) -> bool: ...

    def knowing(self, folder: Folder) -> "Stages":
        """The same, for another folder that goes on from this one without holding its runs."""
