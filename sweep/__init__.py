"""Many runs: a spec in, Parquet out, on all cores or on a cluster."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.analysis.effects import effects
    from sweep.analysis.queries import best_plan, results
    from sweep.analysis.replaying import Replay, replay
    from sweep.engine.running import run
    from sweep.reporting.building import report
    from sweep.store.summary import Summary, status
    from sweep.tuning.outcome import Tuning
    from sweep.tuning.running import tune

__all__ = [
    "Replay",
    "Summary",
    "Tuning",
    "best_plan",
    "effects",
    "replay",
    "report",
    "results",
    "run",
    "status",
    "tune",
]

# Imported at first use, so that `sweep --help` and the workers do not pay for pandas and Ray.
_MODULES = {
    "Replay": "analysis.replaying",
    "Summary": "store.summary",
    "Tuning": "tuning.outcome",
    "best_plan": "analysis.queries",
    "effects": "analysis.effects",
    "replay": "analysis.replaying",
    "report": "reporting.building",
    "results": "analysis.queries",
    "run": "engine.running",
    "status": "store.summary",
    "tune": "tuning.running",
}


def __getattr__(name: str) -> Any:
    """Import a public name's module, and return what it has by that name."""
    if name not in _MODULES:
        raise AttributeError(f"module 'sweep' has no attribute '{name}'")
    return getattr(importlib.import_module(f"sweep.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
