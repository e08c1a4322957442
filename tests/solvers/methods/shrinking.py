"""Send small scenarios the way of large ones."""

from solvers.methods.decomposition import core, dual_search, state
from solvers.pricing import pricer, sizing


def make_pricing_inexact(monkeypatch):
    """Shrink the size constants, for relaxed limits, a core of zones and a beam of one label."""
    for module, name, value in (
        (sizing, "_MOST_STATES_PER_FLEET", 0),
        (sizing, "_SHORT_STAY", 2),
        (state, "_BOUND_LABELS", 1),
        (dual_search, "_STEP_BEAM", 1),
        (pricer, "_FIRST_BEAM", 1),
        (core, "_CHEAP_PASS", 0),
        (dual_search, "_SMALL_PASS", 0),
    ):
        monkeypatch.setattr(module, name, value)
