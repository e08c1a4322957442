import json

import pytest

import scenarios
from scenarios import InputError, InputWarning
from sweep.spec.builtin import builtin_specs, copy_specs
from sweep.spec.reading import read_sweep
from tests.commands import ROOT, command, snapshot

SCENARIO = "[[scenario]]\nzones = 4\nsensors = 2\nhorizon = 3\n"
SOLVER = '[[solver]]\nmethod = "ga"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "spec.toml").write_bytes(text.encode(encoding))
        return read_sweep(tmp_path / "spec.toml")

    return read


def values(sweep, key):
    return [json.loads(point.params)[key] for point in sweep.solvers]


def test_axes_multiply_and_blocks_add(read):
    sweep = read(
        "instances = 5\nrepeats = 4\n"
        + SCENARIO.replace("zones = 4", "zones = [4, 5, 6]")
        + SOLVER
        + 'population = [1, 10]\ncrossover = ["te", "se"]\n[[solver]]\nmethod = ["sa", "greedy"]'
    )
    assert len(set(sweep.ids)) == 3 * 5 * (2 * 2 + 2) * 4


def test_a_range_includes_both_ends_exactly(read):
    sweep = read(SCENARIO + SOLVER + "mutation_rate = { from = 0.0, to = 1.0, step = 0.2 }")
    assert values(sweep, "mutation_rate") == [0, 0.2, 0.4, 0.6, 0.8, 1]


def test_paired_axes_advance_together(read):
    sweep = read(SCENARIO + SOLVER + 'population = [1, 2]\nstall = [5, 6]\npaired = ["population", "stall"]')
    assert list(zip(values(sweep, "population"), values(sweep, "stall"), strict=True)) == [(1, 5), (2, 6)]


def test_ids_depend_on_content_alone(read):
    ids = set(read(SCENARIO + SOLVER + "mutation_rate = [1, 0.5]\npopulation = 3").ids)
    respelt = (
        SOLVER
        + 'population = 3.0\ncrossover = "te"\nmutation_rate = [0.5, 1.0, 1]\n'
        + SCENARIO
        + "weight_max = 200"
    )
    assert set(read(respelt.replace("\n", "\r\n"), "utf-16").ids) == ids
    assert set(read("repeats = 2\ninstances = 2\n" + respelt).ids) > ids
    assert not set(read("seed = 1\n" + respelt).ids) & ids


def test_edited_data_is_a_new_scenario(read, tmp_path):
    spec = '[[scenario]]\npath = "field"\n' + SOLVER
    scenarios.save(scenarios.generate(3, 2, 3), tmp_path / "field")
    before = read(spec).ids
    assert (read(spec.replace('"field"', '["field", "./field"]\nsensors = 2')).ids == before).all()
    (tmp_path / "field" / "sensors.csv").write_text(
        "sensor,lifespan,max_moves,max_switches\ns0,1,1,1\ns1,2,0,2\n"
    )
    assert (read(spec).ids != before).all()


def test_impossible_points_are_skipped_aloud(read):
    with pytest.warns(InputWarning, match="skipped 2 grid points.*population of 2"):
        sweep = read(SCENARIO + SOLVER + 'population = [1, 5]\ncrossover = ["te", "bc"]\nstall = [1, 2]')
    assert len(sweep.ids) == 6


def test_settings_of_another_schedule_do_not_multiply(read):
    sweep = read(
        SCENARIO + '[[solver]]\nmethod = "sa"\nschedule = ["paper", "linear"]\nbeta_final = [50, 60]'
    )
    assert len(sweep.ids) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("repeat = 2\n" + SCENARIO + SOLVER, "unknown key 'repeat'. Did you mean 'repeats'"),
        (SCENARIO + SOLVER + "mutation_rat = 0.1", "Did you mean 'mutation_rate'"),
        (SCENARIO + SOLVER + "mutation_rate = [0.5, 2]", r"\[\[solver\]\] 1: mutation_rate = 2"),
        (SCENARIO + SOLVER + "population = []", "population = .*at least one"),
        (SCENARIO + SOLVER + "population = 1.5", "population = 1.5"),
        (SCENARIO + SOLVER + "time_limit = nan", "time_limit"),
        (SCENARIO + SOLVER + "stall = { from = 5, to = 1, step = 1 }", "stall.*empty"),
        (SCENARIO + SOLVER + "stall = { from = 1, to = 1e15 }", "stall.*limit"),
        (SCENARIO + SOLVER + "stall = { from = 1, too = 5 }", "Did you mean 'to'"),
        (
            SCENARIO + SOLVER + 'stall = [1]\npopulation = [1, 2]\npaired = ["stall", "population"]',
            "same number",
        ),
        (SCENARIO + SOLVER + 'population = 1\ncrossover = "bc"', "no .*point can exist"),
        (
            SCENARIO + '[[solver]]\nmethod = "sa"\nschedule = "linear"\nbeta_start = 1',
            "'beta_start' has no effect",
        ),
        (SCENARIO + '[[solver]]\nmethod = "anneal"', "unknown method"),
        (SCENARIO + '[[solver]]\nmethod = "absent:plan"', "absent.py"),
        (SCENARIO + "[[solver]]\npopulation = 3", "'method' is missing"),
        (SCENARIO, r"at least one \[\[solver"),
        ("[[scenario]]\nzones = 3\n" + SOLVER, "is missing"),
        ('[[scenario]]\npath = "absent"\n' + SOLVER, "path = 'absent'"),
        ('[[scenario]]\npath = "x"\nzones = 3\n' + SOLVER, "'zones' is for generated"),
        (SCENARIO.replace("4", "40_000_000") + SOLVER, "too large.*40,000,000"),
        ("instances = 100_000\nrepeats = 100_000\n" + SCENARIO + SOLVER, "10,000,000,000 runs"),
        ("[[scenario]\n", "line 1"),
    ],
)
def test_bad_specs_name_the_file_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=f"spec.toml.*{cause}"):
        read(text)


def test_the_command_refuses_bad_input_with_status_2(tmp_path):
    assert "Did you mean 'demo'" in command("run", "demmo", status=2, cwd=tmp_path)[1]
    assert not list(tmp_path.iterdir())


def test_a_dry_run_counts_and_writes_nothing(tmp_path):
    assert "240 to do" in command("run", "demo", "--dry-run", cwd=tmp_path)[0]
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:skipped")
@pytest.mark.parametrize(
    "spec",
    [
        *builtin_specs(),
        *(str(path) for path in (ROOT / "examples").rglob("*.toml") if path.stem != "scenario"),
    ],
)
def test_shipped_specs_are_valid(spec):
    assert len(read_sweep(spec).ids)


def test_a_copied_spec_has_the_same_runs_and_the_examples_data(tmp_path):
    copy_specs("equal-time", tmp_path)
    assert (read_sweep(tmp_path / "equal-time.toml").ids == read_sweep("equal-time").ids).all()
    copied, example = snapshot(tmp_path / "auckland"), snapshot(ROOT / "examples" / "auckland")
    assert sorted(copied.values()) == sorted(example.values())
    with pytest.raises(InputError, match="already there"):
        copy_specs("equal-time", tmp_path)


@pytest.mark.parametrize("method", ["ga", "sa"])
def test_spelling_out_the_standard_operators_gives_the_same_runs(method):
    def ids(**settings):
        scenario = {"zones": 3, "sensors": 2, "horizon": 3}
        return set(read_sweep({"scenario": scenario, "solver": {"method": method, **settings}}).ids)

    assert ids() == ids(operators="standard") < ids(operators=["standard", "literal"])
