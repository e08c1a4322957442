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
from sweep.reporting.paper.equal_work import equal_work_exhibits
from sweep.reporting.paper.published import published_exhibits
from sweep.reporting.paper.sections import PAPER_SPECS, claims_exhibit, counterparts
from sweep.reporting.writing import render
from sweep.store.places import existing_folder

PAGE = Path(__file__).parent.parent / "docs" / "paper.md"
MEASURED = re.compile(r"(?<=<!-- measured -->\n).*(?=<!-- /measured -->)", re.S)
SHOWN = ("paper/fig7", "paper/fig9", "paper/fig11", "paper/fig17")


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
    (published,) = published_exhibits(studies)
    (equal_work,) = equal_work_exhibits(studies)
    runs = pd.concat([study.runs for study in studies.values()]).drop_duplicates("run_id")
    blocks = [
        f"These figures come from {len(runs):,} runs, which took {runs['seconds'].sum() / 60:.1f} "
        f"minutes in all to solve, on {start['platform']} with {start['cores']} cores, "
        f"Python {start['python']} and sensor-sweep {start['version']}.",
        *("## Claims", f"**{claims.title}**", claims.note, markdown_table(claims)),
        *(f"## {equal_work.title}", equal_work.note, markdown_table(equal_work)),
        *(f"## {published.title}", published.note, markdown_table(published)),
        *("## Table 1", table1.note, markdown_table(table1)),
        "## Figures",
    ]
    for name in SHOWN:
        exhibits = counterparts(studies[name])
        charts = [chart for one in exhibits for chart in one.charts if chart.name.endswith("objective")]
        caption = f"**{grids[name].description}.** First with the standard operators, and then the literal."
        blocks += [f"{caption} {exhibits[0].note}", "\n".join(image(chart, page.parent) for chart in charts)]
    text = MEASURED.sub(lambda _: "\n" + "\n\n".join(blocks) + "\n\n", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")


def markdown_table(exhibit: Exhibit) -> str:
    cells = exhibit.tables[0].cells(most=1000)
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
