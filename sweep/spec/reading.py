"""Read and check a spec. All bad input is found here, before anything starts."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, compress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pydantic import Field

import scenarios
from scenarios.errors import InputError, InputWarning, located, suggest
from scenarios.generating.fleet import FleetChanges
from scenarios.generating.generator import Recipe
from scenarios.inputs.limits import check_size
from scenarios.inputs.paths import user_path
from scenarios.inputs.settings import ImpossibleError, Settings
from scenarios.inputs.toml import read_toml
from solvers.interface.functions import import_function, is_function_name
from solvers.own_solver import OwnSolver
from solvers.registry import method_named
from sweep.spec.axes import Block
from sweep.spec.builtin import find_specs
from sweep.spec.declarations import Owner, declared_types
from sweep.spec.effects import alike_points, idle_in_block, idle_in_header
from sweep.spec.grid import Grid, ScenarioPoint, SolverPoint, Spread, Sweep, canonical_json
from sweep.spec.notebook_function import MAIN
from sweep.spec.ranges import MAX_POINTS
from sweep.spec.user_code import UserCode, load_code, name_and_folder, notebook_code
from sweep.spec.user_files import callers_modules_kept
from sweep.spec.values import as_setting, without_numpy_scalars

Spec: TypeAlias = str | Path | Mapping[str, Any]
Point = TypeVar("Point", ScenarioPoint, SolverPoint)

MAX_RUNS = 20_000_000
_BLOCKS = ("scenario", "solver")


class Header(Settings):
    """The keys of a spec that stand above its blocks."""

    description: str = Field("", description="A line for the report's heading.")
    seed: int = Field(
        0, ge=0, lt=2**31, description="Changes every generated scenario, sampled point and run's stream."
    )
    instances: int = Field(1, ge=1, description="Random scenarios per generated point.")
    repeats: int = Field(1, ge=1, description="Independent populations or chains per scenario and setting.")
    files: list[str] = Field(
        [], description="The data that your solvers read, as names or patterns. It is sent and stored."
    )


def read_sweep(spec: Spec, reserve: int = 0) -> Sweep:
    """Read and check a spec, load its scenarios and import its users' code, and return its sweep.

    `spec` is a TOML file, a built-in name, or a dict with paths relative to the working folder. Each grid
    gets up to `reserve` further samples of its solver blocks. Bad input raises InputError; doubtful settings
    and skipped points give an InputWarning.
    """
    reader = _Reader(reserve)
    paths = {} if isinstance(spec, Mapping) else find_specs(spec)
    if isinstance(spec, Mapping):
        tables = [("the spec", "sweep", without_numpy_scalars(spec), Path())]
    else:
        tables = [
            (str(spec) if user_path(spec).is_file() else name, name, read_toml(path), path.parent)
            for name, path in paths.items()
        ]
    grids = []
    for place, name, table, folder in tables:
        with located(place), callers_modules_kept():
            grids.append(reader.grid(name, table, folder))
        for doubt in reader.doubts:
            warnings.warn(f"{place}: {doubt}", InputWarning, stacklevel=2)
    for reason, count in reader.skipped.items():
        message = f"skipped {count:,} grid point{'s' * (count > 1)} that cannot exist: {reason}"
        warnings.warn(message, InputWarning, stacklevel=2)
    sources = {scenario.id: scenario for scenario in reader.loaded.values()}
    return Sweep(grids, sources, reader.user_code, {name: path.read_bytes() for name, path in paths.items()})


def read_solver(given: Mapping[str, Any]) -> tuple[SolverPoint, dict[str, UserCode]]:
    """Check one solver's `method` and settings. Returns its point, and its users' code by function name.

    That code is imported from the working folder.
    """
    reader = _Reader(0)
    return reader.solver_point(dict(given)), reader.user_code


class _Reader:
    """Turns specs into grids, and gathers the scenarios and the code that they name."""

    def __init__(self, reserve: int) -> None:
        self._reserve = reserve
        self.loaded: dict[Path, scenarios.Scenario] = {}
        self.user_code: dict[str, UserCode] = {}
        self.skipped: Counter[str] = Counter()
        self.doubts: list[str] = []  # About the last spec that was read.
        self._user_solvers: dict[str, OwnSolver] = {}
        self._functions: dict[str, Callable[..., Any]] = {}
        self._function_folders: dict[str, Path | None] = {}  # Of those that a spec holds themselves.
        self._held: dict[str, Callable[..., Any]] = {}
        self._effective: set[str] = set()  # The keys of the block in hand that matter at some point of it.
        self._reference_blocks: list[Block] = []
        self._folder = Path()
        self._files: list[str] | None = None  # None if there is no spec that could list any.

    def grid(self, name: str, table: Mapping[str, Any], folder: Path) -> Grid:
        """Check one spec's table and resolve it into a grid, with each point once.

        Its paths are relative to `folder`. `doubts` is replaced by the warnings about this spec.
        """
        self._folder = folder
        self.doubts = []
        for key in map(str, table):
            if key not in (known := (*Header.model_fields, *_BLOCKS)):
                raise InputError(f"unknown key '{key}'. {suggest(key, known)}")
        header = Header.parse({key: value for key, value in table.items() if key not in _BLOCKS})
        self._files = header.files
        scenario_blocks, solver_blocks = (self._blocks(table, kind, header.seed) for kind in _BLOCKS)
        _check_count(header, scenario_blocks, solver_blocks)
        scenario_points = list(chain(*self._points("scenario", scenario_blocks, self._scenario_point)))
        scenario_points = list(dict.fromkeys(scenario_points))
        # The same data under two names is one scenario.
        scenario_points = list({point[1:]: point for point in reversed(scenario_points)}.values())[::-1]
        by_block = self._points("solver", solver_blocks, self.solver_point)
        solver_points = list(dict.fromkeys(chain(*by_block)))
        is_ranked = [block not in self._reference_blocks for block in solver_blocks]
        ranked = set(chain(*compress(by_block, is_ranked)))
        references = [index for index, point in enumerate(solver_points) if point not in ranked]
        counts = (header.seed, header.instances, header.repeats)
        spreads = _spreads([*scenario_blocks, *solver_blocks])
        grid = Grid(name, header.description, *counts, scenario_points, solver_points, spreads)
        self.doubts += idle_in_header(grid)
        if not any("has no effect" in doubt for doubt in self.doubts):  # Which would say it again.
            self.doubts += alike_points(grid)
        reserve = self._further_samples(list(compress(solver_blocks, is_ranked)), solver_points)
        return replace(grid, reserve=reserve, references=references)

    def _further_samples(self, blocks: list[Block], taken: list[SolverPoint]) -> list[SolverPoint]:
        """A race's reserve: the valid points, besides `taken`, that denser samples of these blocks give."""
        sampled = [block for block in blocks if block.sampled]
        factor = 1 + self._reserve // max(1, sum(block.count for block in sampled))
        points: dict[SolverPoint, None] = {}
        for block in sampled if factor > 1 else ():
            for given in block.denser(factor):
                with suppress(InputError):  # Nobody asked for this point, so it is no mistake.
                    points[self.solver_point(given)] = None
        known = set(taken)
        return [point for point in points if point not in known]

    def _blocks(self, spec: Mapping[str, Any], kind: str, seed: int) -> list[Block]:
        """The spec's blocks of one kind, "scenario" or "solver", of which there must be at least one.

        It imports the users' solvers that they name, and notes which blocks are references.
        """
        tables = spec.get(kind, [])
        tables = [tables] if isinstance(tables, Mapping) else tables
        if not tables or not isinstance(tables, list) or not all(isinstance(t, Mapping) for t in tables):
            raise InputError(f"a spec needs at least one [[{kind}]] block")
        blocks = []
        for number, table in enumerate(tables, 1):
            with located(f"[[{kind}]] {number}"):
                if others := [key for key in table if not isinstance(key, str)]:
                    raise InputError(f"the key {others[0]!r} should be a setting's name, in quotes")
                table = self._with_names(table) if kind == "solver" else dict(table)
                owners: Sequence[Owner] = [Recipe] if kind == "scenario" else self._solvers_in(table)
                for key in ("samples", "reference"):
                    if key in table and any(key in getattr(owner, "parameters", ()) for owner in owners):
                        raise InputError(f"'{key}' is a key of the block; rename your solver's parameter")
                is_reference = kind == "solver" and table.pop("reference", False)
                if not isinstance(is_reference, bool):
                    raise InputError(f"reference = {is_reference!r}: it should be true or false")
                samples = table.pop("samples", None)
                blocks.append(Block(table, declared_types(owners), samples, seed))
                self._reference_blocks += blocks[-1:] * is_reference
        return blocks

    def _solvers_in(self, table: Mapping[str, Any]) -> list[type[Settings] | OwnSolver]:
        """For each method of a block, its settings class, or the user's solver, which is imported.

        A method that is missing, or no name, is left out here and refused later, with its point.
        """
        methods = Block({"method": table.get("method")}, {}).axes["method"]
        return [
            self._user_solver(method) if is_function_name(method) else method_named(method).settings
            for method in methods
            if isinstance(method, str)
        ]

    def _with_names(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of a block from Python, with each function that is a value, or in a list, as its name.

        The functions are noted under those names, and two of one name are refused.
        """

        def named(value: Any) -> Any:
            """A function's `module:function`, under which it is noted. Any other value stays as it is."""
            if not callable(value):
                return value
            name, folder = name_and_folder(value)
            if self._held.setdefault(name, value) is not value:
                raise InputError(f"two functions are called {name}, and their runs could not be told apart")
            self._function_folders[name] = folder
            return name

        return {
            key: list(map(named, value)) if isinstance(value, list | tuple) else named(value)
            for key, value in table.items()
        }

    def _function(self, name: str) -> Callable[..., Any]:
        """Find and import a user's function, and note its code for the workers."""
        if name not in self._functions and name.startswith(f"{MAIN}:"):
            function = self._held.get(name) or import_function(name)
            self.user_code[name] = notebook_code(function, self._files)
            self._functions[name] = function
        if name not in self._functions:
            folder = self._function_folders.get(name) or self._folder
            self.user_code[name], self._functions[name] = load_code(name, folder, self._files)
        return self._functions[name]

    def _user_solver(self, method: str) -> OwnSolver:
        """The user's solver of this `module:function`, which is imported and checked the first time."""
        if method not in self._user_solvers:
            with located(f"method = '{method}'"):
                self._user_solvers[method] = OwnSolver(self._function(method), method)
        return self._user_solvers[method]

    def _points(
        self, kind: str, blocks: list[Block], resolve: Callable[[dict[str, Any]], Point]
    ) -> list[list[Point]]:
        """Each block's points, as `resolve` makes them. Those that cannot exist are counted in `skipped`.

        It adds the blocks' warnings to `doubts`. It refuses a solver's key that no point of its block keeps,
        and blocks that leave no point at all.
        """
        points = []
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
            points.append(of_block)
            for doubt in chain(block.doubts, idle_in_block(block.axes, of_block)):
                self.doubts.append(f"[[{kind}]] {number}: {doubt}")
        if not any(points):
            raise InputError(f"no [[{kind}]] point can exist: {'; '.join(self.skipped)}")
        return points

    def _scenario_point(self, given: dict[str, Any]) -> ScenarioPoint:
        """Check one combination of a [[scenario]] block's values, and return its point.

        A `path` is taken out of `given`, and its scenario is read into `loaded` the first time.
        """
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
        folder = (self._folder / user_path(path)).resolve()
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

    def solver_point(self, given: dict[str, Any]) -> SolverPoint:
        """Check one combination of a [[solver]] block's values, and return its point, with the defaults.

        It takes `method` out of `given`, imports the users' functions that are named and notes their code
        in `user_code`, and may add to `doubts`.
        """
        if "method" not in given:
            raise InputError(f"the key 'method' is missing; this block has {', '.join(given) or 'no keys'}")
        if not isinstance(method := given.pop("method"), str):
            raise InputError(f"method = {method!r}: it should be a name, in quotes")
        if is_function_name(method):
            for key, value in given.items():
                if isinstance(value, str) and value in self._function_folders:
                    raise InputError(
                        f"{key}: a function cannot be a setting of your own solver; give its name"
                    )
            given = {key: as_setting(key, value, self.doubts) for key, value in given.items()}
            settings = self._user_solver(method).settings(given)
        else:
            parsed = method_named(method).settings.parse(given)
            parsed.with_functions(self._function)
            settings = parsed.given()
            self._effective.update(parsed.LEFT_OUT_OF_ID)
        self._effective |= {"method", *settings}
        self._effective |= {key for key, value in given.items() if value is None}
        return SolverPoint(method, canonical_json(settings))


def _spreads(blocks: list[Block]) -> list[Spread]:
    """A `Spread` for each range of these blocks that is logarithmic or sampled, once for each method."""
    return [
        Spread(method=method, key=key, is_log=given.is_log, is_sampled=key in block.sampled)
        for block in blocks
        for key, given in block.ranges.items()
        for method in block.axes.get("method", [None])
        if given.is_log or key in block.sampled
    ]


def _check_count(header: Header, scenario_blocks: list[Block], solver_blocks: list[Block]) -> None:
    """Refuse a spec of more than `MAX_RUNS` runs, or of more than `MAX_POINTS` scenario or solver points."""
    cases = sum(block.count * (1 if "path" in block.axes else header.instances) for block in scenario_blocks)
    runs = cases * sum(block.count for block in solver_blocks) * header.repeats
    if runs > MAX_RUNS:
        raise InputError(f"this spec has {runs:,} runs, and the limit is {MAX_RUNS:,}")
    for kind, blocks in zip(_BLOCKS, (scenario_blocks, solver_blocks), strict=True):
        if (points := sum(block.count for block in blocks)) > MAX_POINTS:
            raise InputError(f"the [[{kind}]] blocks have {points:,} points, and the limit is {MAX_POINTS:,}")
