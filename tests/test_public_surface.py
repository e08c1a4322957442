"""What programs may rely on. An entry goes or changes only with an upgrade step in CHANGELOG.md."""

import importlib
import inspect
import subprocess
import sys

import pytest
import typer

import scenarios
import solvers
import sweep
from sweep.cli import app

# Each name with its parameters: those before `*` in their order, and those after it by name.
CALLABLES = {
    "scenarios": {
        "Scenario": "weights * lifespan max_moves max_switches reliability active_cost move_cost "
        "move_cost_per_km switch_cost positions geographic move_costs zone_names sensor_names interval_names "
        "sensors move_time min_stay start_zone range_km allowed forbidden fixed coverage crew min_intervals "
        "max_intervals attended targets periods price budget min_distance_km service_every",
        "Verdict": "objective violations usage",
        "InputError": None,
        "InputWarning": None,
        "check": "scenario plan",
        "from_tables": "weights sensors reliability zones move_costs * allowed forbidden fixed crew targets "
        "coverage recipe",
        "generate": "zones sensors horizon seed",
        "keep": "scenario plan before",
        "load": "folder",
        "read_plan": "scenario path * skip_unknown_sensors",
        "save": "scenario folder",
        "write_plan": "scenario plan path",
    },
    "solvers": {
        "Progress": "plan objective bound seconds",
        "Result": "plan objective bound iterations evaluations seconds trace",
        "Search": "scenario seed start",
        "Status": None,
        "Trace": "iteration seconds current best",
        "solve": "scenario method seed * start on_progress stop",
    },
    "sweep": {
        "Replay": "stored result matches",
        "Summary": "out total done failed remaining others running shard",
        "Tuning": "out best survivors runner_up points added runs runs_in_full failed held_out coverage "
        "share_of_bound lead",
        "best_plan": "out id",
        "effects": "runs",
        "replay": "out run_id",
        "report": "out page",
        "results": "out columns * superseded",
        "run": "spec out * workers address retry_failed fail_fast progress shard redo deadline",
        "status": "out",
        "tune": "spec out * budget resample workers address retry_failed progress redo",
    },
    "sweep.plots": {
        "along": "runs x y * by ax log",
        "convergence": "runs out x * ax",
        "critical_difference": "runs * ax",
        "ecdf": "runs out x * target ax",
        "heatmap": "runs x y facet * ax",
        "profile": "runs * ax",
        "ranking": "runs * ax",
    },
}
FLAGS = {
    "run": "--out --workers --address --dry-run --retry-failed --fail-fast --shard --redo --deadline",
    "merge": "",
    "submit": "--cluster --out --detach --fetch --stop --retry-failed --tune --budget --no-resample "
    "--address --workers --deadline --down",
    "tune": "--out --budget --no-resample --workers --address --retry-failed --redo --json",
    "status": "--json",
    "report": "--out",
    "replay": "",
    "export": "--out --page",
    "specs": "--copy",
    "solve": "--method --set --time-limit --seed --chains --start --keep --before --out --page --json "
    "--address",
    "backtest": "--method --set --time-limit --seed --chains --start --keep --before --out --page --json "
    "--address",
    "check": "--set --page --json",
    "init": "--weights",
    "inspect": "--json",
    "generate": "--zones --sensors --horizon --seed --set",
    "methods": "",
}


@pytest.mark.parametrize("module", CALLABLES)
def test_the_exported_names_are_these_and_take_their_arguments(module):
    imported = importlib.import_module(module)
    assert sorted(imported.__all__) == sorted(CALLABLES[module])
    for name, expected in CALLABLES[module].items():
        exported = getattr(imported, name)
        if expected:
            in_order, _, by_name = (part.split() for part in expected.partition("*"))
            signature = inspect.signature(exported)
            assert list(signature.parameters)[: len(in_order)] == in_order
            signature.bind(*in_order, **dict.fromkeys(by_name))


def test_a_trace_unpacks_into_its_five_columns_and_a_search_has_these_members():
    trace = solvers.solve(scenarios.generate(3, 2, 4), "sa", iterations=5).trace
    assert [len(column) for column in trace] == [6] * 5
    members = "accept assign best_coverage best_plan coverage evaluations load plan propose reject replan"
    search = solvers.Search(scenarios.generate(3, 2, 4))
    assert [name for name in dir(search) if not name.startswith("_")] == members.split()


def test_no_folder_hides_a_public_function():
    assert not [name for name in sweep.__all__ if importlib.util.find_spec(f"sweep.{name}")]


@pytest.mark.parametrize("name", FLAGS)
def test_the_commands_keep_their_flags(name):
    command = typer.main.get_command(app).commands[name]
    assert set(FLAGS[name].split()) <= {flag for parameter in command.params for flag in parameter.opts}


def test_the_attributes_that_the_manual_shows():
    scenario = scenarios.generate(3, 2, 4)
    assert scenario.replace(weights=scenario.weights).id == scenario.id
    assert scenario.move_energy(0, 0, 1, 0) == scenario.move_cost[0]
    assert scenario.distance(0, 1) == 0
    result = solvers.solve(scenario)
    assert (result.status, result.gap) == (solvers.Status.OPTIMAL, pytest.approx(0, abs=1e-6))
    assert scenarios.check(scenario, result.plan).feasible
    assert {"optimal", "feasible", "failed"} <= set(solvers.Status)


@pytest.mark.parametrize("module", ["sweep.engine.kernels", "sweep.reference"])
def test_the_modules_that_the_manual_runs(module):
    subprocess.run([sys.executable, "-m", module], check=True, capture_output=True)
