"""The recipe's keys, on tables small enough to add up by hand."""

import json

import numpy as np
import pytest

from scenarios import InputError

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")
BY_DISTANCE = "sensor,lifespan,max_moves,max_switches,move_cost_per_km\nvan,3,1,2,1\n"


@pytest.fixture
def read(load):
    """Weights by interval, for a table of one zone that is given as rows of "time,value"."""

    def with_recipe(rows, recipe, header="time,Quay"):
        scenario = load("\n".join([header, *rows]), toml=f"[weights]\n{recipe}")
        return list(zip(scenario.interval_names, scenario.weights[0].tolist(), strict=True))

    return with_recipe


@pytest.mark.parametrize(
    ("rows", "recipe", "expected"),
    [
        (
            ["2024-03-04 00:59,1", "2024-03-04 00:10,2", "2024-03-04 02:00,4"],
            'every = "1h"\ncombine = "sum"\nfill = false',
            {"2024-03-04 00:00": 3, "2024-03-04 01:00": 0, "2024-03-04 02:00": 4},
        ),
        (  # A Sunday and a Monday.
            ["2024-03-09,1", "2024-03-10,2", "2024-03-11,4"],
            'every = "1w"\ncombine = "sum"',
            {"2024-03-04": 3, "2024-03-11": 4},
        ),
        (["2024-03-04T23:30-05:00,1"], 'every = "1d"', {"2024-03-04": 1}),
        (["45355.5,1", "45356.25,2"], 'every = "1d"', {"2024-03-04": 1, "2024-03-05": 2}),
        (["1709510400,1"], 'every = "1h"', {"2024-03-04 00:00": 1}),
        (["20240229,1", "20240301,2"], 'every = "1d"', {"2024-02-29": 1, "2024-03-01": 2}),
        (["23:00,1", "23:30,2", "0:00,4"], 'every = "1h"\ncombine = "sum"', {"23:00": 3, "00:00": 4}),
        (["23:00,1", "0:00,2", "1:00,4"], 'start = "0:00"\nend = "1:00"', {"0:00": 2}),
        (["1,1", "2,2", "3,4"], "start = 2", {"2": 2, "3": 4}),
        (
            ["2024-03-04T00:30+01:00,1", "2024-03-04T01:30+01:00,2"],
            "end = 2024-03-04T00:00:00Z",
            {"2024-03-04T00:30+01:00": 1},
        ),
        (
            ["2024-03-10,1", "2024-03-11,2", "2024-03-17,", "2024-03-18,6"],
            'fold = "week"',
            {"Mon": 4, "Sun": 1},
        ),
        (["Mon 08:00,1", "Tue 08:00,2"], 'fold = "day"', {"08:00": 1.5}),
        (["Mon 08:00,1", "Tue 08:00,2", "Wed 08:00,9"], 'fold = "day"', {"08:00": 4}),
        (["Mon 08:00,4", "Tue 08:00,"], 'combine = "sum"\nfold = "day"', {"08:00": 4}),
        (["Mon 08:00,4", "Tue 08:00,-1"], 'negative = "missing"\nfold = "day"', {"08:00": 4}),
        (["Mon 08:00,4", "Tue 08:00,-1"], 'negative = "zero"\nfold = "day"', {"08:00": 2}),
        (["0,-1", "1,2"], 'negative = "missing"\nfill = false', {"0": 0, "1": 2}),
        (["0,9999.0", "1,2"], "missing = 9999\nfill = false", {"0": 0, "1": 2}),
    ],
)
def test_keys(read, rows, recipe, expected):
    assert read(rows, recipe) == list(expected.items())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,hour,Quay", "2024-02-{},{},1"),
        ("time,Quay", "2024-02-{} {}:00,1"),
        ("year,month,day,hour,Quay", "2024,2,{},{},1"),
    ],
)
def test_hour_24_belongs_to_its_own_day(read, header, row):
    rows = [row.format(day, hour) for day in (28, 29) for hour in range(1, 25)]
    assert read(rows, 'every = "1d"\ncombine = "sum"', header) == [("2024-02-28", 24), ("2024-02-29", 24)]


def test_counted_events_fold_with_their_empty_bins(load):
    events = "id,Site,Time\n1,a,2024-03-04 13:00\n2,a,2024-03-04 14:00\n3,b,2024-03-06 01:00\n"
    scenario = load(events, toml='[weights]\ncombine = "count"\nevery = "12h"\nfold = "day"')
    assert scenario.interval_names == ("00:00", "12:00")
    assert scenario.weights.tolist() == [[0, 2 / 2], [1 / 2, 0]]


def test_an_event_without_a_value_does_not_lengthen_the_time_line(read):
    rows = [
        "2024-03-04 01:00,1",
        "2024-03-04 01:07,1",
        "2024-03-04 09:00,1",
        "2024-03-05 12:00,1",
        "2024-03-09 10:00,",
    ]
    assert read(rows, 'every = "1d"\ncombine = "sum"') == [("2024-03-04", 3), ("2024-03-05", 1)]


def test_where_takes_text_numbers_and_lists(load):
    rows = "time,Lane,Valid,Quay\n0,1.0,TRUE,1\n0,02,true,2\n0,3,true,n.d.\n0,1,false,8\n"
    toml = '[weights]\nwhere = { Lane = [1, "2"], Valid = true }\ncombine = "sum"'
    scenario = load(rows, toml=toml)
    assert (scenario.zone_names, scenario.weights.tolist()) == (("Quay",), [[3]])


DAYS = ["2024-03-04,1", "2024-03-05,2"]


@pytest.mark.parametrize(
    ("rows", "recipe", "message"),
    [
        (DAYS, "where = { Quay = [1, 7] }", "no row has 7 in the column 'Quay', only '1', '2'"),
        (DAYS, "where = { Quay = 1, time = 2024-03-05 }", "no row meets all"),
        (DAYS, "where = { Quay = \"__import__('os')\" }", "no row has"),
        (DAYS, 'every = "hourly"', 'like "15min"'),
        (DAYS, 'every = "0h"', 'like "15min"'),
        (DAYS, 'every = "1w"', "`combine` must say"),
        (DAYS, 'every = "5h"\nfold = "day"', "does not divide a day"),
        (DAYS, 'start = "2025-01-01"', "no time lies between"),
        (DAYS, 'start = "March"', "should be a date"),
        (DAYS, 'start = "04/03/2024"', "day first or month first"),
        (DAYS, "[zones]\nevery = '1h'", "applies only to"),
        (["01/03/2024,1", "02/03/2024,2"], 'fold = "week"', "day first or month first"),
        ([*DAYS, "2024-03-0x,3"], 'every = "1d"', "'2024-03-0x' is not a time"),
        (["dawn,1", "dusk,2"], 'every = "1h"', "needs dates or times of day"),
        (["8:00,1", "9:00,2"], 'fold = "week"', "needs dates"),
        (["0001-01-01,1", "9999-12-31,2"], 'every = "1s"', "too large: the horizon is 315,537,811,201"),
    ],
)
def test_refusals(read, rows, recipe, message):
    with pytest.raises(InputError, match=message):
        read(rows, recipe)


def test_a_long_time_line_may_fold_into_a_short_one(read):
    assert len(read(["1990-01-01,1", "2024-01-01,3"], 'every = "1min"\nfold = "day"\nfill = false')) == 1440


@pytest.mark.parametrize(
    ("times", "recipe", "weights"),
    [
        (["00:00", "01:00", "01:00", "02:00"], 'combine = "sum"', [1, 5, 4]),
        (["00:00", "01:00", "03:00", "04:00"], "", [1, 2, 3, 4]),
        (["01:00+02:00", "02:00+02:00", "02:00+01:00"], 'every = "1h"\ncombine = "max"', [1, 3]),
    ],
)
def test_clock_changes(read, times, recipe, weights):
    found = read([f"2024-10-27 {time},{at}" for at, time in enumerate(times, start=1)], recipe)
    assert [weight for _, weight in found] == weights


def test_with_offsets_a_clock_change_is_no_gap_and_no_repeat(read):
    times = ("01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00")
    assert len(read([f"2024-10-27T{time},1" for time in times], "")) == 4


def test_copies_are_summed_only_if_the_recipe_says_so(read):
    rows = ["0,8:00,1", "1,9:00,2", "2,8:00,1", "3,9:00,2"]
    assert read(rows, 'combine = "sum"\ncopies = "keep"', ",time,Quay") == [("8:00", 2), ("9:00", 4)]


@pytest.mark.parametrize(("heading", "kinds"), [("Parameter", ("no2", "o3")), ("Direction", ("N", "Both"))])
def test_rows_that_may_not_belong_together_are_not_combined(load, heading, kinds):
    rows = f"site,time,{heading},value\n" + "".join(f"a,0,{kind},{len(kind)}\n" for kind in kinds)
    with pytest.raises(InputError, match=f"where.{heading} ="):
        load(rows, toml='[weights]\ncombine = "sum"')


def test_a_grid_in_km(load):
    events = "time,x (m),y (m)\n0,100,100\n0,1900,1500\n1,2100,100\n1,-1,100\n1,,\n"
    with pytest.raises(InputError, match="row 6 has no position"):
        load(events, toml='[weights]\ngrid_km = 2\ncombine = "count"')
    scenario = load(events, toml='[weights]\ngrid_km = 2\ncombine = "count"\nunknown = "skip"')
    assert scenario.weights.tolist() == [[2, 0], [0, 1], [0, 1]]
    assert scenario.positions.tolist() == [[1, 1], [3, 1], [-1, 1]]


@pytest.mark.parametrize("latitude", [-36.8, 0, 69.6])
def test_cells_on_the_globe_are_square(load, latitude):
    points = np.random.default_rng(0).uniform(-0.03, 0.03, (2000, 2)) + np.array([latitude, 18.9])
    events = "time,Latitude,Longitude\n" + "".join(f"0,{lat},{lon}\n" for lat, lon in points)
    scenario = load(events, toml='[weights]\ngrid_km = 0.5\ncombine = "count"\nsmooth = false')
    assert scenario.weights.sum() == 2000
    nearest = [min(scenario.distance(a, b) for b in range(scenario.zones) if b != a) for a in range(10)]
    assert nearest == pytest.approx([0.5] * 10, rel=0.001)
    assert np.average(scenario.positions[:, 0], weights=scenario.weights[:, 0]) == pytest.approx(
        points[:, 0].mean(), abs=2e-4
    )
    bands = np.diff(np.unique(scenario.positions[:, 0]))
    assert bands * 111.195 == pytest.approx(0.5, rel=0.001)


OWN = "Site,SITE_LATITUDE,SITE_LONGITUDE,Time,NO2\na,1,2,0,5\na,1,2,1,6\nb,3,4,0,7\nb,,,1,8\n"


@pytest.mark.parametrize("given", [{"sensors": BY_DISTANCE}, {"toml": '[weights]\ncombine = "mean"'}])
def test_positions_from_the_weights_own_rows(load, given):
    assert load(OWN, **given).positions.tolist() == [[1, 2], [3, 4]]
    assert load(OWN, zones="zone,x,y\na,0,0\nb,5,5\n", **given).positions.tolist() == [[0, 0], [5, 5]]


def test_positions_that_nothing_needs_leave_the_id_alone(load):
    bare = load("Site,Time,NO2\na,0,5\na,1,6\nb,0,7\nb,1,8\n")
    assert load(OWN).id == bare.id
    assert load(OWN, toml="[weights]\npositions = true").geographic


def test_a_zone_in_two_places_is_refused(load):
    with pytest.raises(InputError, match="disagree on where 'b' is"):
        load(OWN.replace("b,,", "b,3.5,4"), sensors=BY_DISTANCE)


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def write_map(folder, mill, **members):
    shapes = {"Quay": {"type": "Point", "coordinates": [4.125, 52.375, 9]}, "Mill": mill}
    features = [{"properties": {"FID": 7, "STOP": name}, "geometry": shape} for name, shape in shapes.items()]
    content = {"type": "FeatureCollection", "features": features} | members
    (folder / "zones.geojson").write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("kind", "coordinates", "lat_lon"),
    [
        ("Polygon", [[[0, 0], [1, 0], [2, 0], [3, 0], [0, 6], [0, 0]]], [2, 1]),
        ("Polygon", [square(0, 0, 4), square(0, 0, 2)], [7 / 3, 7 / 3]),
        ("MultiPolygon", [[square(0, 0, 2)], [square(10, 0, 1)[::-1]]], [0.9, 2.9]),
        ("Polygon", [[[179, 0], [-179, 0], [-179, 2], [179, 2], [179, 0]]], [1, 180]),
        ("LineString", [[0, 0], [2, 4]], [2, 1]),
    ],
)
def test_geojson_zones(load, tmp_path, kind, coordinates, lat_lon):
    write_map(tmp_path, {"type": kind, "coordinates": coordinates})
    np.testing.assert_allclose(load().positions, [[52.375, 4.125], lat_lon])


@pytest.mark.parametrize(
    ("mill", "members", "message"),
    [
        (None, {}, "no position for 1 zone: 'Mill'"),
        ({"type": "Point"}, {}, "feature 2: .*'coordinates' is missing"),
        ({"type": "Point", "coordinates": [52, 120]}, {}, "row 2, column 'lat': '120' is above 90"),
        (None, {"crs": {"properties": {"name": "EPSG:27700"}}}, "27700.*WGS 84"),
    ],
)
def test_bad_geojson(load, tmp_path, mill, members, message):
    write_map(tmp_path, mill, **members)
    with pytest.raises(InputError, match=message):
        load(sensors=BY_DISTANCE)
