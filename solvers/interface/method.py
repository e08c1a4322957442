"""What a method declares about itself. Nothing outside `solvers` knows more of a method than this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from scenarios.model import Plan, Scenario
from solvers.interface.monitor import Monitor
from solvers.interface.readiness import getting_ready
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings

Settings = TypeVar("Settings", bound=SolverSettings)


class Task(NamedTuple):
    """What one run is given, besides its settings."""

    scenario: Scenario
    seed: int
    monitor: Monitor
    start: Plan | None = None  # A plan to begin from. It keeps each sensor's rules, if not all the fleet's.


class Kernels(NamedTuple):
    """Some compiled code, which is loaded before a run so that its clock does not pay for that."""

    # Runs the code once, for a scenario with field rules or without. It must be a top-level function.
    load: Callable[[bool], None]
    # Kernels of one group share code, and so one process compiles them. Groups are compiled side by side.
    group: str


class Idle(NamedTuple):
    """Settings that cannot change a run, and the cause: the words that follow "since"."""

    keys: tuple[str, ...]
    cause: str


@dataclass(frozen=True)
class Method(Generic[Settings]):
    """A built-in method. Its module has one as `METHOD`, and `solvers.registry` names that module."""

    summary: str
    settings: type[Settings]
    run: Callable[[Task, Settings], Outcome]
    # What `run` needs with these settings, on a scenario with field rules or without.
    kernels: Callable[[Settings, bool], Iterable[Kernels]] = lambda settings, has_field_rules: ()
    # Change it when the results for a seed change, and only then: sweeps do other versions' runs again.
    # The default is the one that folders of format 3 have for all methods.
    version: str = "d5c9c77a0897"
    uses_seed: bool = True
    # Whether a run with a `time_limit` ends only when that has passed.
    uses_all_its_time: Callable[[Settings], bool] = lambda settings: False
    # Whether something other than the run's `Deadline` keeps its time limit, and so counts a suspension.
    has_its_own_clock: bool = False
    idle_settings: Callable[[Settings], Iterable[Idle]] = lambda settings: ()
    # For settings of which several values do the same: what they come to, with so many sensors and intervals.
    in_effect: Callable[[Settings, int, int], Mapping[str, float]] = lambda settings, sensors, horizon: {}

    def warm_up(self, settings: Settings, has_field_rules: bool) -> None:
        """Load the kernels that these settings need, or the first time compile them."""
        with getting_ready():
            for kernels in self.kernels(settings, has_field_rules):
                kernels.load(has_field_rules)
