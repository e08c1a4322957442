"""What the terminal says of a folder's results: the solvers in order, the verdict, and what went wrong."""

from itertools import islice
from typing import TYPE_CHECKING

from sweep.cli.tables import print_table
from sweep.console.display import printable

if TYPE_CHECKING:
    from sweep.analysis.comparison import Comparison
    from sweep.analysis.study import Study
    from sweep.store.folder import Folder

_MOST_SOLVERS = 12
_MOST_SPECS = 3  # Their tables would fill several screens.
_MOST_CAUSES = 3
_MOST_FINDINGS = 3  # The report has the rest, with their figures.


def print_standings(folder: "Folder") -> None:
    """Print how the solvers compare in the specs that the folder last worked on, as in the report.

    Then come the runs that found no plan, and the failures.
    """
    from sweep.analysis.effects import effects_of
    from sweep.analysis.findings import findings
    from sweep.analysis.scores import read_scores
    from sweep.analysis.study import study_of
    from sweep.analysis.verdict import extent, reference_note, verdict
    from sweep.tuning.views import race_verdict, views_of

    names = (folder.manifest() or {})["specs"]
    grids = [grid for name, grid in folder.grids().items() if name in names]
    if len(grids) > _MOST_SPECS:
        print(f"`sweep report` compares the solvers of each of the {len(grids)} specs.")
        grids = []
    scores = read_scores(folder) if grids else None
    for grid in grids:
        views = views_of(study_of(folder, grid, scores), scores)
        study = views.leading
        if study.comparison:
            print(f"{grid.name}:\n" * (len(grids) > 1), end="")
            _print_ranking(study, study.comparison)
            if views.race or len(study.ranked) > 1:
                print(race_verdict(views) if views.race else verdict(study, study.comparison))
            notes = [extent(study, study.comparison), reference_note(study, study.comparison)]
            found = [sentence for _, sentence in islice(findings(effects_of(views.common)), _MOST_FINDINGS)]
            for sentence in filter(None, [*notes, *found]):
                print(printable(sentence))
    _print_runs_without_a_plan(folder)
    _print_failures(folder)


def _print_ranking(study: "Study", comparison: "Comparison") -> None:
    """Print the table of the leading solvers, and notes if their runs are uneven or some are left out."""
    from sweep.analysis.verdict import ranking_columns

    places = comparison.places.loc[comparison.leaders(_MOST_SOLVERS)]
    table = ranking_columns(study, places)
    table.insert(1, "Runs", places["runs"].map("{:,}".format))
    print_table([heading.lower() for heading in table], table.to_numpy().tolist())
    if comparison.runs.groupby("unit", observed=True).size().nunique() > 1:
        print(f"The means are over {len(comparison.scores):,} instances, however many runs each has.")
    solvers = len(comparison.scores.columns)
    if solvers > len(places):
        print(f"Of {solvers:,} solvers, these are each method's best and then the best of the rest.")


def _print_runs_without_a_plan(folder: "Folder") -> None:
    """Print how many runs ended as infeasible and as unknown, with one run's reason for each."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from scenarios.errors import counted

    runs = pa.concat_tables(folder.read_runs(["run_id", "status", "reason"]))
    for status in ("infeasible", "unknown"):
        rows = runs.filter(pc.equal(runs["status"], status))
        if len(rows):
            example = f"such as run {rows['run_id'][0]}: {rows['reason'][0]}"
            print(f"{counted(len(rows), 'run')} ended as {status}, {example}")


def _print_failures(folder: "Folder") -> None:
    """Print the commonest errors of failed runs, each with its method, its count and one run's id."""
    import pyarrow.compute as pc

    failures: dict[tuple[str, str], list[str]] = {}
    for part in folder.read_runs(["run_id", "method", "error"]):
        for row in part.filter(pc.is_valid(part["error"])).to_pylist():
            failures.setdefault((row["method"], row["error"]), []).append(row["run_id"])
    for (method, error), ids in sorted(failures.items(), key=lambda item: -len(item[1]))[:_MOST_CAUSES]:
        print(f"{len(ids):,} failed with {method}, such as run {ids[0]}: {error}")
    if len(failures) > _MOST_CAUSES:
        print(f"Other causes: {len(failures) - _MOST_CAUSES:,}. The column 'error' has them all.")
