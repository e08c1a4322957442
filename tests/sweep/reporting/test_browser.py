"""Both pages in a real browser, and the layout of every figure."""

import html
import itertools
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import scenarios
import solvers
import sweep
from sweep.pages.plan import write_plan_page
from sweep.reporting.answer.section import answer_sections
from sweep.reporting.paper.sections import paper_sections
from sweep.reporting.sections import spec_section
from sweep.reporting.writing import figure_of
from sweep.tuning.views import Views

pytestmark = pytest.mark.browser

# A frame can be narrower than a headless window, and the page around it may run the script that ours may not.
FRAME = """<iframe src="%s" style="width:%dpx;height:800px;border:0"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  all("details").forEach(details => details.open = true);
  document.querySelector("pre").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    answerOverflow: all(".answer .scroll").map(box => box.scrollWidth - box.clientWidth),
    images: all("img").map(image => image.naturalWidth && image.clientWidth),
    scripts: page.scripts.length,
    labels: all("svg .label").map(label => label.getBoundingClientRect()),
    text: page.body.innerText,
  });
};
</script>"""


@pytest.fixture(params=[1400, 360], ids=["wide", "narrow"])
def open_page(request, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not on the PATH, so the pages were not opened")

    # Chromium calls home as it starts, however pytest was run.
    isolated = [sys.executable, request.config.rootpath / "tests" / "loopback_only.py"]

    def measure(page):
        (frame := tmp_path / "frame.html").write_text(FRAME % (page.as_uri(), request.param))
        flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
        flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files"]
        flags += [
            f"--user-data-dir={tmp_path / 'profile'}",
            "--dump-dom",
            *["--no-sandbox"] * (os.geteuid() == 0),
        ]
        dom = subprocess.run(
            [*isolated, browser, *flags, frame.as_uri()], capture_output=True, text=True, timeout=120
        ).stdout
        seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", dom, re.S)[1]))
        assert (seen["overflow"], seen["scripts"]) == (0, 0)
        assert not any(seen["answerOverflow"])
        assert min(seen["images"]) >= 200
        return seen

    return measure


@pytest.fixture(scope="module")
def paper_report(small_paper):
    return sweep.report(small_paper)


@pytest.fixture(scope="module")
def race_report(tmp_path_factory):
    solver = {"method": "sa", "iterations": 200, "samples": 24}
    solver["temperature_start"] = {"from": 1, "to": 1000, "scale": "log"}
    spec = {"instances": 20, "scenario": {"zones": [6, 9], "sensors": 3, "horizon": 5}, "solver": solver}
    return sweep.report(sweep.tune(spec, tmp_path_factory.mktemp("race"), workers=1, progress=False).out)


def test_the_papers_report(open_page, paper_report):
    text = open_page(paper_report)["text"]
    assert all(f"Figure {number}:" in text for number in range(7, 21))


def test_a_report_with_awkward_names(open_page, awkward_report):
    text = open_page(awkward_report)["text"]
    assert "label=<script>" in text
    assert "label=$x_{$" in text


def test_a_races_report(open_page, race_report):
    assert '[[solver]]\nmethod = "sa"' in open_page(race_report)["text"]


def test_a_plan_with_awkward_names(open_page, field, tmp_path):
    write_plan_page(field, [[0, 0, 1, 1], [-1, 1, 1, 1]], tmp_path / "plan.html")
    text = open_page(tmp_path / "plan.html")["text"]
    assert all(name in text for name in (*field.zone_names, *field.sensor_names))


def test_a_real_plans_map_has_no_label_on_another(open_page, request, tmp_path):
    auckland = scenarios.load(request.config.rootpath / "examples" / "auckland")
    write_plan_page(auckland, solvers.solve(auckland, "random").plan, tmp_path / "plan.html")
    labels = open_page(tmp_path / "plan.html")["labels"]
    assert len(labels) > 10
    for one, two in itertools.combinations(labels, 2):
        across = min(one["right"], two["right"]) - max(one["left"], two["left"])
        down = min(one["bottom"], two["bottom"]) - max(one["top"], two["top"])
        assert min(across, down) < 2


def test_every_figure_is_labelled_and_nothing_is_cut_off(small_paper, searches, awkward_report, studies_in):
    sections = paper_sections(studies_in(small_paper))
    specs = [Views(*[studies_in(out)["trial"]] * 2) for out in (searches, awkward_report.parent)]
    sections += [*answer_sections(specs), *map(spec_section, specs)]
    charts = [chart for section in sections for exhibit in section.exhibits for chart in exhibit.charts]
    assert len(charts) > 40
    assert "trial-=field-fleet" in {chart.name for chart in charts}
    for chart in charts:
        figure = figure_of(chart)
        figure.draw_without_rendering()
        ax = figure.axes[0]
        assert ax.get_xlabel() and ax.get_ylabel(), chart.name
        drawn, frame = ax.get_tightbbox(), figure.bbox.padded(1)
        assert frame.contains(*drawn.min) and frame.contains(*drawn.max), chart.name
        assert ax.get_position().width > 0.4, chart.name
        ticks = [label.get_window_extent() for label in ax.get_xticklabels() if not label.get_rotation()]
        assert not any(one.overlaps(two) for one, two in itertools.pairwise(ticks)), chart.name
