"""Run the part of a race that its folder lacks."""

from collections.abc import Collection
from dataclasses import replace

from scenarios.errors import InputError
from sweep.analysis.scores import read_scores
from sweep.engine.running import Options, default_out, execute
from sweep.spec.grid import Grid, Sweep
from sweep.spec.reading import Spec
from sweep.store.folder import Folder, Place
from sweep.store.places import open_folder
from sweep.store.staleness import Redo
from sweep.store.studies import read_study
from sweep.tuning.outcome import Tuning, outcome_of
from sweep.tuning.race import budget_for, race
from sweep.tuning.stored import RaceStages, StoredObjectives

_RESERVE = 2048  # A dozen values of each of three settings, and read in a fraction of a second.


def tune(
    spec: Spec,
    out: Place | None = None,
    *,
    budget: int | None = None,
    resample: bool = True,
    workers: int | None = None,
    address: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    redo: str | Collection[str] = "stale",
) -> Tuning:
    """Find a spec's best solver point by a race, which drops the worse ones early.

    Args:
        spec: As for `sweep.run`.
        out: The result folder, by default results/NAME. A race resumes from what that holds.
        budget: The most runs to use, by default a quarter of the spec's, or more of a small one.
        resample: Whether to add points where the best so far lie, to the blocks that have `samples`.
        workers: As for `sweep.run`.
        address: As for `sweep.run`.
        retry_failed: As for `sweep.run`.
        progress: As for `sweep.run`.
        redo: As for `sweep.run`.

    Returns:
        The winner, the points that cannot be told from it, and its figures on held-out runs.

    Raises:
        InputError: The spec is faulty or cannot be raced within the budget.
        KeyboardInterrupt: After Ctrl-C, once the finished runs are saved.

    Examples:
        >>> spec = {
        ...     "scenario": [{"zones": 10, "sensors": 2, "horizon": 12}],
        ...     "solver": [{"method": "sa", "iterations": [1, 2, 3, 3000]}],
        ...     "instances": 20,
        ... }
        >>> found = sweep.tune(spec, "results/race", budget=60, workers=1, progress=False)
        >>> found.best["params"]["iterations"]
        3000
    """
    sweep, stages = read_race(spec, budget, resample)
    folder = open_folder(default_out(spec) if out is None else out)
    again = Redo.parse(redo, retry_failed)
    execute(sweep, folder, Options(workers, address, again, progress=progress, stages=stages))
    return outcome_in(folder)


def outcome_in(folder: Folder) -> Tuning:
    """What the race that has just ended in this folder has found. Refuses a folder that lacks its runs."""
    found = finished_race(folder)
    if found is None:
        raise InputError(f"{folder.place} has lost runs of the race; the same command does them again")
    return found


def read_race(spec: Spec, budget: int | None, resample: bool = True) -> tuple[Sweep, RaceStages]:
    """Read a spec as a race: its sweep, with the budget and the reserve, and its stages for the engine.

    Its references are not raced: they make a second grid, which is run in full. Refuses a faulty spec, a
    group of specs, one with only references, and a budget that `budget_for` refuses.
    """
    sweep = read_study(spec, _RESERVE * resample)
    grid, *others = sweep.grids
    if grid.budget:  # It is a result folder's race.
        if budget not in (None, grid.budget) or (grid.reserve and not resample):
            raise InputError(f"{spec} repeats its race as it was; to change that, give its spec")
        return sweep, RaceStages(sweep.grids)
    if others:
        raise InputError(f"{spec} is a group of specs, and a race takes one, such as {grid.name}")
    references = [grid.solvers[index] for index in grid.references]
    if len(references) == len(grid.solvers):
        raise InputError(f"{grid.name} has only references, so there is nothing to race")
    beside = replace(grid, name=f"{grid.name}-reference", solvers=references, reserve=())
    beside = replace(beside, references=list(range(len(references))))
    grid = replace(grid, solvers=[point for point in grid.solvers if point not in references], references=())
    budget = budget_for(grid, budget)
    # The whole budget promises every survivor all its runs, which leaves none for new points.
    reserve = grid.reserve if budget < len(grid) else ()
    grids = [replace(grid, budget=budget, reserve=reserve), *[beside] * bool(references)]
    return replace(sweep, grids=grids), RaceStages(grids)


def raced_grid(folder: Folder) -> Grid | None:
    """The spec that the folder last worked on, if that was raced, and else None."""
    names = (folder.manifest() or {})["specs"]
    return next((grid for name, grid in folder.grids().items() if name in names and grid.budget), None)


def finished_race(folder: Folder) -> Tuning | None:
    """The outcome of the spec that the folder last worked on. None unless that was raced, and to the end."""
    grid = raced_grid(folder)
    if grid is None:
        return None
    scores = read_scores(folder)
    state = race(grid, StoredObjectives(grid, scores))
    return None if len(state.lacking) else outcome_of(folder.place, grid, state, scores)
