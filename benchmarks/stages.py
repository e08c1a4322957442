"""What each stage of the decomposition earns: the gap without it, as a multiple of the gap with it."""

import os
import statistics
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

import solvers
from benchmarks.gaps import KINDS
from benchmarks.measuring import header, row
from benchmarks.planted import campaign
from scenarios import Scenario
from solvers.interface.monitor import Deadline
from solvers.methods.decomposition import (
    annealing,
    branch_and_price,
    core,
    dual_search,
    primal_heuristic,
    searching,
    state,
    subgradient,
)
from solvers.model.rules import rules_of
from solvers.pricing import pricer, sizing

SECONDS = float(os.environ.get("STAGE_SECONDS", "10"))
CAMPAIGNS = range(300, 308)
_ENOUGH = 0.0005  # A run stops at this gap, and a smaller one counts as this.
_CLEARLY = 1.15  # Two runs of the same work differ by less, as a rule.


class Stage(NamedTuple):
    """A part of the method, the scenarios that it serves, and the value that switches it off."""

    name: str
    serves: Callable[[Scenario], bool]
    module: ModuleType
    attribute: str
    off: Any


def _alternates(scenario: Scenario) -> bool:
    return bool(pricer.build_pricer(scenario, Deadline(), sizing.Purpose.SEARCH).graphs["table_cells"].any())


def _has_spare_zones(scenario: Scenario) -> bool:
    return scenario.zones >= 10 * scenario.sensors and scenario.horizon > 1


def _has_field_rules(scenario: Scenario) -> bool:
    return bool(scenario.field_rules)


def _has_targets(scenario: Scenario) -> bool:
    return bool({"min_intervals", "max_intervals"} & set(scenario.field_rules))


def _has_blocks(scenario: Scenario) -> bool:
    return bool({"min_intervals", "crew"} & set(scenario.field_rules))


def _no_steps(*arguments: Any) -> Any:
    return iter(())


def _no_children(*arguments: Any) -> Any:
    return []


STAGES = [
    Stage("alternation", _alternates, sizing, "_MOST_TABLE_CELLS", 0),
    Stage("the pool", _alternates, pricer, "_POOL", 1),
    Stage("the core", _has_spare_zones, core, "_LARGEST", 0),
    Stage("the tree", lambda scenario: True, dual_search, "branch_and_price", _no_steps),
    Stage("limits on each visit", _has_targets, state, "tightened_rules", rules_of),
    Stage("steps of whole blocks", _has_blocks, subgradient, "_step_blocks", _no_steps),
    Stage("first visits", _has_targets, branch_and_price, "branch_on_first_visit", _no_children),
    Stage("the tree's early turns", _has_blocks, dual_search, "_EARLY_TREE_SHARE", 0),
    Stage("annealing from the duals", _has_field_rules, primal_heuristic, "anneal", _no_steps),
    Stage("reheating", _has_field_rules, searching, "reheatings", _no_steps),
    Stage("moves on the sequence", _has_targets, annealing, "_SEQUENCE_SHARE", 0),
]


def main() -> None:
    cases = {kind: make(0) for kind, make in KINDS.items()}
    cases |= {f"campaign {seed}": campaign(seed)[0] for seed in CAMPAIGNS}
    whole = {name: _gap(scenario) for name, scenario in cases.items()}
    header("without", "scenarios", "gap, geometric mean", "clearly worse", "clearly better", "worst")
    for stage in STAGES:
        with_it = {name: gap for name, gap in whole.items() if stage.serves(cases[name])}
        with patch.object(stage.module, stage.attribute, stage.off):
            ratios = {name: _gap(cases[name]) / gap for name, gap in with_it.items()}
        worst = max(ratios, key=ratios.__getitem__)
        row(
            stage.name,
            str(len(ratios)),
            f"x{statistics.geometric_mean(ratios.values()):.2f}",
            str(sum(ratio > _CLEARLY for ratio in ratios.values())),
            str(sum(ratio < 1 / _CLEARLY for ratio in ratios.values())),
            f"x{ratios[worst]:.1f}: {worst}",
        )


def _gap(scenario: Scenario) -> float:
    gap = solvers.solve(scenario, time_limit=SECONDS, target_gap=_ENOUGH).gap
    return 1.0 if gap is None else max(gap, _ENOUGH)
