"""A folder's traces as a table for IOHanalyzer."""

from pathlib import Path

import pandas as pd

from scenarios.files import safe_cell
from scenarios.files.writing.files import replacing
from sweep.analysis.queries import results
from sweep.analysis.scores import share
from sweep.store.folder import Place
from sweep.store.places import existing_folder

_KIND = ["scenario", "zones", "sensors", "horizon", "scenario_params"]
_COLUMNS = ["evaluations", "raw_y", "function_id", "algorithm_name", "dimension", "run_id", "coverage"]


def export_ioh(out: Place, path: Path) -> int:
    """Write a row for each point of the ranked solvers' traces that has a plan, and return their number.

    `raw_y` is the score so far, so that instances share a scale, and a function is a kind of scenario.
    """
    runs = results(out, ["run_id", "solver_version", *_KIND]).query("not is_reference")
    runs = runs.assign(
        function_id=runs.groupby(_KIND).ngroup() + 1,
        algorithm_name=runs["solver"].map(safe_cell),
        dimension=runs["sensors"] * runs["horizon"],
        number=range(1, len(runs) + 1),
    ).set_index("run_id")[["function_id", "algorithm_name", "dimension", "number", "best_known"]]
    count = 0
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        pd.DataFrame(columns=_COLUMNS).to_csv(file, index=False)
        for part in existing_folder(out).read_parts("traces"):
            points = part.to_pandas().join(runs, "run_id", "inner")
            points = points.reindex(columns=[*runs, "evaluations", "best"]).dropna().query("evaluations > 0")
            points = points.assign(raw_y=share(points["best"], points["best_known"]), coverage=points["best"])
            points = points.assign(run_id=points["number"], evaluations=points["evaluations"].astype("int64"))
            points[_COLUMNS].to_csv(file, index=False, header=False)
            count += len(points)
    return count
