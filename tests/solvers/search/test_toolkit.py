"""`Search`, against the checker and against brute force, from Python and from compiled code."""

import copy
import gc
import math
import weakref
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from scenarios import InputError, Scenario, check, generate
from scenarios.model import RULE_DEFAULTS
from solvers import Search, solve
from tests.oracles import all_schedules, attended_scenario, awkward_scenario, field_scenario, obeys_rules

FLEETS_RULES = {"fixed", "crew", "targets"}
EDITS = PROPOSE, ASSIGN, REPLAN, LOAD = range(4)
ACCEPT, REJECT = 4, 5


def operate(search, operation, move, plan):
    """One call, and the search's state after it."""
    change = 0.0
    if operation == PROPOSE:
        change = search.propose()
    elif operation == ASSIGN:
        change = search.assign(move[0], move[1], move[2], zone=move[3])
    elif operation == REPLAN:
        change = search.replan(move[0])
    elif operation == LOAD:
        change = search.load(plan)
    elif operation == ACCEPT:
        search.accept()
    else:
        search.reject()
    return change


def state_of(search):
    return search.plan, search.coverage, search.best_plan, search.best_coverage, search.evaluations


compiled_operate = numba.njit(operate)
compiled_state_of = numba.njit(state_of)


def random_calls(scenario, seed, count):
    rng = np.random.default_rng(seed)
    for operation in rng.choice(6, count, p=[0.3, 0.15, 0.1, 0.05, 0.2, 0.2]).tolist():
        first, stop = sorted(rng.integers(scenario.horizon + 1, size=2).tolist())
        move = (int(rng.integers(scenario.sensors)), first, stop, int(rng.integers(-1, scenario.zones)))
        yield operation, move, rng.integers(-1, scenario.zones, (scenario.sensors, scenario.horizon))


def test_the_random_scenarios_have_every_rule():
    used = {rule for seed in range(60) for rule in attended_scenario(seed, 6, 4, 10).field_rules}
    on_the_fleet = {"targets", "periods", "price", "budget", "min_distance_km", "service_every"}
    assert used == set(RULE_DEFAULTS) - on_the_fleet  # `fleet_case` has those.


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("make", [awkward_scenario, field_scenario, attended_scenario])
def test_random_edits_keep_the_sensors_rules_and_are_scored_as_the_checker_does(make, seed):
    scenario = make(seed, 6, 4, 10)
    noise = scenario.weights.max() * 1e-9
    search = Search(scenario, seed)
    kept_plan, kept = search.plan, check(scenario, search.plan)
    best, edits = kept.objective if kept.feasible else -math.inf, 0
    is_edited = False
    for operation, move, plan in random_calls(scenario, seed, 60):
        change = operate(search, operation, move, plan)
        edits += is_edited and operation not in EDITS
        is_edited = operation in EDITS
        verdict = check(scenario, search.plan)
        assert search.coverage == pytest.approx(verdict.objective, abs=noise)
        # An attended sensor is fixed in its start zone until the first shift.
        broken = {rule for rule, message in verdict.violations if "goes off in interval 0;" not in message}
        assert broken <= FLEETS_RULES
        if operation == ACCEPT:
            kept_plan, kept = search.plan, verdict
            best = max(best, kept.objective) if kept.feasible else best
        elif operation == REJECT:
            assert (search.plan == kept_plan).all()
        elif kept.feasible:  # The change is that in coverage, less a penalty if a rule is now broken.
            penalty = verdict.objective - kept.objective - change
            assert abs(penalty) <= noise if verdict.feasible else penalty > 0
        assert (search.best_coverage, search.evaluations) == (pytest.approx(best, abs=noise), 1 + edits)
    if best == -math.inf:
        assert search.best_plan is None
    else:
        verdict = check(scenario, search.best_plan)
        assert verdict.feasible and verdict.objective == pytest.approx(best, abs=noise)


@pytest.mark.parametrize("make", [awkward_scenario, field_scenario, attended_scenario])
def test_compiled_code_gets_the_same_and_looking_changes_nothing(make):
    for seed in range(20):
        scenario = make(seed, 6, 4, 10)
        watched, compiled = Search(scenario, seed), Search(scenario, seed)
        for call in random_calls(scenario, seed, 200):
            expected = operate(watched, *call)
            state_of(watched)
            assert compiled_operate(compiled, *call) == pytest.approx(
                expected, abs=scenario.weights.max() * 1e-9
            )
        np.testing.assert_equal(compiled_state_of(compiled), state_of(watched))
    assert len(compiled_operate.signatures) == 1


def test_assign_puts_the_sensor_there_and_the_displaced_one_takes_its_zone():
    scenario = Scenario([[1] * 4, [10] * 4, [100] * 4], sensors=2, reliability=[1, 0.5])
    search = Search(scenario, start=[[0] * 4, [1] * 4])
    assert search.assign(0, 1, 3, 1) == 2 * 9 - 2 * 4.5
    assert search.assign(1, 3, 4, -1) == 9 - 5
    assert search.plan.tolist() == [[0, 1, 1, 0], [1, 0, 0, -1]]


def test_load_takes_a_feasible_plan_whole_and_the_first_sensor_keeps_a_shared_cell():
    for make in (awkward_scenario, field_scenario):
        for seed in range(20):
            scenario = make(seed, 6, 4, 10)
            plan, search = solve(scenario, "sa", iterations=300).plan, Search(scenario, seed)
            if plan is not None:
                search.load(np.asfortranarray(plan, float))
                assert (search.plan == plan).all() and (Search(scenario, start=plan).best_plan == plan).all()
    search = Search(Scenario(np.ones((3, 1)), sensors=3), start=[[0], [1], [2]])
    search.load([[2], [2], [2]])
    assert search.plan.tolist() == [[2], [-1], [-1]]


@pytest.mark.parametrize("seed", range(30))
def test_replan_finds_the_best_schedule_through_the_free_cells(seed):
    scenario = awkward_scenario(seed)
    search = Search(scenario, seed)
    others = search.plan[1:]
    best = max(
        sum(
            scenario.weights[zone, t] * scenario.reliability[0, t]
            for t, zone in enumerate(schedule)
            if zone >= 0
        )
        for schedule in all_schedules(scenario)
        if not ((others == schedule) & (others >= 0)).any() and obeys_rules(scenario, 0, schedule)
    )
    search.assign(0, 0, scenario.horizon, -1)
    search.accept()
    assert search.replan(0) == pytest.approx(best, abs=scenario.weights.max() * 1e-9)
    assert (search.plan[1:] == others).all()


@pytest.mark.parametrize("run", [operate, compiled_operate], ids=["python", "compiled"])
def test_an_index_out_of_range_raises_and_changes_nothing(run):
    search = Search(generate(5, 3, 4))
    before, off = state_of(search), np.full((3, 4), -1)
    moves = [
        (-1, 0, 1, 0),
        (3, 0, 1, 0),
        (0, -1, 1, 0),
        (0, 2, 1, 0),
        (0, 0, 5, 0),
        (0, 0, 1, -2),
        (0, 0, 1, 5),
    ]
    for operation, move in [
        *((ASSIGN, move) for move in moves),
        (REPLAN, moves[0]),
        (REPLAN, (2**40, 0, 0, 0)),
    ]:
        with pytest.raises(IndexError, match="should"):
            run(search, operation, move, off)
    for plan in (off - 1, off + 6, off + 2**32, off[:2], off.T.copy()):
        with pytest.raises(InputError, match="plan"):
            run(search, LOAD, moves[0], plan)
    np.testing.assert_equal(state_of(search), before)


def test_what_it_hands_out_is_a_copy_and_it_needs_nothing_else_kept_alive():
    search = Search(generate(5, 3, 4, 1))
    gc.collect()
    search.plan[:] = search.best_plan[:] = 10**9
    search.replan(0)
    assert check(generate(5, 3, 4, 1), search.plan).objective == pytest.approx(search.coverage)
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(search)


@pytest.mark.parametrize(
    "rules", [{}, {"min_stay": 2, "move_time": 1, "crew": 1, "min_intervals": 2}], ids=str
)
def test_annealing_written_on_it_is_as_good_as_the_built_in(rules):
    def anneal(scenario, seed):
        search, rng = Search(scenario, seed), np.random.default_rng(seed)
        for threshold in (np.geomspace(30, 1, 5000) * np.log(1 - rng.random(5000))).tolist():
            search.accept() if search.propose() >= threshold else search.reject()
        return search.best_plan

    scenario = generate(10, 5, 12, lifespan=12, max_moves=4, max_switches=8).replace(**rules)
    built_in = {"method": "sa", "iterations": 5000, "temperature_start": 30, "temperature_end": 1}
    ours, theirs = (
        np.mean([solve(scenario, seed=seed, **settings).objective for seed in range(12)])
        for settings in (built_in, {"method": anneal})
    )
    assert theirs == pytest.approx(ours, rel=0.02)


def test_a_child_that_is_loaded_and_mutated_is_one_evaluation():
    search = Search(generate(20, 5, 12))
    for _ in range(100):
        search.load(search.best_plan)
        search.propose()
        search.reject()
        search.reject()
    assert search.evaluations == 101


@numba.njit(nogil=True)
def climb_each(searches, steps):
    for _ in range(steps):
        for search in searches:
            search.accept() if search.propose() >= 0 else search.reject()


def test_a_typed_list_keeps_its_searches_alive_and_no_longer():
    scenario = generate(20, 5, 12)
    searches = numba.typed.List([Search(scenario, seed) for seed in range(4)])
    gc.collect()
    climb_each(searches, 1000)
    alone = Search(scenario, 2)
    climb_each((alone,), 1000)
    assert searches[2].best_plan.tolist() == alone.best_plan.tolist()
    kept = weakref.ref(searches[0])
    del searches
    gc.collect()
    assert kept() is None


def test_a_search_belongs_to_one_thread_from_an_edit_to_its_end():
    scenario = generate(20, 5, 12)
    search = Search(scenario)
    climb_each((search,), 1)
    with ThreadPoolExecutor(2) as pool:
        search.propose()
        for use in (search.propose, search.accept, lambda: search.plan, lambda: climb_each((search,), 1)):
            with pytest.raises(RuntimeError, match="another thread"):
                pool.submit(use).result()
        search.reject()
        pool.submit(climb_each, (search,), 10).result()
        errors = [
            race.exception() for race in [pool.submit(climb_each, (search,), 300_000) for _ in range(2)]
        ]
    assert {type(error) for error in errors} <= {RuntimeError, type(None)}
    assert check(scenario, search.best_plan).feasible
