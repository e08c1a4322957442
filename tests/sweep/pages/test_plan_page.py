import base64
import io
import re

import numpy as np
import pytest
from matplotlib.image import imread

from scenarios import Scenario
from sweep.pages.plan import write_plan_page

PLAN = [[0, 0, 1, 1], [-1, -1, 2, 2]]


@pytest.fixture
def drawn(tmp_path, read_page):
    def draw(scenario, plan, bound=None):
        write_plan_page(scenario, plan, tmp_path / "plan.html", bound)
        return read_page(tmp_path / "plan.html")

    return draw


def test_each_stay_is_on_the_timeline_and_on_the_weights(drawn, field):
    bars = [
        (bar["title"], *map(float, re.findall(r"[\d.]+", bar["style"])))
        for bar in drawn(field, PLAN).find("div", "stay")
    ]
    assert bars == 2 * [
        ('"van" in <script>: 08:00 to 09:00', 0, 50),
        ('"van" in $x_{$: 10:00 to </div>', 50, 50),
        ("<i>post in =1+1: 10:00 to </div>", 50, 50),
    ]


def test_scores_and_usage(drawn, field):
    page = drawn(field, PLAN, bound=40)
    assert "Coverage 30 Proven bound 40 Gap 25.00%" in page.text
    assert '"van" 4 of 4 1 of 1 0 of 0 4 28 <i>post 2 of 2 0 of 0 1 of 1 2 2' in page.text
    assert "infeasible" not in page.text
    assert not page.find("script") + page.find("i")


def test_the_heat_map_follows_the_order_of_its_rows(drawn, field):
    page = drawn(field, [[2, 2, 2, 2], [-1] * 4])
    assert [name["title"] for name in page.find("div", "name") if "title" in name][2:] == [
        "=1+1",
        "<script>",
        "$x_{$",
    ]
    darkness = -imread(io.BytesIO(base64.b64decode(page.find("img")[0]["src"].split(",")[1]))).sum(axis=2)
    ranks = [
        np.unique(cells, return_inverse=True)[1].ravel().tolist()
        for cells in (darkness, field.weights[[2, 0, 1]])
    ]
    assert ranks[0] == ranks[1]


def test_an_infeasible_plan_shows_what_it_breaks(drawn, field):
    page = drawn(field, [[0, 0, 1, 1], [-1, 1, 1, 1]])
    assert "This plan is infeasible" in page.text
    assert "over: 3 of 2" in page.text
    assert {bar["title"].split(":")[0] for bar in page.find("div", "shared")} == {
        '"van" in $x_{$',
        "<i>post in $x_{$",
    }


def test_the_map_is_to_scale_across_the_date_line(drawn, field):
    world = field.replace(positions=[[60, 179.99], [60, -179.99], [60.02, 179.99]], geographic=True)
    page = drawn(world, PLAN)
    north, east, origin = ((float(dot["cx"]), float(dot["cy"])) for dot in page.find("circle"))
    # At 60 degrees, a degree of longitude is half one of latitude.
    assert (east[0] - origin[0]) / (origin[1] - north[1]) == pytest.approx(0.5, abs=0.01)
    assert len(page.find("path", "move")) == 1
    assert not drawn(field.replace(positions=None), PLAN).find("svg")


def test_nothing_to_cover_in_one_place(drawn):
    empty = Scenario([[0], [0]], lifespan=0, max_moves=0, max_switches=0, positions=[[1, 1], [1, 1]])
    page = drawn(empty, [[-1]], bound=0)
    assert "Sensors used 0 of 1" in page.text
    assert len(page.find("circle")) == 2
    assert not any("nan" in str(attributes.get("cx", "")) for _, attributes in page.elements)


def test_a_huge_plan_is_cut_and_says_so(drawn):
    huge = Scenario(np.ones((401, 100)), lifespan=[100] * 501, max_moves=0, max_switches=0)
    page = drawn(huge, np.where(np.arange(501)[:, None] < 401, np.arange(501)[:, None], [-1] * 100))
    assert "the first 500 of 501 sensors" in page.text
    assert "the first 400 of 401 zones" in page.text


def test_a_campaign_with_ranges_start_zones_and_no_limits(drawn):
    campaign = Scenario(
        [[10, 10, 10], [100, 100, 100], [1, 1, 1], [7, 7, 7]],
        reliability=[0.5, 1],
        positions=[[0, 0], [1, 0], [2, 0], [9, 0]],
        range_km=1,
        move_time=1,
        start_zone=[0, 3],
        min_intervals=[3, 1, 0, 0],
    )
    page = drawn(campaign, [[0, 0, 0], [-1, 2, 2]])
    # Both see z1, which counts for s1 as soon as that is on.
    assert "s0 0 0 3 65 s1 1 1 2 202" in page.text
    assert "allowed 267" in page.text
    assert "0 take down and carry s1 z3 (9, 0) → z2 (2, 0) 7.00 km 1 set up s1 z2 (2, 0)" in page.text
    assert "z1 0 missed: at least 1 3 250 z0 3 at least 3 3 15" in page.text
    assert "Targets met 1 of 2" in page.text
    assert len(page.find("path", "move")) == len(page.find("circle", "seen")) == 1
    assert len(page.find("circle", "start")) == 2
    west, east = page.find("circle", "range")
    assert float(east["cx"]) - float(west["cx"]) == pytest.approx(2 * float(west["r"]), abs=0.3)
