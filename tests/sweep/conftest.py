import json
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import scenarios
import sweep
from sweep.engine.running import Options, execute
from sweep.spec.grid import SolverPoint, Sweep, canonical_json
from sweep.spec.reading import read_sweep

AWKWARD = ["<script>", "$x_{$", "=1+1"]
SOLVERS = """
import numpy as np

def still(scenario, seed, label="", on=1, shape=None):
    plan = np.full((scenario.sensors, scenario.horizon), -1)
    plan[0, :on] = 0
    return plan

def broken(scenario, seed):
    raise RuntimeError("<b>no plan</b>")
"""


class Page(HTMLParser):
    """A page's elements, as (tag, attributes), and its text."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)

    def find(self, tag, css_class=None):
        return [
            attributes
            for name, attributes in self.elements
            if name == tag and (css_class is None or css_class in attributes.get("class", "").split())
        ]


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def field():
    """Three zones on a line, 1 km apart, with names that mean something to HTML, TeX and spreadsheets."""
    return scenarios.Scenario(
        [[9, 9, 0, 0], [0, 0, 5, 5], [1, 1, 1, 1]],
        lifespan=[4, 2],
        max_moves=[1, 0],
        max_switches=[0, 1],
        positions=[[0, 0], [1, 0], [2, 0]],
        zone_names=AWKWARD,
        sensor_names=['"van"', "<i>post"],
        interval_names=["08:00", "09:00", "10:00", "</div>"],
    )


@pytest.fixture(scope="session")
def run_spec(tmp_path_factory, field):
    """Runs a spec that lies beside the folder `=field` and the module `mine`."""
    home = tmp_path_factory.mktemp("specs")
    scenarios.save(field, home / "=field")
    (home / "mine.py").write_text(SOLVERS)

    def run(text, out=None):
        (home / "trial.toml").write_text(text)
        return sweep.run(
            home / "trial.toml", out or tmp_path_factory.mktemp("out"), workers=1, progress=False
        ).out

    return run


@pytest.fixture(scope="session")
def searches(run_spec):
    return run_spec("""
        instances = 8
        repeats = 2
        [[scenario]]
        zones = [6, 12]
        sensors = 3
        horizon = 5
        [[solver]]
        method = "ga"
        population = [1, 10]
        iterations = 40
        [[solver]]
        method = ["random", "decomposition"]
    """)


@pytest.fixture(scope="session")
def awkward_report(run_spec):
    spec = f"""
        description = "<script>alert(1)</script>"
        [[scenario]]
        path = "=field"
        sensors = [1, 2, 3]
        [[solver]]
        method = "mine:still"
        label = {json.dumps(AWKWARD)}
        on = 4
        [[solver]]
        method = ["decomposition", "mine:broken"]
    """
    return sweep.report(run_spec(spec))


@pytest.fixture(scope="session")
def small_paper(tmp_path_factory):
    """Every point of every spec of the paper, on two instances and with little time for each."""

    def hurried(point, keeps_iterations):
        settings = json.loads(point.params)
        if point.method == "decomposition":
            settings["time_limit"] = 0.001
        elif not keeps_iterations:
            settings["iterations"] = settings.get("iterations", 300) // 100
        return SolverPoint(point.method, canonical_json(settings))

    grids = [
        replace(
            grid,
            instances=2,
            repeats=1,
            solvers=[hurried(point, grid.name in ("paper/fig8", "paper/fig12")) for point in grid.solvers],
        )
        for grid in read_sweep("paper").grids
    ]
    execute(Sweep(grids), out := tmp_path_factory.mktemp("paper"), Options(workers=1, progress=False))
    return out


@pytest.fixture(scope="session")
def studies_in():
    from sweep.analysis.scores import read_scores
    from sweep.analysis.study import study_of
    from sweep.store.places import existing_folder

    def read(out):
        folder = existing_folder(out)
        scores = read_scores(folder)
        return {name: study_of(folder, grid, scores) for name, grid in folder.grids().items()}

    return read
