"""Read and check a spec. All bad input is found here, before anything starts."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pydantic import Field

import scenarios
from scenarios.errors import InputError, InputWarning, suggest
from scenarios.files import read_toml
from scenarios.fleet import FleetChanges
from scenarios.generator import Recipe
from scenarios.limits import check_size
from scenarios.settings import ImpossibleError, Settings
from solvers.registry import solver_for
from sweep.spec.axes import Block, located
from sweep.spec.builtin import find_specs
from sweep.spec.declarations import declared_types, own_samples
from sweep.spec.effects import idle_in_block, idle_in_header
from sweep.spec.grid import Grid, ScenarioPoint, SolverPoint, Spread, Sweep, canonical_json
from sweep.spec.ranges import MAX_POINTS
from sweep.spec.user_solvers import UserCode, UserSolver, find_code, is_user_method

Spec: TypeAlias = str | Path | Mapping[str, Any]
Point = TypeVar("Point", ScenarioPoint, SolverPoint)

MAX_RUNS = 20_000_000
_BLOCKS = ("scenario", "solver")


class Header(Settings):
    description: str = Field("", description="A line for the report's heading.")
    seed: int = Field(
        0, ge=0, lt=2**31, description="Changes every generated scenario, sampled point and run's stream."
    )
    instances: int = Field(1, ge=1, description="Random scenarios per generated point.")
    repeats: int = Field(1, ge=1, description="Independent populations or chains per scenario and setting.")


def read_sweep(spec: Spec, reserve: int = 0) -> Sweep:
    """`spec` is a TOML file, a built-in name, or a dict with paths relative to the working folder.

    Each grid gets up to `reserve` further samples of its solver blocks.
    """
    reader = _Reader(reserve)
    if isinstance(spec, Mapping):
        tables = [("the spec", "sweep", spec, Path())]
    else:
        tables = [
            (str(spec) if Path(spec).is_file() else name, name, read_toml(path), path.parent)
            for name, path in find_specs(spec).items()
        ]
    grids = []
    for place, name, table, folder in tables:
        with located(place):
            grids.append(reader.grid(name, table, folder))
        for doubt in reader.doubts:
            warnings.warn(f"{place}: {doubt}", InputWarning, stacklevel=2)
    for reason, count in reader.skipped.items():
        message = f"skipped {count:,} grid point{'s' * (count > 1)} that cannot exist: {reason}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return Sweep(grids, {scenario.id: scenario for scenario in reader.loaded.values()}, reader.user_code)


class _Reader:
    def __init__(self, reserve: int) -> None:
        self._reserve = reserve
        self.loaded: dict[Path, scenarios.Scenario] = {}
        self.user_code: dict[str, UserCode] = {}
        self.skipped: Counter[str] = Counter()
        self.doubts: list[str] = []  # About the last spec that was read.
        self._user_solvers: dict[str, UserSolver] = {}
        self._effective: set[str] = set()  # The keys of the block in hand that matter at some point of it.
        self._folder = Path()

    def grid(self, name: str, table: Mapping[str, Any], folder: Path) -> Grid:
        self._folder, self.doubts = folder, []
        for key in table:
            if key not in (known := (*Header.model_fields, *_BLOCKS)):
                raise InputError(f"unknown key '{key}'. {suggest(key, known)}")
        header = Header.parse({key: value for key, value in table.items() if key not in _BLOCKS})
        scenario_blocks, solver_blocks = (self._blocks(table, kind, header.seed) for kind in _BLOCKS)
        _check_count(header, scenario_blocks, solver_blocks)
        scenario_points = self._points("scenario", scenario_blocks, self._scenario_point)
        # The same data under two names is one scenario.
        scenario_points = list({point[1:]: point for point in reversed(scenario_points)}.values())[::-1]
        solver_points = self._points("solver", solver_blocks, self._solver_point)
        counts = (header.seed, header.instances, header.repeats)
        spreads = _spreads([*scenario_blocks, *solver_blocks])
        grid = Grid(name, header.description, *counts, scenario_points, solver_points, spreads)
        self.doubts += idle_in_header(grid, self._user_solvers)
        return replace(grid, reserve=self._further_samples(solver_blocks, solver_points))

    def _further_samples(self, blocks: list[Block], taken: list[SolverPoint]) -> list[SolverPoint]:
        sampled = [block for block in blocks if block.sampled]
        factor = 1 + self._reserve // max(1, sum(block.count for block in sampled))
        points: dict[SolverPoint, None] = {}
        for block in sampled if factor > 1 else ():
            for given in block.denser(factor):
                with suppress(InputError):  # Nobody asked for this point, so it is no mistake.
                    points[self._solver_point(given)] = None
        known = set(taken)
        return [point for point in points if point not in known]

    def _blocks(self, spec: Mapping[str, Any], kind: str, seed: int) -> list[Block]:
        tables = spec.get(kind, [])
        tables = [tables] if isinstance(tables, Mapping) else tables
        if not tables or not isinstance(tables, list) or not all(isinstance(t, Mapping) for t in tables):
            raise InputError(f"a spec needs at least one [[{kind}]] block")
        blocks = []
        for number, table in enumerate(tables, 1):
            with located(f"[[{kind}]] {number}"):
                owners = [Recipe] if kind == "scenario" else self._solvers_in(table)
                is_own, doubts = own_samples(table, owners)
                axes = {key: value for key, value in table.items() if key != "samples" or is_own}
                blocks.append(
                    Block(axes, declared_types(owners), None if is_own else table.get("samples"), seed)
                )
                blocks[-1].doubts += doubts
        return blocks

    def _solvers_in(self, table: Mapping[str, Any]) -> list[type[Settings] | UserSolver]:
        """A method that is missing, or no name, is refused later, with its point."""
        methods = Block({"method": table.get("method")}, {}).axes["method"]
        return [
            self._user_solver(method) if is_user_method(method) else solver_for(method).Settings
            for method in methods
            if isinstance(method, str)
        ]

    def _user_solver(self, method: str) -> UserSolver:
        if method not in self._user_solvers:
            self.user_code[method] = find_code(method, self._folder)
            self._user_solvers[method] = UserSolver(method, self.user_code[method])
        return self._user_solvers[method]

    def _points(
        self, kind: str, blocks: list[Block], resolve: Callable[[dict[str, Any]], Point]
    ) -> list[Point]:
        points: dict[Point, None] = {}
        for number, block in enumerate(blocks, 1):
            self._effective = set()
            of_block: list[Point] = []
            with located(f"[[{kind}]] {number}"):
                for given in block:
                    try:
                        of_block.append(resolve(given))
                    except ImpossibleError as error:
                        self.skipped[str(error)] += 1
                if self._effective and (idle := sorted(set(block.axes) - self._effective)):
                    raise InputError(f"'{idle[0]}' has no effect with the other settings of this block")
            points |= dict.fromkeys(of_block)
            for doubt in chain(block.doubts, idle_in_block(block.axes, of_block)):
                self.doubts.append(f"[[{kind}]] {number}: {doubt}")
        if not points:
            raise InputError(f"no [[{kind}]] point can exist: {'; '.join(self.skipped)}")
        return list(points)

    def _scenario_point(self, given: dict[str, Any]) -> ScenarioPoint:
        if "path" not in given:
            for key in given:
                if key not in Recipe.model_fields:
                    raise InputError(
                        f"unknown key '{key}'. {suggest(key, [*Recipe.model_fields, 'path', 'paired'])}"
                    )
            recipe = Recipe.parse(given)
            sizes = (recipe.zones, recipe.sensors, recipe.horizon)
            return ScenarioPoint("generated", None, *sizes, canonical_json(recipe.given()))
        path = given.pop("path")
        if not isinstance(path, str | Path):
            raise InputError(f"path = {path!r}: it should be a folder's name, in quotes")
        if fixed := [
            key for key in given if key in Recipe.model_fields and key not in FleetChanges.model_fields
        ]:
            raise InputError(f"'{fixed[0]}' is for generated scenarios; with 'path' it comes from the files")
        changes = FleetChanges.parse(given).given()
        folder = (self._folder / Path(path).expanduser()).resolve()
        if folder not in self.loaded:
            with located(f"path = '{path}'"):
                self.loaded[folder] = scenarios.load(folder)
        source = self.loaded[folder]
        if (sensors := changes.get("sensors", source.sensors)) == source.sensors:
            changes.pop("sensors", None)
        if changes.get("range_km") and source.positions is None:
            raise InputError(f"range_km needs the zones' positions, and {path} has none")
        check_size(source.zones, sensors, source.horizon)
        return ScenarioPoint(
            folder.name, source.id, source.zones, sensors, source.horizon, canonical_json(changes)
        )

    def _solver_point(self, given: dict[str, Any]) -> SolverPoint:
        if "method" not in given:
            raise InputError(f"the key 'method' is missing; this block has {', '.join(given) or 'no keys'}")
        if not isinstance(method := given.pop("method"), str):
            raise InputError(f"method = {method!r}: it should be a name, in quotes")
        if not is_user_method(method):
            settings = solver_for(method).Settings.parse(given).given()
        else:
            settings = self._user_solver(method).settings(given)
        self._effective |= {"method", "operators", *settings}
        self._effective |= {key for key, value in given.items() if value is None}
        try:
            return SolverPoint(method, canonical_json(settings))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"settings must be finite numbers, text, booleans, lists or tables: {error}"
            ) from None


def _spreads(blocks: list[Block]) -> list[Spread]:
    return [
        Spread(method=method, key=key, is_log=given.is_log, is_sampled=key in block.sampled)
        for block in blocks
        for key, given in block.ranges.items()
        for method in block.axes.get("method", [None])
        if given.is_log or key in block.sampled
    ]


def _check_count(header: Header, scenario_blocks: list[Block], solver_blocks: list[Block]) -> None:
    cases = sum(block.count * (1 if "path" in block.axes else header.instances) for block in scenario_blocks)
    runs = cases * sum(block.count for block in solver_blocks) * header.repeats
    if runs > MAX_RUNS:
        raise InputError(f"this spec has {runs:,} runs, and the limit is {MAX_RUNS:,}")
    for kind, blocks in zip(_BLOCKS, (scenario_blocks, solver_blocks), strict=True):
        if (points := sum(block.count for block in blocks)) > MAX_POINTS:
            raise InputError(f"the [[{kind}]] blocks have {points:,} points, and the limit is {MAX_POINTS:,}")
