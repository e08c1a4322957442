"""Rewrite the measured part of docs/paper.md, and its figures, from a folder made by `sweep run paper`."""

import argparse
import io
import re
from pathlib import Path

import pandas as pd
from PIL import Image

import sweep
from sweep.analysis.scores import read_scores
from sweep.analysis.study import study_of
from sweep.reporting.exhibits.content import Chart, Exhibit
from sweep.reporting.paper.sections import PAPER_SPECS, claims_exhibit, counterparts
from sweep.reporting.writing import render
from sweep.store.places import existing_folder

PAGE = Path(__file__).parent.parent / "docs" / "paper.md"
MEASURED = re.compile(r"(?<=<!-- measured -->\n).*(?=<!-- /measured -->)", re.S)
# The report has every figure, and more columns of Table 1.
SHOWN = ("paper/fig7", "paper/fig11")
TABLE_1_COLUMNS = [
    "Row",
    "Zones, sensors, horizon",
    *(f"{method}: {reading}" for method in ("GA", "SA") for reading in ("paper", "standard", "literal")),
]
VERDICTS = (
    "Under one reading, a claim holds if its 95% interval lies wholly where it is true, at the least "
    "favourable of its points. The verdict is that it holds if it does so under one reading and fails under "
    "none, and that it does not if it fails under all. The intervals are not corrected for the number of "
    "claims."
)
TABLE_1 = "Mean coverage as a share of the proven optimum."


def rewrite(out: Path, page: Path = PAGE) -> None:
    if (summary := sweep.status(out)).remaining or summary.failed:
        raise SystemExit(f"{out} has {summary.remaining:,} runs to do, and {summary.failed:,} that failed")
    folder = existing_folder(out)
    scores = read_scores(folder)
    grids = folder.grids()
    if missing := [name for name in PAPER_SPECS if name not in grids]:
        raise SystemExit(f"{out} lacks {', '.join(missing)}")
    studies = {name: study_of(folder, grids[name], scores) for name in PAPER_SPECS}
    start = (folder.manifest() or {})["history"][-1]
    claims = claims_exhibit(studies)
    table1 = counterparts(studies["paper/table1"])[0]
    runs = pd.concat([study.runs for study in studies.values()]).drop_duplicates("run_id")
    blocks = [
        f"These figures come from {len(runs):,} runs, which took {runs['seconds'].sum() / 60:.1f} "
        f"minutes in all to solve, on {start['platform']} with {start['cores']} cores, "
        f"Python {start['python']} and sensor-sweep {start['version']}.",
        *("## Claims", f"**{claims.title}**", VERDICTS, markdown_table(claims)),
        *("## Table 1", TABLE_1, markdown_table(table1, TABLE_1_COLUMNS)),
        "## Figures",
    ]
    for name in SHOWN:
        exhibits = counterparts(studies[name])
        charts = [chart for one in exhibits for chart in one.charts if chart.name.endswith("objective")]
        caption = f"**{grids[name].description}.** First with the standard operators, and then the literal."
        blocks += [f"{caption} {exhibits[0].note}", "\n".join(image(chart, page.parent) for chart in charts)]
    text = MEASURED.sub(lambda _: "\n" + "\n\n".join(blocks) + "\n\n", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")


def markdown_table(exhibit: Exhibit, columns: list[str] | None = None) -> str:
    cells = exhibit.tables[0].cells(most=1000)
    cells = cells[columns] if columns else cells
    rows = [list(cells), ["---"] * cells.shape[1], *cells.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def image(chart: Chart, docs: Path) -> str:
    link = f"figures/{re.sub('[/_]', '-', chart.name)}.png"
    (docs / "figures").mkdir(exist_ok=True)
    # A palette makes the file a third of the size.
    picture = Image.open(io.BytesIO(render(chart, ["png"])["png"])).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(docs / link, optimize=True)
    return f'<img src="{link}" alt="{chart.description}" width="420">'


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    rewrite(parser.parse_args().folder)
