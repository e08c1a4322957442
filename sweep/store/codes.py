"""Which code made a stored run, and which is a folder's present code."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from solvers.registry import method_named
from sweep.spec.grid import Numbers, SolverPoint, Sweep

# The version of each of some methods and users' functions, by name.
Versions: TypeAlias = dict[str, str]

CODE_COLUMNS = ["method", "params", "solver_version"]
# They tell a run's row from that of any other attempt at the same run.
ATTEMPT_COLUMNS = ["run_id", "solver_version", "seconds", "error"]


def solver_versions(sweep: Sweep) -> Versions:
    """The version of each built-in method and each user's function that the sweep runs."""
    own = {name: code.version for name, code in sweep.user_code.items()}
    methods = dict.fromkeys(point.method for point in sweep.solvers)
    return {name: own.get(name) or method_named(name).version for name in methods} | own


def point_version(point: SolverPoint, versions: Versions) -> str:
    """A run's `solver_version`: that of its method, and after a `+` that of each function in its settings."""
    return "+".join(versions[name] for name in point.code_names)


def present_versions(manifest: Mapping[str, Any]) -> Versions:
    """The version in which each method and function was last started in a folder."""
    starts = (entry["solver_versions"] for entry in manifest.get("history", []))
    return {name: version for versions in starts for name, version in versions.items()}


def has_other_versions(manifest: Mapping[str, Any], present: Versions) -> bool:
    """Whether a folder was ever started with other versions than these. If not, no run need be read."""
    return any(changed_names(entry["solver_versions"], present) for entry in manifest.get("history", []))


def changed_names(code: Versions, present: Versions) -> list[str]:
    """The methods and functions of some code whose present version is another."""
    return [name for name, version in code.items() if present.get(name, version) != version]


def codes_of(runs: pa.Table) -> tuple[list[Versions], Numbers]:
    """The distinct codes that made these runs, which have the `CODE_COLUMNS`, and each run's among them."""
    has_functions = pc.match_substring(runs["solver_version"], "+")
    params = pc.if_else(has_functions, runs["params"], "{}")  # The others' settings name no code.
    keys = pc.binary_join_element_wise(runs["method"], runs["solver_version"], params, "\n")
    distinct = pc.unique(keys)
    codes = []
    for method, version, settings in (key.split("\n", 2) for key in distinct.to_pylist()):
        codes.append(dict(zip(SolverPoint(method, settings).code_names, version.split("+"), strict=False)))
    return codes, pc.index_in(keys, distinct).to_numpy()


def is_stale(runs: pa.Table, present: Versions) -> NDArray[np.bool_]:
    """For each of these runs, which have the `CODE_COLUMNS`, whether other code than the present made it."""
    codes, code_of_run = codes_of(runs)
    return np.array([bool(changed_names(code, present)) for code in codes], bool)[code_of_run]


def version_ages(manifest: Mapping[str, Any], runs: pa.Table) -> Numbers:
    """For each of these runs, 0 if the present code made it, 1 if the version before did, and so on."""
    codes, code_of_run = codes_of(runs)
    return np.array([_age(manifest, code) for code in codes], np.int64)[code_of_run]


def _age(manifest: Mapping[str, Any], code: Versions) -> int:
    """How many other versions of this code have been present since this one was."""
    present: Versions = {}
    used = []
    for entry in manifest["history"]:
        present |= entry["solver_versions"]
        used.append(tuple(map(present.get, code)))
    latest_first = list(dict.fromkeys([*reversed(used), tuple(code.values())]))
    return latest_first.index(tuple(code.values()))
