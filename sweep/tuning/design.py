"""The order in which a race meets a spec's cases, and those that it holds out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.model import Floats
from sweep.analysis.settings import solver_table
from sweep.analysis.study import units_of
from sweep.spec.grid import Grid, Numbers, Sweep
from sweep.tuning.surrogate import places_of

_ENOUGH_BLOCKS = 10  # With fewer, a race would have little to test on and less to hold out.
_HELD_OUT_SHARE = 0.2
# From the coarsest, which supports the widest claim. `unit` is an instance or a folder of tables.
_BLOCKINGS = (["unit"], ["unit", "repeat"], ["unit", "repeat", "point"])


@dataclass(frozen=True, eq=False)
class Design:
    """A spec's cases, split into those that are raced, in their order, and those that are held out.

    A case is a scenario with a repeat, and so one run of each solver point. The cases of a `block` are
    averaged, and the blocks are the sample. A `step` is one repeat of a block.
    """

    grid: Grid
    raced: pd.DataFrame  # In order of `step`.
    held_out: pd.DataFrame

    @property
    def steps(self) -> int:
        """The number of steps in the whole race."""
        return int(self.raced["step"].iloc[-1]) + 1

    @cached_property
    def places(self) -> Floats:
        """Points x dimensions: each solver point's coordinates for the surrogate, the reserve's last."""
        return places_of(solver_table([*self.grid.solvers, *self.grid.reserve]))

    def first(self, steps: int) -> pd.DataFrame:
        """The raced cases of the first `steps` steps."""
        return self.raced.iloc[: self.cases_in(steps)]

    def cases_in(self, steps: int) -> int:
        """The number of cases in the first `steps` steps, which is a point's runs up to there."""
        return int(np.searchsorted(self.raced["step"], steps))

    def runs(self, cases: pd.DataFrame, solvers: Numbers) -> Numbers:
        """Cases x solvers: each run's number in the sweep. Those of the reserve follow the spec's own."""
        grid = self.grid
        own = len(self.grid.solvers)
        scenario, repeat = (cases[name].to_numpy()[:, None] for name in ("scenario", "repeat"))
        in_spec = (scenario * own + solvers) * grid.repeats
        in_reserve = len(grid) + (scenario * len(grid.reserve) + solvers - own) * grid.repeats
        return np.asarray(np.where(solvers < own, in_spec, in_reserve) + repeat)


def design_of(grid: Grid) -> Design:
    """The order in which a race meets a spec's cases, their blocks, and those that it holds out."""
    scenarios = sum(map(grid.instances_of, grid.scenarios))
    scenario, repeat = np.divmod(np.arange(scenarios * grid.repeats), grid.repeats)
    runs = Sweep([grid]).runs(scenario * len(grid.solvers) * grid.repeats + repeat)
    cases = pd.DataFrame(
        {"scenario": scenario, "scenario_id": runs.scenario_id, "point": runs.scenario, "repeat": repeat}
    ).assign(unit=units_of(grid, runs))
    # Every instance comes once before any comes again, since a new instance tells more than a repeat.
    cases = cases.sort_values(["repeat", "unit", "point"], ignore_index=True)
    blockings = [cases.groupby(keys, sort=False).ngroup() for keys in _BLOCKINGS]
    cases["block"] = max(blockings, key=lambda blocking: min(blocking.nunique(), _ENOUGH_BLOCKS))
    blocks = cases["block"].nunique()
    # An interval needs two blocks, and a choice needs more than it gives up.
    held = max(int(blocks * _HELD_OUT_SHARE), min(2, blocks // 3))
    is_raced = cases["block"] < blocks - held
    raced = cases[is_raced].assign(step=cases[is_raced].groupby(["repeat", "block"], sort=False).ngroup())
    return Design(grid, raced, cases[~is_raced])
