"""What failed, and how the results were made."""

from collections.abc import Sequence

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.failures import failures, runs_without_a_plan
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Section, Table
from sweep.store.folder import Folder
from sweep.store.format.versions import build_version

_MOST_VALUES = 12


def failures_section(folder: Folder) -> Section:
    """The failed runs, counted by method and error, each with one run's id."""
    counts = failures(folder)
    if counts.empty:
        return Section("Failures", "No run has failed.", [])
    note = (
        f"{counted(counts['runs'].sum(), 'run')} failed. Each counts as a coverage of 0, in every mean. "
        "To see one fail again: sweep replay DIR RUN_ID"
    )
    return Section("Failures", note, [Exhibit("By cause", tables=[Table("failures", counts)])])


def no_plan_sections(folder: Folder) -> list[Section]:
    """A section on the runs that ended without a plan, with their reasons, as a list. Empty if none did."""
    if (runs := runs_without_a_plan(folder)).empty:
        return []
    kinds = runs.groupby(["scenario", "scenario_params", "method", "status"], as_index=False)
    table = Table("no-plan", kinds["reason"].agg(runs="size", reason="first"))
    note = (
        f"{counted(len(runs), 'run')} ended without a plan: infeasible if that is proven, and else "
        "unknown. Such a run counts as a coverage of 0, in every mean, if another found a plan for its "
        "scenario. To see what change would give a plan: sweep solve FOLDER"
    )
    return [Section("No plan", note, [Exhibit("By scenario", tables=[table])])]


def origin_section(folder: Folder, studies: Sequence[Study]) -> Section:
    """Where the runs came from: the specs, their settings, and each start's machine and versions."""
    specs = pd.DataFrame([_spec_row(study) for study in studies])
    settings = pd.DataFrame([row for study in studies for row in _setting_rows(study)])
    starts = pd.DataFrame(
        {"started (UTC)": entry["started"][:19].replace("T", " ")}
        | {key: entry.get(key) for key in ("version", "python", "platform", "cores")}
        | {"libraries": ", ".join(f"{name} {version}" for name, version in entry["libraries"].items())}
        for entry in (folder.manifest() or {})["history"]
        if "libraries" in entry  # The others only note new versions.
    )
    exhibits = [
        Exhibit("Specs", tables=[Table("specs", specs), Table("settings", settings, None, True, "Settings")]),
        Exhibit(
            "Each start of the sweep",
            "The machine is the one that coordinated.",
            (),
            [Table("starts", starts)],
        ),
        Exhibit("Code and machines", tables=[Table("code", _code_table(folder))]),
    ]
    note = (
        f"One checker scored every plan before it was stored. sensor-sweep {build_version()} wrote this page."
    )
    return Section("How the results were made", note, exhibits)


def _spec_row(study: Study) -> dict[str, object]:
    """A spec's row in the table of specs: its seed, its size, and its runs done, failed and remaining."""
    grid = study.grid
    failed = int(study.stored["is_failed"].sum())
    done = len(study.stored) - failed
    return {
        "spec": grid.name,
        "seed": str(grid.seed),
        "scenarios": sum(map(grid.instances_of, grid.scenarios)),
        "solvers": len(grid.solvers),
        "repeats": grid.repeats,
        "done": done,
        "failed": failed,
        "remaining": len(grid) - done - failed,
    }


def _setting_rows(study: Study) -> list[dict[str, str]]:
    """A row for each source of scenarios and each method in a spec, with its settings' values as text."""

    def listed(values: pd.Series) -> str:
        """The distinct values as text. Of many, it gives the first three, the last and their number."""
        texts = [str(value) for value in values.dropna().unique()]
        if len(texts) > _MOST_VALUES:
            return f"{', '.join(texts[:3])} ... {texts[-1]} ({len(texts):,} values)"
        return ", ".join(texts)

    sources = pd.Series([point.name for point in study.grid.scenarios])
    blocks = [*study.scenarios.groupby(sources, sort=False), *study.solvers.groupby("method", sort=False)]
    return [
        {
            "spec": study.grid.name,
            "of": name,
            "settings": "; ".join(
                f"{key} = {text}" for key in points if key != "method" and (text := listed(points[key]))
            ),
        }
        for name, points in blocks
    ]


def _code_table(folder: Folder) -> pd.DataFrame:
    """The number of runs and their total seconds, for each method, version of its code and node."""
    keys = ["method", "solver_version", "node"]
    parts = [
        part.group_by(keys).aggregate([([], "count_all"), ("seconds", "sum")]).to_pandas()
        for part in folder.read_runs([*keys, "seconds"])
    ]
    table = pd.concat(parts) if parts else pd.DataFrame(columns=[*keys, "count_all", "seconds_sum"])
    table = table.rename(columns={"count_all": "runs", "seconds_sum": "seconds"})
    return table.groupby(keys, dropna=False)[["runs", "seconds"]].sum().reset_index()
