"""Every reading that a refusal offers is followed here, and must give what it promises."""

import pickle
import re

import pytest

from scenarios import InputError
from tests.scenarios.files.offers import readings

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.InputWarning")


def long(heading, kinds, value="Value"):
    """Two sites and two hours, in which the kinds have the values 1, 2 and so on."""
    keys = [f"{site},2024-03-04 0{hour}:00" for site in ("Quay", "Mill") for hour in (0, 1)]
    rows = (f"{key},{kind},{at}\n" for key in keys for at, kind in enumerate(kinds, start=1))
    return f"Site,Time,{heading},{value}\n" + "".join(rows)


EVENTS = """observationID,deploymentID,eventStart,observationLevel,sex,count
a1,north,2024-05-01T02:57:37Z,event,male,1
a2,north,2024-05-01T02:57:37Z,event,female,2
a3,north,2024-05-01T02:57:37Z,media,male,1
a4,north,2024-05-01T02:57:39Z,media,female,2
a5,south,2024-05-03T11:00:00Z,event,male,4
a6,south,2024-05-04T17:20:00Z,event,male,1
a7,south,2024-05-10T09:10:00Z,event,male,1
"""
WEEKS = "SITE_ID,MONTHS,YEARS,HOURS,SATURDAY,SUNDAY\n9,May,2016,0,1,2\n9,May,2016,1,3,4\n9,June,2016,0,3,4\n"


@pytest.mark.parametrize(
    ("weights", "names", "likeliest"),
    [
        (long("Parameter", ["no2", "o3"]), "'Parameter' tells such rows apart", [2, 2, 4]),
        (long("Richtung", ["Ost", "West"]), "row 3: 'Quay', '2024-03-04 00:00', 'West', '2'", [2, 2, 12]),
        (long("Direction", ["N", "S", "Both"]), "'Direction'", [2, 2, 12]),
        (long("POC", [1, 3]), "'POC'", [2, 2, 6]),
        (long("Say \x7f'hi'", ["a\\", "b"]), "hi", [2, 2, 12]),
        ("date,lane,a,b\n2024-03-04,1,5,6\n2024-03-04,2,7,9\n", "'lane'", [2, 1, 27]),
        (",date,a,b\n0,2024-03-04,1,2\n1,2024-03-04,1,2\n2,2024-03-04,1,2\n", "exact copy", [2, 1, 3]),
        ("time,a\n2024-10-27 01:00,1\n2024-10-27 01:00,2\n", "clocks go back", [1, 1, 3]),
        ("hour,a,b\n0,-99,1\n1,kaputt,2\n2,5,3\n", "'kaputt' is not a number", [2, 3, 11]),
        ("hour,a\n0,-0.2\n1,4\n", "is negative", [1, 2, 4]),
        ("time,Quay,,Mill,\n,in,out,in,out\n8:00,1,2,3,4\n", "heading", [4, 1, 10]),
        ("Site,Time,Kind\na,8:00,fox\nb,8:00,fox\n", "no column 'weight'", [2, 1, 2]),
        ("time,lat,lon,value\n0,50,4,1\n0,51,4,2\n1,51,4,5\n", "grid_km", [2, 2, 8]),
        ("Time,lat,lon\n8:00,50,4\n9:00,51,4\n", "no column holds numbers", [2, 2, 2]),
        ("Site,Time,IN,OUT\na,8:00,1,2\nb,8:00,3,5\n", "could be the weight", [2, 1, 11]),
        ("Site,Time,IN,OUT,Total\na,8:00,1,2,3\nb,8:00,3,5,8\n", "could be the weight", [2, 1, 11]),
        ("site,time,AQI_VALUE,PM2.5\na,0,9,1.5\na,1,9,2\na,2,12,3\na,3,9,1\n", "the weight", [1, 4, 7.5]),
        (EVENTS, "could be the zone", [2, 10, 9]),
        (WEEKS, "a week of hours for each 'MONTHS'", [1, 4, 12]),
    ],
)
def test_each_offer_gives_its_figures(load, weights, names, likeliest):
    with pytest.raises(InputError, match=re.escape(names)) as refusal:
        load(weights)
    offered = list(readings(str(refusal.value)))
    assert offered[0][0] == likeliest, refusal.value
    for figures, lines in offered:
        scenario = load(weights, toml=f"[weights]\n{lines}")
        assert [scenario.zones, scenario.horizon, scenario.weights.sum()] == pytest.approx(figures)


def test_advice_keeps_the_conditions_that_are_there(load):
    with pytest.raises(InputError, match=re.escape('where = { Site = "Quay", Parameter = "no2" }')):
        load(long("Parameter", ["no2", "o3"]), toml='[weights]\nwhere = { Site = "Quay" }')


def test_a_text_that_holds_a_value_is_not_offered_as_missing_nor_its_zone_given_up(load):
    with pytest.raises(InputError, match=r"'<0\.5' is not a number, as the weight must be\.$"):
        load("hour,a,b\n0,<0.5,1\n1,2,1\n2,2,1\n3,2,1\n")


def test_a_refusal_can_leave_its_process(load):
    with pytest.raises(InputError) as refusal:
        load(long("POC", [1, 3]))
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
