"""One small table, saved in many ways."""

import pytest

from scenarios.files import understand

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")

LONG = "zone,interval,weight\nCafé,9,1234.5\nCafé,10,2\nMill,9,0\nMill,10,7\n"
WIDE = "zone,9,10\nCafé,1234.5,2\nMill,0,7\n"


def assert_is_the_table(scenario):
    assert scenario.zone_names == ("Café", "Mill")
    assert scenario.interval_names == ("9", "10")
    assert scenario.weights.tolist() == [[1234.5, 2], [0, 7]]


@pytest.mark.parametrize(
    "weights",
    [
        LONG,
        WIDE,
        "hour,Café,Mill\n9,1234.5,0\n10,2,7\n",
        "t,Café,Mill\n10,2,7\n9,1234.5,0\n",
        ",9,10\nCafé,1234.5,2\nMill,0,7\n",
        "zone / hour,9,10\nCafé,1234.5,2\nMill,0,7\n",
        ",Café,Mill\n9,1234.5,0\n10,2,7\n",
        "id,hour,year,Café,Mill\n1,9,2024,1234.5,0\n2,10,2024,2,7\n",
        "id,Station name,note,9,10\n71,Café,,1234.5,2\n72,Mill,shut,0,7\n",
        " Count , HOUR ,Site\n2,10,Café\n7,10,Mill\n0,9,Mill\n1234.5,9,Café\n",
        "place,hour,visits\nCafé,9.0,1234.5\nCafé,10.0,2\nMill,9.0,0\nMill,10.0,7\n",
        LONG.encode("utf-8-sig"),
        LONG.replace(",", "\t").encode("utf-16"),
        LONG.replace("é,9", "e\u0301 ,9"),
        LONG.replace("\n", "\r"),
        LONG.replace(",", ", ").replace("\n", ",\r\n\r\n"),
        "sep=;\n" + LONG.replace(",", ";"),
        "Counts, by hour\nExported;2024\n\n" + WIDE.replace(",", ";").replace(".", ","),
        WIDE.replace(",", ";").replace("1234.5", "1.234,5"),
        WIDE.replace(",", ";").replace("1234.5", "1\u202f234,5"),
        WIDE.replace("1234.5", '"1,234.5"'),
        ",Morning,Morning\n" + WIDE + ",,\n",
        LONG.encode("cp1252"),
        LONG + "Total,,1243.5\n",
        "zone,9,10,,Total\nCafé,1234.5,2,,1236.5\nMill,0,7,,7\nSum,1234.5,9,,1243.5\n",
        "hour,Town total,Café,Mill\n9,1234.5,1234.5,0\n10,9,2,7\n",
        WIDE + "\nCounted by the city\n",
        LONG.replace("Mill,9", "zone,interval,weight\nMill,9"),
    ],
)
def test_the_same_table(load, weights):
    assert_is_the_table(load(weights))


@pytest.mark.parametrize(
    "labels",
    [
        ["22:00", "23:00", "0:00", "1:00"],
        ["22", "23", "0", "1"],
        ["20", "22", "0", "2"],
        ["2330-2400", "0000-0030", "0030-0100"],
        ["11 pm", "12 am", "1 am"],
        ["Sat", "Sun", "Mon"],
        ["night", "dawn", "noon"],
        ["2024-10-27T02:30+02:00", "2024-10-27T02:00+01:00"],
    ],
)
@pytest.mark.parametrize("wide", [False, True])
def test_intervals_keep_their_real_order(load, labels, wide):
    if wide:
        weights = f"zone,{','.join(labels)}\nQuay,{','.join(map(str, range(len(labels))))}\n"
    else:
        weights = "zone,time,weight\n" + "".join(f"Quay,{label},{at}\n" for at, label in enumerate(labels))
    scenario = load(weights)
    assert list(scenario.interval_names) == labels
    assert scenario.weights.tolist() == [list(range(len(labels)))]


@pytest.mark.parametrize(
    "labels",
    [
        ["8", "9", "10", "11"],
        ["t8", "t9", "t10"],
        ["8:00", "9:00", "10:00", "11:00"],
        ["30.12.2023", "31.12.2023", "01.01.2024"],
        ["12/31/2023", "1/1/2024", "1/2/2024"],
        ["31 Jan 2024", "1 Feb 2024"],
    ],
)
def test_rows_sorted_as_text_are_put_in_order(load, labels):
    scenario = load("time,Quay\n" + "".join(f"{label},{labels.index(label)}\n" for label in sorted(labels)))
    assert list(scenario.interval_names) == labels
    assert scenario.weights.tolist() == [list(range(len(labels)))]


@pytest.mark.parametrize("labels", [("0", "1", "2"), ("6:00", "7:00", "8:00"), ("dawn", "noon", "dusk")])
def test_a_gap_in_the_first_zone_does_not_change_the_order(load, labels):
    cells = [("Quay", labels[1]), ("Quay", labels[2]), *(("Mill", label) for label in labels)]
    weights = "zone,interval,weight\n" + "".join(f"{zone},{label},1\n" for zone, label in cells)
    scenario = load(weights, toml="[weights]\nfill = false")
    assert scenario.interval_names == labels


def test_a_day_that_runs_past_midnight_under_one_date(load):
    scenario = load(
        "date,hour,year,Quay\n2024-05-01,23:00,2024,1\n2024-05-01,0:00,2024,2\n2024-05-02,23:00,2024,3\n"
    )
    assert scenario.interval_names == ("2024-05-01 23:00", "2024-05-01 0:00", "2024-05-02 23:00")
    assert scenario.zone_names == ("Quay",)


def test_days_down_and_hours_across_with_flags(load):
    weights = "PROV;STATION;MONTH;DAY;H01;V01;H02;V02\n28;04;1;31;1;V;2;V\n28;04;2;1;3;V;4;V\n"
    scenario = load(weights)
    assert scenario.zone_names == ("04",)
    assert scenario.interval_names == ("1 31 H01", "1 31 H02", "2 1 H01", "2 1 H02")
    assert scenario.weights.tolist() == [[1, 2, 3, 4]]


def test_times_under_an_unknown_heading(load):
    scenario = load("id,Zeitpunkt,Nord,T\n1,06:00,1,2\n2,07:00,3,4\n")
    assert (scenario.zone_names, scenario.interval_names) == (("Nord", "T"), ("06:00", "07:00"))


def test_a_time_of_day_without_a_heading(load):
    scenario = load("Date,,Quay,Mill\n2024-01-01,00:00,1,2\n2024-01-01,01:00,3,4\n")
    assert scenario.interval_names == ("2024-01-01 00:00", "2024-01-01 01:00")


def test_zones_are_not_taken_for_ids_or_coordinates(load):
    assert load("time,record_id,Madrid,X,Y\n8:00,1,3,9,1\n9:00,2,4,1,7\n").zone_names == ("Madrid", "X", "Y")


def test_ids_stay_text(load):
    assert load("zone,0\n01011101,1\nNA,2\n1e3,4\n").zone_names == ("01011101", "NA", "1e3")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,234;2,5", [1.234, 2.5]),
        ("1,234;2.5", [1234, 2.5]),
        ("1.234;1.000.000", [1234, 1e6]),
    ],
)
def test_other_cells_settle_the_decimal_mark(load, cells, values):
    assert load(f"zone;0;1\nQuay;{cells}\n").weights.tolist() == [values]


@pytest.mark.parametrize(
    ("down", "across", "labels"),
    [
        ("hour", "Sat,Sun,Mon", ("Sat 0", "Sat 12", "Sun 0")),
        ("hour", "Montag,Dienstag,Mittwoch,Donnerstag,Freitag", ("Montag 0", "Montag 12", "Dienstag 0")),
    ],
)
def test_the_coarser_part_of_a_time_comes_first_also_when_it_runs_across(load, down, across, labels):
    rows = "".join(f"a,{hour}{',1' * len(across.split(','))}\n" for hour in (0, 12))
    assert load(f"zone,{down},{across}\n{rows}").interval_names[:3] == labels


@pytest.mark.parametrize(
    "reliability",
    [
        "sensor,interval,reliability\nvan,0,50%\nvan,1,0.923\n",
        "Sensor;Interval;Reliability (%)\nVAN;0;50\nVAN;1;92,3\n",
        "sensor,0,1\nvan,0.5,92.3 %\n",
        "interval,van\n1.0,0.923\n0.0,0.5\n",
    ],
)
def test_reliability_overrides_the_constant(load, reliability):
    sensors = "Name;Lifespan (Wh);Max. moves;max-switches;Reliability\nvan;3;1;2;1,000\npost;2;0;1;85%\n"
    scenario = load(sensors=sensors, reliability=reliability)
    assert scenario.reliability.tolist() == [[0.5, 0.923], [0.85, 0.85]]


def test_positions_go_by_the_column_that_names_the_zones(load):
    scenario = load(zones="id,Address,Longitude,Latitude\n1,Mill,174.5,-36.5\n2,Quay,174.75,-36.75\n")
    assert scenario.geographic
    assert scenario.positions.tolist() == [[-36.75, 174.75], [-36.5, 174.5]]
    assert load(zones="zone,x (m),y (m)\nQuay,0,0\nMill,3000,4000\n").distance(0, 1) == 5


def test_move_costs(load):
    listed = load(move_costs="from,to,cost,sensor,interval\nQuay,Mill,2,,\nQuay,Mill,3,post,1\n")
    assert listed.move_costs == {(-1, 0, 1, -1): 2, (1, 0, 1, 1): 3}
    assert load(move_costs=",Mill,Quay\nQuay,2,\nMill,0,4\n").move_costs == {
        (-1, 0, 1, -1): 2,
        (-1, 1, 0, -1): 4,
    }


def test_notes_say_what_was_understood(load, tmp_path):
    load("Station;Note;6:00;7:00\nQuay;new;1,5;2\n")
    notes = "\n".join(note for source in understand(tmp_path).sources for note in source.notes)
    for fact in ("utf-8", "semicolons", "zone from 'Station'", "'Note'"):
        assert fact in notes


def test_dates_that_were_filled_down_outlast_the_dropping_of_a_nameless_row(load):
    weights = "date,hour,zone,weight\n2026-03-02,08:00,Quay,1\n,08:00,Mill,3\n,08:00,,9\n"
    weights += ",09:00,Quay,2\n,09:00,Mill,5\n"
    scenario = load(weights, toml='[weights]\nunknown = "skip"\n')
    assert scenario.weights.tolist() == [[1, 2], [3, 5]]
