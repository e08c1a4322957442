"""Each method's best coverage so far, for the progress display."""

import numpy as np

from scenarios.model import Floats
from solvers.interface import clock
from sweep.spec.grid import Ids, Numbers, Sweep, contains
from sweep.store.folder import Folder
from sweep.store.format.schema import ids_as_numbers

_MOST_METHODS = 4  # They fit on a line.
_PAUSE = 50  # The text is kept for so many times as long as it took, which caps its cost at 2%.


class MethodBests:
    """The best plan's coverage for each scenario and method, of a sweep's stored, finished and going runs."""

    def __init__(self, sweep: Sweep, folder: Folder) -> None:
        """Begin with the runs that the folder already holds."""
        self._sweep = sweep
        self._methods, self._method_of_solver = np.unique(
            [point.method for point in sweep.solvers], return_inverse=True
        )
        self._scenarios: Ids = np.empty(0, np.uint64)  # Sorted.
        self._best = np.empty((0, len(self._methods)))  # NaN where there is no plan yet.
        self._noted: list[tuple[Numbers, Floats]] = []
        self._text = ""
        self._next_text = 0.0
        for part in folder.read_runs(["run_id", "scenario_id", "method", "objective"]):
            if len(part):
                asked = part.filter(contains(sweep.possible_ids, ids_as_numbers(part["run_id"])))
                methods = self._methods.searchsorted(asked["method"].to_pylist())
                self._add(ids_as_numbers(asked["scenario_id"]), methods, asked["objective"].to_numpy())

    def note(self, numbers: Numbers, objectives: Floats) -> None:
        """Queue these runs' coverage, to be counted when the text is next made. NaN is no plan."""
        self._noted.append((numbers, objectives))

    def text(self) -> str:
        """A line such as "best so far: sa 9,483, ga 9,102"; empty until there is something to compare.

        It is cached for a while, so it may lack the latest plans.
        """
        started = clock.now()
        if started >= self._next_text:
            if self._noted:
                numbers, objectives = map(np.concatenate, zip(*self._noted, strict=True))
                self._noted = []
                runs = self._sweep.runs(numbers)
                self._add(runs.scenario_id, self._method_of_solver[runs.solver], objectives)
            self._text = self._describe()
            self._next_text = started + _PAUSE * (clock.now() - started)
        return self._text

    def _add(self, scenarios: Ids, methods: Numbers, objectives: Floats) -> None:
        """Raise each given scenario's and method's best to its objective. New scenarios get a row."""
        new = np.unique(scenarios[~contains(self._scenarios, scenarios)])
        places = self._scenarios.searchsorted(new)
        self._scenarios = np.insert(self._scenarios, places, new)
        self._best = np.insert(self._best, places, np.nan, axis=0)
        np.fmax.at(self._best, (self._scenarios.searchsorted(scenarios), methods), objectives)

    def _describe(self) -> str:
        """The line of the leading methods' mean best coverage, or "" if they have no scenario in common.

        Means are over the scenarios on which every method that has any plan has one, so that they compare.
        """
        has_plan = ~np.isnan(self._best)
        planners = has_plan.any(axis=0)
        common = self._best[has_plan[:, planners].all(axis=1)][:, planners]
        if not common.size:
            return ""
        means = common.mean(axis=0)
        leaders = np.argsort(-means, kind="stable")[:_MOST_METHODS]
        figures = ", ".join(f"{self._methods[planners][at]} {means[at]:,.6g}" for at in leaders)
        over = f" (mean of {len(common):,} scenarios)" if len(common) > 1 else ""
        return f"best so far{over}: {figures}"
