"""What `solve` and `backtest` are asked to do, and how they plan."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from sweep.cli import options, tables
from sweep.cli.outputs import check_outputs
from sweep.console.display import State, compile_notice, progress_line
from sweep.console.interrupts import stop_on_signal

if TYPE_CHECKING:
    from scenarios.files.recipe.history import History
    from scenarios.model import Plan, Scenario
    from solvers import Progress, Result

# The simple plan gets this share of the time that the plan took, within these limits.
_SIMPLE_SHARE = 0.25
_LEAST_SIMPLE_SECONDS = 3.0  # It is mostly proven in far less.
_MOST_SIMPLE_SECONDS = 15.0


@dataclass(frozen=True)
class Request:
    """A scenario, and how to plan it."""

    scenario: "Scenario"
    history: "History | None"
    method: str
    settings: dict[str, Any]
    seed: int
    chains: int
    address: str | None
    start: "Plan | None"
    folder: Path
    out: Path | None
    page: Path | None
    as_json: bool

    @classmethod
    def from_options(
        cls,
        folder: options.ScenarioFolder,
        method: options.Method = "decomposition",
        assignments: options.Assignments = None,
        time_limit: options.TimeLimit = None,
        seed: options.Seed = 0,
        chains: options.Chains = 1,
        address: options.ChainsAddress = None,
        start: options.Start = None,
        keep: options.Keep = None,
        before: options.Before = None,
        out: options.PlanFile = None,
        page: options.PlanPage = None,
        as_json: options.Json = False,
    ) -> "Request":
        """Check the command's options, and read the files that they name. It writes nothing."""
        import scenarios
        from scenarios.files import check_plan_file, is_table_of, understand
        from scenarios.generating.fleet import FleetChanges, change_fleet
        from solvers.interface.functions import is_function_name
        from solvers.solving import parse_settings, usable_start

        changes, settings = _split_assignments(assignments)
        if time_limit is not None:
            settings["time_limit"] = time_limit
        if not is_function_name(method):
            settings = parse_settings(method, settings).given()
        check_outputs(out, page)
        if out and is_table_of(folder, out):
            raise scenarios.InputError(
                f"--out {out}: that is one of the scenario's own tables; choose another name"
            )
        if (keep is None) != (before is None):
            raise scenarios.InputError("--keep and --before go together: --keep plan.csv --before INTERVAL")
        fleet = FleetChanges.parse(changes)
        scenario, _, history = understand(folder)
        scenario = change_fleet(scenario, fleet)
        if out:
            check_plan_file(scenario, out)
        if keep and before is not None:
            scenario = _with_past(scenario, keep, before)
        first_plan = usable_start(scenario, scenarios.read_plan(scenario, start)) if start else None
        return cls(
            scenario, history, method, settings, seed, chains, address, first_plan, folder, out, page, as_json
        )

    def solve(self) -> tuple["Result", bool]:
        """Plan the scenario, here or in chains. Returns the result, and whether Ctrl-C cut the run short."""
        if self.chains == 1 and not self.address:
            return _solve_here(self.scenario, self.method, self.seed, self.settings, self.start)
        from sweep.engine.chains import best_of_chains

        return best_of_chains(
            self.scenario, self.method, self.settings, self.seed, self.chains, self.start, self.address
        )

    def simple_plan(self, plan: "Plan", seconds_taken: float) -> "Plan | None":
        """Solve for the best plan with the fewest moves; None after Ctrl-C.

        It gets a share of the `seconds_taken` to find `plan`, from which it drops moves if some are needed.
        """
        from solvers.simple_plan import simple_plan

        return self._simplified(simple_plan, plan, seconds_taken)

    def without_needless_moves(self, result: "Result") -> "Result":
        """A heuristic's result, with a plan that covers the same and moves less. Exact ones need none."""
        if result.plan is None or result.bound is not None:
            return result
        from solvers.simple_plan import without_needless_moves

        plan = self._simplified(without_needless_moves, result.plan, result.seconds)
        return result if plan is None else replace(result, plan=plan)

    def _simplified(self, search: Callable[..., "Plan"], plan: "Plan", seconds_taken: float) -> "Plan | None":
        """What a search of `solvers.simple_plan` makes of the plan in its time; None after Ctrl-C."""
        seconds = min(max(_SIMPLE_SHARE * seconds_taken, _LEAST_SIMPLE_SECONDS), _MOST_SIMPLE_SECONDS)
        seconds = min(seconds, self.settings.get("time_limit", seconds))
        stop = Event()
        with stop_on_signal(stop), compile_notice():
            simple = search(self.scenario, plan, seconds, stop)
        return None if stop.is_set() else simple


def with_options(command: Callable[[Request], None]) -> Callable[..., None]:
    """Make a command that takes the options of `Request.from_options` out of a function of the request."""

    @wraps(command)
    def run(**given: Any) -> None:
        command(Request.from_options(**given))

    run.__signature__ = inspect.signature(Request.from_options)  # type: ignore[attr-defined]
    run.__annotations__ = Request.from_options.__annotations__ | {"return": None}
    return run


def count_moves(scenario: "Scenario", plan: "Plan") -> int:
    """The number of moves that all the plan's sensors make."""
    from scenarios import check

    return sum(usage.moves for usage in check(scenario, plan).usage)


def gain_in_words(
    coverage: float, moves: int, simple_coverage: float, simple_moves: int, of_what: str = ""
) -> str:
    """A sentence that compares a plan with the simple plan."""
    from scenarios.errors import counted

    simple = (
        f"The best simple plan found, with {counted(simple_moves, 'move') if simple_moves else 'no move'}, "
        f"covers {tables.number(simple_coverage)}{of_what}."
    )
    if not simple_coverage:
        return simple
    gain = coverage / simple_coverage - 1
    more = f"{abs(gain):.1%} {'more' if gain >= 0 else 'less'}"
    return f"{simple} This plan covers {more}, with {counted(moves, 'move')}."


def _split_assignments(assignments: list[str] | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values of --set as two dicts: the changes to the fleet, and the method's settings."""
    from scenarios.generating.fleet import FleetChanges

    given = options.parse_assignments(assignments)
    changes = {key: given.pop(key) for key in list(given) if key in FleetChanges.model_fields}
    return changes, given


def _with_past(scenario: "Scenario", plan: Path, before: str) -> "Scenario":
    """The scenario with the plan in this file kept as it is, up to the interval that `before` names."""
    import scenarios
    from scenarios.files import interval_at

    try:
        interval = interval_at(scenario.interval_names, before)
    except scenarios.InputError as error:
        raise scenarios.InputError(f"--before: {error}") from None
    return scenarios.keep(scenario, scenarios.read_plan(scenario, plan, skip_unknown_sensors=True), interval)


def _solve_here(
    scenario: "Scenario", method: str, seed: int, settings: dict[str, Any], start: "Plan | None"
) -> tuple["Result", bool]:
    """Solve in this process, with a progress line. Returns the result, and whether Ctrl-C cut it short."""
    import solvers
    from solvers.interface.clock import watching_for_suspensions
    from solvers.registry import METHODS, method_named
    from sweep.engine.workers.kernel_loading import compile_kernels

    def show(progress: "Progress") -> None:
        """Put the latest coverage, bound and time on the progress line."""
        text = f"{scores(progress.objective, progress.bound)}, at {progress.seconds:.0f} s"
        update(State(progress.seconds, text))

    stop = Event()
    if method in METHODS:
        built_in = method_named(method)
        has_field_rules = bool(scenario.field_rules)
        needed = built_in.kernels(built_in.settings.parse(settings), has_field_rules)
        compile_kernels([(kernels, has_field_rules) for kernels in needed])
    with (
        _own_functions({"method": method, **settings}),
        watching_for_suspensions(),
        stop_on_signal(stop),
        progress_line("Planning", settings.get("time_limit")) as update,
    ):
        result = solvers.solve(scenario, method, seed, start=start, on_progress=show, stop=stop, **settings)
        return result, stop.is_set()


@contextmanager
def _own_functions(given: dict[str, Any]) -> Iterator[None]:
    """While the block runs, a `module:function` among the values is found in the working folder.

    If there is one, a wrong result in the block is raised as an InputError.
    """
    from scenarios.errors import InputError
    from solvers.interface.functions import is_function_name
    from solvers.interface.result import WrongResultError

    if not any(map(is_function_name, given.values())):
        yield
        return
    from sweep.spec.reading import read_solver
    from sweep.spec.user_code import Surroundings, UserFunction

    with Surroundings([UserFunction(name, code) for name, code in read_solver(given)[1].items()]):
        try:
            yield
        except WrongResultError as error:
            raise InputError(f"{given['method']}: {error}") from None


def scores(objective: float, bound: float | None) -> str:
    """A plan's coverage as text for the terminal, with its bound and gap if it has them."""
    from solvers.interface.result import relative_gap

    proof = (
        "" if bound is None else f", bound {tables.number(bound)}, gap {relative_gap(objective, bound):.3%}"
    )
    return f"coverage {tables.number(objective)}{proof}"
