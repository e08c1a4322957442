"""Put a folder's report together."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scenarios.errors import InputError, counted
from scenarios.inputs.paths import user_path
from sweep.analysis.scores import read_scores
from sweep.analysis.study import study_of
from sweep.reporting.answer.section import answer_sections
from sweep.reporting.paper.sections import PAPER_SPECS, paper_sections
from sweep.reporting.record import failures_section, no_plan_sections, origin_section
from sweep.reporting.sections import spec_section
from sweep.reporting.writing import write_report
from sweep.spec.grid import Sweep, contains
from sweep.store.folder import Folder, Place
from sweep.store.places import existing_folder
from sweep.tuning.views import views_of

_PAGE = "report.html"
_RELOAD_SECONDS = 10
_REST = 3  # Times as long as a report took, so that watching takes at most a quarter of a core.


def report(out: Place, page: str | Path | None = None) -> Place:
    """Write the report on the runs that are stored so far. It also works while the sweep runs.

    Args:
        out: A result folder, or a bucket's URL.
        page: The HTML file to write, by default report.html in `out`. The figures and tables go into a
            folder of its name beside it, from which an earlier report's other files are deleted.

    Returns:
        Where the page is.

    Raises:
        InputError: `out` is no result folder, `page` is no name for an HTML file, or writing fails.

    Examples:
        >>> sweep.report("results/mine").name
        'report.html'
    """
    return _write(existing_folder(out), page)


def watch(out: Place, page: str | Path | None = None) -> Iterator[Place]:
    """Write the report again and again while a sweep writes to the folder, and yield where it is each time.

    Until the last time, the page reloads itself.
    """
    while True:
        began = time.monotonic()
        is_running = (folder := existing_folder(out)).has_writer
        yield _write(folder, page, _RELOAD_SECONDS * is_running)
        if not is_running:
            return
        time.sleep(max(_RELOAD_SECONDS, _REST * (time.monotonic() - began)))


def _write(folder: Folder, page: str | Path | None, reload: int = 0) -> Place:
    """Write the report as `report` does. With `reload`, the page loads itself again after so many seconds."""
    path = folder.path / _PAGE if page is None else user_path(page)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: a report should be a file whose name ends in .html")
    scores = read_scores(folder)
    grids = folder.grids()
    studies = {name: study_of(folder, grid, scores) for name, grid in grids.items()}
    views = {name: views_of(study, scores) for name, study in studies.items()}
    asked = Sweep(list(grids.values())).ids
    for view in views.values():
        if view.race:  # It may have added points.
            asked = np.union1d(asked, Sweep([view.race.design.grid]).runs(view.race.used).id)
    has_failed = scores["is_failed"].to_numpy()[contains(asked, scores["run_id"].to_numpy())]
    counts = {
        "done": np.count_nonzero(~has_failed),
        "failed": np.count_nonzero(has_failed),
        "remaining": len(asked) - len(has_failed),
    }
    notices = []
    if ended := [view.outcome for view in views.values() if view.outcome]:
        wanted = Sweep([grid for name, grid in grids.items() if not views[name].outcome])
        counts["remaining"] = sum(map(len, wanted.lacking(scores["run_id"].to_numpy())))
        counts["saved by racing"] = sum(found.runs_in_full - found.runs for found in ended)
    if counts["remaining"]:
        state = "is still running" if folder.has_writer else "is not finished"
        notices.append(f"The sweep {state}. This page covers the runs that are stored so far.")
    if others := len(scores) - len(has_failed):
        notices.append(
            f"The folder also holds {counted(others, 'run')} that its specs no longer ask for. "
            "They count only towards each scenario's best plan and bound, and under Failures."
        )
    del scores
    own = [view for name, view in views.items() if name not in PAPER_SPECS or view.race]
    sections = [
        *answer_sections(own),
        *paper_sections(
            {name: studies[name] for name in PAPER_SPECS if name in studies and not views[name].race}
        ),
        *map(spec_section, own),
        *no_plan_sections(folder),
        failures_section(folder),
        origin_section(
            folder, [studies[name] for name in dict.fromkeys([*PAPER_SPECS, *studies]) if name in studies]
        ),
    ]
    title = folder.path.resolve().name if isinstance(folder.place, Path) else folder.place
    written = write_report(path, sections, title=title, counts=counts, notices=notices, reload=reload)
    if page is not None:
        return path
    folder.add_files(written)
    return folder.place_of(_PAGE)
