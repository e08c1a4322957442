"""What the terminal says of a folder's results: the solvers in order, the verdict, and what went wrong."""

from itertools import islice

from scenarios.errors import counted
from sweep.analysis.comparison import Comparison
from sweep.analysis.effects import effects_of
from sweep.analysis.failures import failures, runs_without_a_plan
from sweep.analysis.findings import findings
from sweep.analysis.scores import read_scores
from sweep.analysis.study import Study, study_of
from sweep.analysis.verdict import extent, ranking_columns, reference_note, verdict
from sweep.cli.tables import print_table
from sweep.console.display import printable
from sweep.store.folder import Folder
from sweep.tuning.views import race_verdict, views_of

_MOST_SOLVERS = 12
_MOST_SPECS = 3  # Their tables would fill several screens.
_MOST_CAUSES = 3
_MOST_FINDINGS = 3  # The report has the rest, with their figures.


def print_standings(folder: Folder) -> None:
    """Print how the solvers compare in the specs that the folder last worked on, as in the report.

    Then come the runs that found no plan, and the failures.
    """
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
    _print_what_went_wrong(folder)


def _print_ranking(study: Study, comparison: Comparison) -> None:
    """Print the table of the leading solvers, and notes if their runs are uneven or some are left out."""
    places = comparison.places.loc[comparison.leaders(_MOST_SOLVERS)]
    table = ranking_columns(study, places)
    table.insert(1, "Runs", places["runs"].map("{:,}".format))
    print_table([heading.lower() for heading in table], table.to_numpy().tolist())
    if comparison.runs.groupby("unit", observed=True).size().nunique() > 1:
        print(f"The means are over {len(comparison.scores):,} instances, however many runs each has.")
    solvers = len(comparison.scores.columns)
    if solvers > len(places):
        print(f"Of {solvers:,} solvers, these are each method's best and then the best of the rest.")


def _print_what_went_wrong(folder: Folder) -> None:
    """Print how many runs ended as infeasible and as unknown, and the commonest errors, each with a run."""
    for status, runs in runs_without_a_plan(folder).groupby("status"):
        example = "such as run {run_id}: {reason}".format_map(runs.iloc[0])
        print(f"{counted(len(runs), 'run')} ended as {status}, {example}")
    causes = failures(folder)
    for method, error, count, run_id in causes.head(_MOST_CAUSES).itertuples(index=False):
        print(f"{count:,} failed with {method}, such as run {run_id}: {error}")
    if len(causes) > _MOST_CAUSES:
        print(f"Other causes: {len(causes) - _MOST_CAUSES:,}. The column 'error' has them all.")
