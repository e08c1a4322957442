"""The core: the zones that sensors have wanted. On skewed weights they are few, and pricing them is quick."""

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from solvers.jit.records import Ints
from solvers.pricing.pricer import Pricer, narrowed, pass_work

_LARGEST = 0.6  # Share of the zones. A larger core saves too little to make up for the bounds that it loses.
_CHEAP_PASS = 2_000_000  # A millisecond, of which a core would save too little.


class Core:
    """The zones that sensors have wanted so far, and a pricer for them.

    Heuristics and subgradient steps price the core. Only pricing all the zones gives a bound.
    """

    def __init__(self, scenario: Scenario, full_pricer: Pricer) -> None:
        self._scenario = scenario
        self._full_pricer = full_pricer
        self.zones: Ints = np.empty(0, np.int32)
        self._pricer: Pricer | None = None

    def add(self, *wanted: Plan) -> None:
        """Add the zones of these schedules. Those with a target, a start or a fixed cell always belong."""
        scenario = self._scenario
        ruled = (np.flatnonzero(scenario.needs_a_visit), scenario.start_zone, scenario.fixed[:, 2])
        zones = np.unique(np.concatenate([self.zones, *ruled, *wanted], axis=None))
        self.become(zones[zones != OFF].astype(np.int32))

    def become(self, zones: Ints) -> None:
        """Make these zones the core. A core only grows, so its size says whether it has changed."""
        if len(zones) != len(self.zones):
            self.zones = zones
            self._pricer = None

    @property
    def pricer(self) -> Pricer:
        """The pricer for the core, which is built anew after the core has grown."""
        if self._pricer is None:
            self._pricer = self._narrowed(self._full_pricer)
        return self._pricer

    def _narrowed(self, pricer: Pricer) -> Pricer:
        """The pricer for the core's zones only, unless those are most zones or it is quick anyway."""
        # With one interval every sensor may want another zone, and a subgradient shows too few of them.
        is_useful = 0 < len(self.zones) <= _LARGEST * self._scenario.zones and self._scenario.horizon > 1
        if not is_useful or pass_work(pricer) < _CHEAP_PASS:
            return pricer
        return narrowed(self._scenario, pricer, self.zones)
