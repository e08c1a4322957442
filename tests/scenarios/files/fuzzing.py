"""Mangled tables, recipes, workbooks and GeoJSON files must each be read or refused.

python -m tests.scenarios.files.fuzzing COUNT [FIRST_SEED]
"""

import collections
import datetime as dt
import io
import json
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl

import scenarios

MEMORY_BYTES, SECONDS_EACH = 3 * 2**30, 20
HOURS = [f"2024-10-{day} {hour:02}:00" for day in (26, 27) for hour in (0, 1, 2, 12)]
WEIGHTS = [
    "Site,Time,Parameter,Lane,Value,lat,lon\n"
    + "".join(
        f"{site},{time},{parameter},1,{7 * at % 11}.5,{ord(site[0]) / 2},4.25\n"
        for site in ("Quay", "Mill")
        for at, time in enumerate(HOURS)
        for parameter in ("no2", "o3")
    ),
    "zone,interval,weight\nQuay,6:00,1\nQuay,7:00,2.5\nMill,6:00,3\nMill,7:00,4\n",
    ",Time,Temp (°C),Quay,Quay IN,Quay OUT,Mill,Total\n"
    + "".join(f"{at},{time},-2,{3 * at},{at},{2 * at},5,{3 * at + 5}\n" for at, time in enumerate(HOURS)),
    "Title\n\nSite;Monat;2023;2024\nQuay;März;1,5;2\nQuay;Mai;1.234;-99\nMill;März;3;4\nMill;Mai;5;6\n",
    "Site,year,month,day,H01,H02,H23,H24\nQuay,2024,2,28,1,2,3,4\nQuay,2024,2,29,5,6,7,8\nMill,2024,3,1,1,1,1,1\n",
    "Site,hour,Sat,Sun,Mon\nQuay,22,1,2,3\nQuay,23,4,5,6\nQuay,0,7,8,9\nMill,22,1,1,1\n",
    "Time,Quay,,Mill,\n,IN,OUT,IN,OUT\n01/02/2024 23:00,1,2,3,4\n01/02/2024 24:00,5,6,7,8\n",
    "Event,Time,x,y\n1,2024-10-27T02:10+02:00,0,1\n2,2024-10-27T02:20+01:00,3,1.5\n3,2024-11-09T14:00Z,0,1\n",
]
# For each table, keys with which it loads, so that the damage is met by the later steps too.
RECIPES = [
    {"where": '{ Parameter = "no2" }'},
    {},
    {"ignore": '["Temp (°C)"]'},
    {"missing": "-99", "fill": "true", "columns.interval": '"Monat"'},
    {"fill": "false"},
    {"fill": "true"},
    {"header_row": "[1, 2]", "dates": '"day first"'},
    {"grid_km": "1", "combine": '"count"', "every": '"1d"'},
]
RING = [[4, 50], [5, 50], [5, 51], [4, 50]]
SHAPES = {"Quay": ("Point", [4.5, 50.5]), "Mill": ("MultiPolygon", [[RING, RING[::-1]], [RING]])}
FEATURES = [
    {"type": "Feature", "properties": {"name": name}, "geometry": {"type": kind, "coordinates": points}}
    for name, (kind, points) in SHAPES.items()
]
OTHERS = {
    "sensors.csv": "sensor,lifespan,max_moves,max_switches,reliability,note\ns,2,1,1,85%,Quay\n",
    "reliability.csv": "sensor,6:00,7:00\ns,0.5,1\n",
    "zones.csv": "zone,lat,lon\nQuay,1,2\nMill,3,4\n",
    "zones.geojson": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    "move_costs.csv": "from,to,cost,interval\nQuay,Mill,1,6:00\n",
    "plan.csv": "sensor,interval,zone,state\ns,6:00,Quay,on\n",
}
KEYS = {
    "time_format": ['"%Y-%m-%d %H:%M"', '"%H:%M"', '"%Y%Y"', '"%"'],
    "where": ['{ Parameter = "no2" }', "{ Lane = [1, true] }", '{ Site = "Quay" }', "{ Time = 2024-10-26 }"],
    "missing": ['["-99", "x"]', "[0, 1.5]", '""'],
    "negative": ['"zero"', '"missing"'],
    "start": ['"2024-10-26 01:00"', "2024-02-29", '"6:30"', "23", '"0001-01-01"', "2024-10-27T00:30:00Z"],
    "end": ['"2024-10-27"', "07:00:00", '"9999-12-31 24:00"', '"Mon"', '"01/02/2025"'],
    "every": ['"1s"', '"15min"', '"7h"', '"1h"', '"1d"', '"1w"', '"99999w"'],
    "grid_km": ["0.001", "1", "10000"],
    "combine": ['"sum"', '"mean"', '"max"', '"count"'],
    "fold": ['"day"', '"week"', '"year"'],
    "fill": ["true"],
    "smooth": ["true"],
    "unknown": ['"skip"'],
    "copies": ['"drop"', '"keep"'],
    "header_row": ["[1, 2]", "2", "[1, 3]"],
    "layout": ['"long"', '"time in rows"', '"time in columns"'],
    "columns.zone": ['"Site"', '"#1"', '["Site", "Lane"]'],
    "columns.interval": ['"Time"', '["Time", "Site"]', '"hour"'],
    "columns.weight": ['"Value"', '["Quay", "Mill"]', '["Value", "lat"]'],
    "columns.lat": ['"Value"', '"y"'],
    "ignore": ['["Site"]', '["Time"]', '["Site", "hour", "Sat", "Sun", "Mon"]'],
    "order": ['"file"'],
    "verbatim": ["true"],
    "positions": ["true", "false"],
    "totals": ['"keep"'],
    "dates": ['"month first"'],
    "decimal": ['","'],
}
CAMPAIGNS = [
    "start = 2028-02-27\nend = 2028-03-03",
    'start = 2027-12-31T22:30:00\nend = 2028-01-09\nevery = "7h"',
    'start = 0001-01-01\nend = 9999-12-31\nevery = "99999w"',
]
DEBRIS = [
    *(",", ";", "\n", "\r", '"', "\0", " ", "-", ".", ":", "[", "]", "{", "}", "=", "\\", "é", "²", "٣", ""),
    *("Total", "Both", "date", "hour", "zone", "lat", "null", "nan", "inf", "true", "NaN", "Infinity"),
    *("0", "-1", "24", "99", "1,234", "1e308", "1e999", "9" * 30, "20240230", "45000.5", "24:00", "99:99"),
    *("0001-01-01", "9999-12-31 47:00", "+14:00", "janv.", "Sun", "[[]]", "{}", "Quay"),
]


@cache
def workbook():
    book = openpyxl.Workbook()
    for row in (["date", "hour", "Quay"], [dt.date(2024, 1, 2), dt.time(6), 1], [None, dt.time(7), 2.5]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def mangled(text, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        pieces = rng.choice((re.split(r'([,;\n"\[\]])', text), text.splitlines(keepends=True), list(text)))
        pieces = pieces or [""]
        at, other = rng.randrange(len(pieces)), rng.randrange(len(pieces))
        match rng.randrange(6):
            case 0:
                pieces[at], pieces[other] = pieces[other], pieces[at]
            case 1:
                pieces[at] *= rng.choice((0, 2, 50))
            case 2:
                pieces = [rng.choice(DEBRIS) if piece == pieces[at] else piece for piece in pieces]
            case _:
                pieces[at] = rng.choice(DEBRIS)
        text = "".join(pieces)
    return text


def write_case(seed, folder):
    rng = random.Random(seed)
    weights, keys = rng.choice(list(zip(WEIGHTS, RECIPES, strict=True)))
    more = rng.sample(rng.choice((list(KEYS), ["every", "fold", "negative"])), rng.choice((0, 0, 1, 1, 2, 3)))
    keys = keys | {key: rng.choice(KEYS[key]) for key in ["combine"] * rng.randrange(2) + more}
    recipe = "[weights]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
    recipe += f"[campaign]\n{rng.choice(CAMPAIGNS)}\n" * (rng.random() < 0.15)
    files = {"weights.csv": weights, "scenario.toml": recipe, "sensors.csv": OTHERS["sensors.csv"]}
    victim = rng.choice(
        ["weights.csv"] * 8 + ["scenario.toml", "zones.geojson"] * 2 + [*OTHERS, "book", None]
    )
    if victim in OTHERS:
        files |= {"weights.csv": WEIGHTS[1], "scenario.toml": "", victim: OTHERS[victim]}
    if victim in files:
        files[victim] = mangled(files[victim], rng)
    for name, text in files.items():
        encoding = rng.choice(["utf-8"] * 20 + ["utf-16", "cp1252"])
        (folder / name).write_bytes(text.encode(encoding, "replace"))
    if victim == "book":
        (folder / "scenario.toml").unlink()
        with zipfile.ZipFile(folder / "weights.csv", "w") as archive:
            for name, xml in workbook().items():
                archive.writestr(name, mangled(xml, rng) if "sheet1" in name else xml)


def outcome(seed):
    """Whether the case is read or refused. Anything else, even a warning from NumPy, is a fault."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", scenarios.InputWarning)
        write_case(seed, folder := Path(scratch))
        try:
            scenario = scenarios.load(folder)
            if (folder / "plan.csv").exists():
                scenarios.read_plan(scenario, folder / "plan.csv")
        except scenarios.InputError as error:
            assert str(folder) in str(error), "a refusal names its file"
            return "refused"
    assert np.isfinite(scenario.weights).all()
    return "read"


def main(count, first=0):
    def give_up(*_):
        raise KeyboardInterrupt(f"no answer in {SECONDS_EACH} s")  # No reader catches this one.

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGALRM, give_up)
    counts, slowest = collections.Counter(), 0.0
    for seed in range(first, first + count):
        signal.alarm(SECONDS_EACH)
        started = time.monotonic()
        try:
            counts[outcome(seed)] += 1
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, KeyboardInterrupt) and not error.args:
                raise
            counts["faults"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(f"seed {seed}: {error!r:.200} at {place.filename}:{place.lineno}", flush=True)
        slowest = max(slowest, time.monotonic() - started)
    signal.alarm(0)
    print(
        *(f"{counts[kind]:,} {kind}," for kind in ("read", "refused", "faults")), f"slowest {slowest:.1f} s"
    )
    return bool(counts["faults"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
