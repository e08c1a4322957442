"""Runs as numbers. A run is its place in a grid, and its id is a hash of its content."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from scenarios.generating.fleet import FleetChanges, change_fleet
from scenarios.generating.generator import generate
from scenarios.model import RULE_DEFAULTS, Plan, Scenario
from solvers.interface.functions import is_function_name
from solvers.interface.method import Kernels, Method
from solvers.interface.settings import SolverSettings
from solvers.kernels import search_kernels
from solvers.registry import METHODS, method_named
from sweep.spec.shards import Shard, ranks, solver_order
from sweep.spec.user_code import UserCode

Ids: TypeAlias = NDArray[np.uint64]
Numbers: TypeAlias = NDArray[np.int64]

_CHUNK = 1 << 16  # Runs hashed at once: a few MB, and enough to hide NumPy's cost per call.


class ScenarioPoint(NamedTuple):
    """One choice of values from a [[scenario]] block."""

    name: str
    source: str | None  # The id of the scenario read from files; None if it is generated.
    zones: int
    sensors: int
    horizon: int
    params: str  # JSON: the generator's settings, or the changes to the source's fleet.


class SolverPoint(NamedTuple):
    """A method, or a user's solver, with its settings."""

    method: str
    params: str  # JSON, with the defaults filled in.

    @property
    def built_in(self) -> Method[Any] | None:
        """Its built-in method. None for a user's solver, or a stored method that this release lacks."""
        return method_named(self.method) if self.method in METHODS else None

    @property
    def settings(self) -> dict[str, Any]:
        """`params` as a new dict, with the defaults that are left out of a run's id filled in."""
        unsaid = self.built_in.settings.LEFT_OUT_OF_ID if self.built_in else {}
        return {**unsaid, **json.loads(self.params)}

    @property
    def parsed(self) -> SolverSettings:
        """The settings of a built-in method, as it takes them."""
        parsed: SolverSettings = method_named(self.method).settings.parse(json.loads(self.params))
        return parsed

    @property
    def code_names(self) -> list[str]:
        """What it runs: its method, and then each `module:function` among that method's settings."""
        keys = self.built_in.settings.function_keys() if self.built_in else {}
        values = map(self.settings.get, keys) if keys else ()
        return [self.method, *(str(value) for value in values if is_function_name(value))]


class Spread(TypedDict):
    """How a range's values lie, which the points alone do not say."""

    method: str | None  # None in a [[scenario]] block.
    key: str
    is_log: bool
    is_sampled: bool


@dataclass(frozen=True)
class Grid:
    """One spec, resolved into its scenario points and solver points. Its length is its number of runs."""

    name: str
    description: str
    seed: int
    instances: int
    repeats: int
    scenarios: Sequence[ScenarioPoint]
    solvers: Sequence[SolverPoint]
    spreads: Sequence[Spread] = ()
    budget: int | None = None  # The most runs of a race; None if every run is wanted.
    reserve: Sequence[SolverPoint] = ()  # Further samples, from which a race may add points.
    references: Sequence[int] = ()  # Indices of the solvers that only give bounds and best plans.

    def __len__(self) -> int:
        """The number of runs: scenarios' instances x solver points x repeats."""
        return sum(map(self.instances_of, self.scenarios)) * len(self.solvers) * self.repeats

    def instances_of(self, point: ScenarioPoint) -> int:
        """How many scenarios a point stands for: one if it comes from files, else `instances`."""
        return 1 if point.source else self.instances


class Runs(NamedTuple):
    """Some runs of a sweep, one array per field."""

    id: Ids
    scenario_id: Ids
    scenario: Numbers  # Index into `Sweep.scenarios`.
    solver: Numbers  # Index into `Sweep.solvers`.
    instance: Numbers
    scenario_seed: Numbers
    repeat: Numbers
    seed: Numbers


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs to do any run of some grids. Runs are numbered from 0, scenario by scenario."""

    grids: Sequence[Grid]
    sources: Mapping[str, Scenario] = field(default_factory=dict)
    user_code: Mapping[str, UserCode] = field(default_factory=dict)
    texts: Mapping[str, bytes] = field(default_factory=dict)  # Each spec's file, by its grid's name.
    shard: Shard | None = None  # If given, `lacking` and `ids` know of its runs only.
    start: Plan | None = None  # For the chains of one scenario: the plan that each begins from.

    @cached_property
    def scenarios(self) -> list[ScenarioPoint]:
        """The scenario points of every grid, then again for each reserve. `Runs.scenario` indexes them."""
        return [point for grid in self._numbered for point in grid.scenarios]

    @cached_property
    def solvers(self) -> list[SolverPoint]:
        """The solver points of every grid, then those of the reserves. `Runs.solver` indexes them."""
        return [point for grid in self._numbered for point in grid.solvers]

    @cached_property
    def uses_field_rules(self) -> list[bool]:
        """Whether its scenarios may have field rules: [False], [True], or [False, True] for both kinds."""
        answers = set()
        for source, params in {(point.source, point.params) for point in self.scenarios}:
            has_own = source is not None and bool(self.sources[source].field_rules)
            # A change may also take a rule away, as `min_stay = 1` does.
            answers |= {False, True} if RULE_DEFAULTS.keys() & json.loads(params) else {has_own}
        return sorted(answers)

    @cached_property
    def kernels(self) -> list[tuple[Kernels, bool]]:
        """The compiled code that its runs need, each with whether that is for field rules."""
        needed: dict[tuple[Kernels, bool], None] = {}
        for has_field_rules in self.uses_field_rules:
            for point in self.solvers:
                for kernels in (
                    point.built_in.kernels(point.parsed, has_field_rules) if point.built_in else ()
                ):
                    needed[kernels, has_field_rules] = None
            if any(code.makes_searches for code in self.user_code.values()):
                needed |= dict.fromkeys((kernels, has_field_rules) for kernels in search_kernels())
        return list(needed)

    def runs(self, numbers: Numbers) -> Runs:
        """The ids, points, instances, repeats and seeds of the runs with these numbers."""
        scenario = self._first_runs.searchsorted(numbers, side="right") - 1
        place = self._layout[scenario]
        rest, repeat = np.divmod(numbers - place["first_run"], place["repeats"])
        instance, solver = np.divmod(rest, place["solvers"])
        solver += place["first_solver"]
        # Points share each instance's seed, so that the points of a curve are paired.
        scenario_seed = (place["seed"] << 32) + instance
        scenario_id = np.where(place["is_generated"], _mix(place["hash"], scenario_seed), place["hash"])
        run_id = _mix(_mix(_mix(scenario_id, 0), self._solver_hashes[solver]), (place["seed"] << 32) + repeat)
        seed = (run_id >> 33).astype(np.int64)  # 31 bits suit every library that a user's solver may seed.
        return Runs(run_id, scenario_id, scenario, solver, instance, scenario_seed, repeat, seed)

    def solver_of(self, numbers: Numbers) -> Numbers:
        """Each run's index into `solvers`: `runs(numbers).solver`, without the hashing."""
        place = self._layout[self._first_runs.searchsorted(numbers, side="right") - 1]
        solver = (numbers - place["first_run"]) // place["repeats"] % place["solvers"]
        return np.asarray(solver + place["first_solver"])

    def lacking(self, stored: Ids) -> Iterator[Numbers]:
        """In chunks, the numbers of the shard's runs whose ids are not in the sorted `stored`.

        Without a shard, all runs count. A run that is in two grids comes once.
        """
        for numbers in self._lacking_in_any_shard(stored):
            if len(ours := numbers[self._is_in_shard[numbers]] if self.shard else numbers):
                yield ours

    def _lacking_in_any_shard(self, stored: Ids) -> Iterator[Numbers]:
        """In chunks, the numbers of the runs whose ids are in neither `stored` nor an earlier grid."""
        start = 0
        for index, grid in enumerate(self.grids):
            stop = start + len(grid)
            seen = []
            for first in range(start, stop, _CHUNK):
                numbers = np.arange(first, min(first + _CHUNK, stop))
                ids = self.runs(numbers).id
                if index < len(self.grids) - 1:
                    seen.append(ids)
                if (is_new := ~contains(stored, ids)).any():
                    yield numbers[is_new]
            stored = np.sort(np.concatenate([stored, *seen])) if seen else stored
            start = stop

    @cached_property
    def ids(self) -> Ids:
        """The sorted ids of its runs, or of its shard's. Those of the reserves are left out."""
        chunks = [self.runs(numbers).id for numbers in self.lacking(np.empty(0, np.uint64))]
        return np.sort(np.concatenate([np.empty(0, np.uint64), *chunks]))

    @cached_property
    def _is_in_shard(self) -> NDArray[np.bool_]:
        """For each run number, whether the run is dealt to this sweep's shard."""
        assert self.shard
        solver_ranks = ranks([solver_order(*point) for point in self.solvers])
        sizes = [(p.zones * p.sensors * p.horizon, p.source or "", p.params) for p in self.scenarios]
        scenario_ranks = ranks(sizes)
        chunks = []
        for numbers in self._lacking_in_any_shard(np.empty(0, np.uint64)):
            runs = self.runs(numbers)
            chunks.append(
                (numbers, solver_ranks[runs.solver] * len(sizes) + scenario_ranks[runs.scenario], runs.id)
            )
        is_in_shard = np.zeros(sum(map(len, self.grids)), bool)
        if chunks:
            numbers, kinds, ids = map(np.concatenate, zip(*chunks, strict=True))
            is_in_shard[numbers[self.shard.share_of(kinds, ids)]] = True
        return is_in_shard

    @cached_property
    def possible_ids(self) -> Ids:
        """The sorted ids of its runs, with those that a race may add from the reserves."""
        return replace(self, grids=[replace(grid, reserve=()) for grid in self._numbered]).ids

    @cached_property
    def _numbered(self) -> list[Grid]:
        """The grids in the order of their run numbers, and after them a grid for each reserve.

        So the runs of a reserve have numbers, but they are never lacking.
        """
        return [*self.grids, *(replace(grid, solvers=grid.reserve) for grid in self.grids if grid.reserve)]

    @cached_property
    def _layout(self) -> NDArray[Any]:
        """A record for each scenario point, with what `runs` needs to decode the numbers of its runs.

        That is its first run, its grid's solvers, repeats and seed, its hash, and whether it is generated.
        """
        rows = []
        first_run = 0
        first_solver = 0
        for grid in self._numbered:
            for point in grid.scenarios:
                unchanged = point.source and point.params == "{}"
                content = int(str(point.source), 16) if unchanged else _hash(point.source, point.params)
                solvers = len(grid.solvers)
                rows.append(
                    (first_run, first_solver, solvers, grid.repeats, grid.seed, content, not point.source)
                )
                first_run += grid.instances_of(point) * solvers * grid.repeats
            first_solver += len(grid.solvers)
        counts = [(name, np.int64) for name in ("first_run", "first_solver", "solvers", "repeats", "seed")]
        return np.array(rows, [*counts, ("hash", np.uint64), ("is_generated", bool)])

    @cached_property
    def _first_runs(self) -> Numbers:
        """The number of each scenario point's first run, contiguous for a quick search."""
        return np.ascontiguousarray(self._layout["first_run"])

    @cached_property
    def _solver_hashes(self) -> Ids:
        """A 64-bit hash of each solver point's method and settings, which goes into its runs' ids."""
        return np.array([_hash(*point) for point in self.solvers], np.uint64)


def make_scenario(source: Scenario | None, params: str, seed: int) -> Scenario:
    """The scenario of a point: `source` with its fleet changed, or a generated one if that is None."""
    settings = json.loads(params)
    if source is None:
        return generate(seed=seed, **settings)
    return change_fleet(source, FleetChanges.parse(settings))


def canonical_json(settings: Mapping[str, Any]) -> str:
    """Settings as JSON with sorted keys, so that equal settings give one text and one id."""
    return json.dumps(settings, sort_keys=True, allow_nan=False)


def contains(ordered: Ids, ids: Ids) -> NDArray[np.bool_]:
    """For each of `ids`, whether it is among the sorted ids `ordered`."""
    if not len(ordered):
        return np.zeros(len(ids), bool)
    return np.asarray(ordered[np.minimum(np.searchsorted(ordered, ids), len(ordered) - 1)] == ids)


# Result folders depend on these two hashes: never change them.
def _hash(*parts: str | None) -> int:
    """A 64-bit hash of these texts, which is the same in every process."""
    return int.from_bytes(hashlib.blake2b(json.dumps(parts).encode(), digest_size=8).digest())


def _mix(hashes: Ids, more: Ids | Numbers | int) -> Ids:
    """New 64-bit hashes, each from one of `hashes` and its number in `more`, by SplitMix64."""
    bits = hashes + (np.atleast_1d(more).astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> 31), np.uint64)
