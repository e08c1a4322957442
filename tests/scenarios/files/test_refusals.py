"""Bad input names its cause, and the advice that a refusal gives settles it."""

import re

import pytest

import scenarios
from scenarios import InputError
from scenarios.inputs.toml import read_toml

LONG = "zone,interval,weight\n"
FLEET = "sensor,lifespan,max_moves,max_switches"


@pytest.mark.parametrize(
    ("table", "content", "message"),
    [
        (
            "weights",
            LONG + "a,0,1\n\na,0,2\n",
            "row 4, column 'weight': '2' is a second value for 'a' at '0', after row 2",
        ),
        ("weights", LONG + "a,0,-1\n", "row 2, column 'weight': '-1' is negative"),
        ("weights", LONG + "a,0,1e999\n", "row 2, column 'weight': '1e999' is above"),
        ("weights", LONG + "a,0,#DIV/0!\n", "'#DIV/0!' is not a number"),
        ("weights", LONG + "a,0,1\na,1,2,5\n", "row 3, column '#4': '5' has no heading"),
        ("weights", LONG + 'a,0,1\n"b,0,2\nc,0,3\n', "row 3: a quotation mark is not closed"),
        ("weights", LONG + "a,1,1\na,01,2\n", "second value for 'a' at '01'"),
        ("weights", LONG + ",0,1\n", "row 2, column 'zone': the empty cell should name the zone"),
        ("weights", LONG, "no rows below the header"),
        ("weights", "", "there is no table"),
        ("weights", "zone,weight\na,1\n", "headed 'interval'"),
        ("weights", "6:00,7:00\n1,2\n3,4\n", "headed 'zone'"),
        ("weights", "a,5,3,8\nb,1,2,4\n", "headed 'zone'"),
        ("weights", "2024-01-01,5,3\n2024-01-02,1,2\n", "headed 'zone'"),
        ("weights", "hour,a,a\n0,1,2\n", "second value for 'a'"),
        ("weights", b"\xd0\xcf\x11\xe0", "not a readable workbook"),
        ("weights", b"PK\x03\x04 cut short", "not a readable workbook"),
        ("sensors", f"{FLEET},reliability\ns,1,1,1,85\n", "row 2, column 'reliability': '85' is above 1"),
        (
            "sensors",
            f"{FLEET},relaibility\ns,1,1,1,1\n",
            "'relaibility' is not known. Did you mean 'reliability'",
        ),
        (
            "sensors",
            f"{FLEET},move_cost_per_km\ns,1,1,1,2\n",
            "move_cost_per_km needs positions",
        ),
        ("sensors", f"{FLEET}\ns,1,1.5,1\n", "'1.5' is not a whole number"),
        ("sensors", f"{FLEET}\ns,80%,1,1\n", "'80%' is a percentage"),
        ("sensors", f"{FLEET}\ns,1,1,1\ns,2,1,1\n", "row 3, column 'sensor': 's' is a duplicate"),
        ("reliability", "sensor,interval,reliability\nvan,2,1\n", "'2' is an unknown interval"),
        ("zones", "zone,x,y\nQuay,0,0\nMil,1,1\n", "row 3, column 'zone': 'Mil' is an unknown zone"),
        ("zones", "zone;lat;lon\nQuay;404.238.823;3\n", "row 2, column 'lat': '404.238.823' is above 90"),
        ("move_costs", "from,to,cost,sensr\nQuay,Mill,1,van\n", "Did you mean 'sensor'"),
        ("move_costs", "from,to,cost\nQuay,Mill,1\nQuay,Mill,2\n", "is a duplicate"),
    ],
)
def test_refusal(load, table, content, message):
    with pytest.raises(InputError, match=rf"{table}\.csv.*{re.escape(message)}"):
        load(**{table: content})


def test_options(load):
    toml = '[weights]\ntotals = "keep"\norder = "file"\nignore = ["7"]\n[zones]\nunknown = "skip"\n'
    scenario = load("zone,2,1,7\nTotal,1,2,3\n", zones="zone,x,y\nb,0,0\nc,0,0\nTotal,1,2\n", toml=toml)
    assert (scenario.zone_names, scenario.interval_names) == (("Total",), ("2", "1"))
    assert scenario.positions.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[wieghts]", "Did you mean 'weights'"),
        ("[weights]\ndecimel = ','", "Did you mean 'decimal'"),
        ("[weights]\ncolumns.zone = 'Stop'", "no column 'Stop'"),
        ("[weights]\nencoding = 'klingon'", "klingon"),
        ("[weights]\nfile = 'gone.csv'", "gone.csv does not exist"),
        ('[weights]\nfile = "C:\\Users\\w.csv"', "forward slashes"),
        ('[weights]\nfile = "data\\new.csv"', "forward slashes"),
    ],
)
def test_bad_options(load, toml, message):
    with pytest.raises(InputError, match=message):
        load(toml=toml)


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_from_windows(tmp_path, encoding):
    (tmp_path / "spec.toml").write_bytes("seed = 1\r\npath = 'données\\new'\r\n".encode(encoding))
    assert read_toml(tmp_path / "spec.toml") == {"seed": 1, "path": "données\\new"}


def test_which_file_is_the_table(load, tmp_path):
    with pytest.raises(InputError, match=r"there is no weights\.csv"):
        load(weights=None)
    with pytest.raises(InputError, match=r"reliabilty\.csv would not be read"):
        load(reliabilty="sensor,0\nvan,0.5\n")
    (tmp_path / "reliabilty.csv").unlink()
    (tmp_path / "Weights.TSV").write_text("zone\t0\na\t1\n")
    with pytest.raises(InputError, match="could be the weights table"):
        load()
    with pytest.raises(InputError, match="does not exist"):
        scenarios.load(tmp_path / "gone")


def test_small_files_that_would_expand(load):
    with pytest.raises(InputError, match=r"weights\.csv.*zones x horizon is 25,000,000"):
        load(LONG + "".join(f"z{at},{at},1\n" for at in range(5000)))
    with pytest.raises(InputError, match="too large"):
        load("zone" + "," * 10_000 + "\n" + "a\n" * 10_000)


def test_a_huge_file_is_refused_unread(load, tmp_path):
    with (tmp_path / "weights.csv").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(InputError, match="too large"):
        load(weights=None)
