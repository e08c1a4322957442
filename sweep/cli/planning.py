"""Commands about one scenario."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from sweep.cli import options, tables
from sweep.cli.outputs import check_outputs, unused_name, write_outputs
from sweep.cli.request import Request, count_moves, gain_in_words, scores, with_options
from sweep.console.display import printable, say
from sweep.console.interrupts import INTERRUPTED

if TYPE_CHECKING:
    from solvers import Result


@with_options
def solve(request: Request) -> None:
    """Plan one scenario. Ctrl-C stops early and keeps the best plan so far.

    --set takes the method's settings, and changes to the fleet such as sensors=8 or crew=2.
    """
    from scenarios.plans.checker import price_of
    from scenarios.plans.watching import purchases

    out = request.out
    page = request.page
    as_json = request.as_json
    result, was_interrupted = request.solve()
    gain = None
    if not was_interrupted and (out or page):
        result = request.without_needless_moves(result)
    if not was_interrupted and (page or not as_json):
        result, gain = _beside_the_simple_plan(request, result)
    if as_json:
        names = ("status", "objective", "bound", "gap", "seconds", *["reason"] * (result.plan is None))
        print(json.dumps({name: getattr(result, name) for name in names}))
    elif result.objective is None:
        print(printable(f"{result.status}: {result.reason}"))
    else:
        print(f"{result.status}: {scores(result.objective, result.bound)}, in {result.seconds:.3g} s")
    if result.plan is None:
        raise typer.Exit(INTERRUPTED if was_interrupted else 1)
    if was_interrupted:
        say("Interrupted; this is the best plan so far.")
        out = out or (None if page else unused_name(Path("plan.csv")))
    if request.scenario.price.any() and not as_json:
        price = tables.number(price_of(request.scenario, result.plan))
        print(printable(f"It buys {purchases(request.scenario, result.plan)}, for {price}."))
    if gain and not as_json:
        print(gain)
    write_outputs(request.scenario, result.plan, out, page, result.bound, gain)
    if not (out or page or as_json):
        say("Add --out plan.csv to keep the plan, --out plan.xlsx for its jobs too, or --page plan.html.")
    raise typer.Exit(INTERRUPTED if was_interrupted else 0)


def _beside_the_simple_plan(request: Request, result: "Result") -> "tuple[Result, str | None]":
    """The result, with the simple plan in its place if that is no worse, and a sentence on the two.

    There is none after Ctrl-C, or if the result has no plan or no bound: a heuristic's is not worth compiling
    another method for.
    """
    from scenarios import check
    from scenarios.errors import counted

    if result.plan is None or result.objective is None or result.bound is None:
        return result, None
    scenario = request.scenario
    moves = count_moves(scenario, result.plan)
    simple = request.simple_plan(result.plan, result.seconds) if moves else result.plan
    if simple is None:
        return result, None
    coverage = check(scenario, simple).objective
    fewest = count_moves(scenario, simple)
    if coverage < result.objective and fewest < moves:
        return result, gain_in_words(result.objective, moves, coverage, fewest)
    if coverage >= result.objective:
        result = replace(result, plan=simple, objective=coverage, bound=max(result.bound, coverage))
    if not fewest:
        return result, "This plan makes no move."
    return result, f"This plan makes {counted(fewest, 'move')}, and none with fewer was found."


@with_options
def backtest(request: Request) -> None:
    """Plan on a part of the data, and score the plan on the rest, beside a simple plan.

    It takes the options of solve. --out and --page get the plan for that part.
    """
    from scenarios.errors import located
    from sweep.analysis.backtesting import split_history

    out = request.out
    page = request.page
    as_json = request.as_json
    with located(str(request.folder)):
        split = split_history(request.history, request.seed)
    scenario = request.scenario.replace(weights=split.planning_weights())
    request = replace(request, scenario=scenario)
    result, was_interrupted = request.solve()
    if result.plan is None:
        print(
            json.dumps({"status": result.status, "reason": result.reason})
            if as_json
            else printable(f"{result.status}: {result.reason}")
        )
        raise typer.Exit(INTERRUPTED if was_interrupted else 1)
    simple = None if was_interrupted else request.simple_plan(result.plan, result.seconds)
    if simple is None:
        say("Interrupted, so nothing was scored.")
        write_outputs(scenario, result.plan, out, page, result.bound)
        raise typer.Exit(INTERRUPTED)

    score = split.score(scenario, result.plan)
    baseline = split.score(scenario, simple).coverage
    moves = count_moves(scenario, result.plan)
    baseline_moves = count_moves(scenario, simple)
    if as_json:
        figures = {
            "planned": result.objective,
            "held_out": score.coverage,
            "held_out_interval": [score.low, score.high],
            "baseline_held_out": baseline,
            "moves": moves,
            "baseline_moves": baseline_moves,
        }
        print(json.dumps(figures))
    else:
        low = tables.number(score.low)
        high = tables.number(score.high)
        print(f"It {split.description}.")
        print(f"planned:  {tables.number(result.objective)}")
        print(f"held out: {tables.number(score.coverage)}; on as much fresh data, {low} to {high} (95%)")
        print(gain_in_words(score.coverage, moves, baseline, baseline_moves, " of the held-out data"))
    write_outputs(scenario, result.plan, out, page, result.bound)


def check(
    folder: options.ScenarioFolder,
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan file: sensor, interval, zone, state.")],
    assignments: options.Assignments = None,
    page: options.PlanPage = None,
    as_json: options.Json = False,
) -> None:
    """Score a plan, or name each rule that it breaks. --set takes changes to the fleet."""
    import scenarios
    from scenarios.generating.fleet import FleetChanges, change_fleet

    check_outputs(None, page)
    changes = FleetChanges.parse(options.parse_assignments(assignments))
    scenario = change_fleet(scenarios.load(folder), changes)
    cells = scenarios.read_plan(scenario, plan)
    verdict = scenarios.check(scenario, cells)
    if as_json:
        violations = [violation._asdict() for violation in verdict.violations]
        print(
            json.dumps(
                {"feasible": verdict.feasible, "objective": verdict.objective, "violations": violations}
            )
        )
    elif verdict.feasible:
        print(f"feasible: coverage {verdict.objective:.12g}")
    else:
        print(
            "infeasible:",
            *(printable(f"  {rule}: {message}") for rule, message in verdict.violations),
            sep="\n",
        )
    write_outputs(scenario, cells, None, page)
    raise typer.Exit(0 if verdict.feasible else 1)


def generate(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to write the scenario.")],
    zones: Annotated[int, Option(help="Number of zones.")],
    sensors: Annotated[int, Option(help="Number of sensors.")],
    horizon: Annotated[int, Option(help="Number of intervals.")],
    seed: Annotated[int, Option(help="The same seed gives the same scenario.")] = 0,
    assignments: options.Assignments = None,
) -> None:
    """Write a random scenario with the paper's distributions."""
    import scenarios
    from scenarios.generating.generator import Recipe

    recipe = Recipe.parse(
        options.parse_assignments(assignments) | {"zones": zones, "sensors": sensors, "horizon": horizon}
    )
    scenarios.save(scenarios.generate(seed=seed, **recipe.given()), folder)
    print(f"Wrote {folder}")


def methods(
    name: Annotated[str | None, Argument(metavar="METHOD", help="Show only this one.")] = None,
) -> None:
    """List the methods and their settings."""
    from solvers.registry import METHODS, method_named
    from sweep.reference import setting_rows

    for method in [name] if name else METHODS:
        built_in = method_named(method)
        print(f"\n{method}: {built_in.summary}")
        rows = [[cell.replace("`", "") for cell in row] for row in setting_rows(built_in.settings)]
        tables.print_table(("setting", "values", "default", "meaning"), rows, 4)
