"""Random weights, written in each layout and locale and in need of each recipe, are read back."""

import csv
import datetime as dt
import io
import random
import re
from collections import defaultdict

import numpy as np
import pytest

from scenarios import InputError
from tests.scenarios.files.offers import readings

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.InputWarning")

ZONES = ("Quay", "Café, Nord", "007")
HOUR, QUARTER = dt.timedelta(hours=1), dt.timedelta(minutes=15)
FRENCH = {1: "janv.", 2: "févr.", 3: "mars", 12: "déc."}
GERMAN = {1: "Januar", 2: "Februar", 3: "März", 12: "Dezember"}
# Delimiter, decimal mark, encoding, date.
LOCALES = [
    (",", ".", "utf-8", "{:%Y-%m-%d}".format),
    (",", ".", "utf-8-sig", "{:%m/%d/%Y}".format),
    (";", ",", "cp1252", "{:%d.%m.%Y}".format),
    ("\t", ",", "utf-16", lambda day: f"{day.day} {FRENCH[day.month]} {day.year}"),
    (";", ",", "utf-8", lambda day: f"{day.day}. {GERMAN[day.month]} {day.year}"),
]


# Each takes records of (zone, time, kind, value), and gives the records to write and the keys that undo it.
def plain(records, rng):
    return records, ""


def among_others(records, rng):
    others = [(zone, time, "b", rng.randrange(99)) for zone, time, _, _ in records]
    return records + others, 'where = { Lane = "a" }'


def in_two_lanes(records, rng):
    shares = (("a", 0.25), ("b", 0.75))
    lanes = [(zone, time, kind, share * value) for zone, time, _, value in records for kind, share in shares]
    return lanes, 'combine = "sum"'


def in_quarters(records, rng):
    quarters = [
        (z, time + at * QUARTER, kind, value * at / 2) for z, time, kind, value in records for at in (1, 3)
    ]
    return quarters, 'every = "1h"\ncombine = "mean"'


def with_peaks(records, rng):
    lower = [(zone, time + QUARTER, kind, value // 2) for zone, time, kind, value in records]
    return records + lower, 'every = "1h"\ncombine = "max"'


def with_markers(records, rng):
    marked = [(*keys, value or rng.choice([-99, -99.0, "kaputt", -0.5])) for *keys, value in records]
    return marked, 'missing = ["-99", "kaputt"]\nnegative = "zero"'


def with_margins(records, rng):
    start, end = records[0][1], records[-1][1] + HOUR
    margins = [(zone, time, "a", 5) for zone in ZONES for time in (start - HOUR, end)]
    return records + margins, f'start = "{start}"\nend = {end.isoformat()}'


def twice(records, rng):
    return records, 'copies = "drop"'


def over_three_weeks(records, rng):
    shifts = [(dt.timedelta(weeks=week), share) for week, share in enumerate((0.5, 1.5, 1))]
    weeks = [
        (z, time + shift, kind, value * share) for z, time, kind, value in records for shift, share in shifts
    ]
    return weeks, 'fold = "week"'


# Each says which of zone, date and hour go down the rows, under which headings, and which go across.
LAYOUTS = {
    "long": ({"Site": "{zone}", "Time": "{date} {hour}"}, "Value"),
    "long, in parts": ({"Hour": "{hour}", "Station": "{zone}", "Date": "{date}"}, "Count"),
    "time in rows": ({"Timestamp": "{date} {hour}"}, "{zone}"),
    "time in columns": ({"Site": "{zone}"}, "{date} {hour}"),
    "days down, hours across": ({"Site": "{zone}", "Date": "{date}"}, "{hour}"),
    "hours down, days across": ({"Site": "{zone}", "Hour": "{hour}"}, "{date}"),
    "two rows of headings": ({"Site": "{zone}"}, "{date}\n{hour}"),
}


def table(records, layout, locale):
    down, across = LAYOUTS[layout]
    _, mark, _, date = locale
    rows = defaultdict(dict)
    for zone, time, kind, value in sorted(records, key=lambda record: record[1]):
        parts = {"zone": zone, "date": date(time), "hour": f"{time:%H:%M}"}
        key = (*(cell.format(**parts) for cell in down.values()), kind)
        rows[key][across.format(**parts)] = str(value).replace(".", mark)
    headings = list(dict.fromkeys(heading for cells in rows.values() for heading in cells))
    headings = sorted(headings) if across == "{hour}" else headings
    header = [[*down, "Lane", *headings]]
    if "\n" in across:
        days, hours = zip(*(heading.split("\n") for heading in headings), strict=True)
        merged = [day * (day != before) for day, before in zip(days, ("", *days), strict=False)]
        header = [["", "", *merged], [*down, "Lane", *hours]]
    return header, [[*key, *(cells.get(heading, "") for heading in headings)] for key, cells in rows.items()]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "disguise",
    [
        plain,
        among_others,
        in_two_lanes,
        in_quarters,
        with_peaks,
        with_markers,
        with_margins,
        twice,
        over_three_weeks,
    ],
)
def test_weights_come_back(load, layout, disguise):
    rng = random.Random(f"{layout} {disguise.__name__}")
    for locale in LOCALES:
        monday = rng.choice([dt.datetime(2023, 12, 18), dt.datetime(2024, 1, 29), dt.datetime(2024, 2, 26)])
        weights = [[rng.choice([0, rng.randrange(4, 9000, 4) / 2]) for _ in range(48)] for _ in ZONES]
        records = [
            (z, monday + at * HOUR, "a", w[at])
            for z, w in zip(ZONES, weights, strict=True)
            for at in range(48)
        ]
        records, recipe = disguise(records, rng)
        header, rows = table(records, layout, locale)
        rows *= 2 if disguise is twice else 1
        rng.shuffle(rows)
        csv.writer(text := io.StringIO(), delimiter=locale[0]).writerows(header + rows)
        recipe += "\nheader_row = [1, 2]" * (len(header) == 2)

        scenario = load(text.getvalue().encode(locale[2]), toml=f"[weights]\n{recipe}")
        read = scenario.weights[[scenario.zone_names.index(zone) for zone in ZONES]]
        np.testing.assert_allclose(read, weights, err_msg=text.getvalue()[:300])
        assert scenario.zones == len(ZONES)


# Each gives a cell from the row's number, its zone's number and a random stream.
BYSTANDERS = {
    "row number": lambda row, zone, rng: row + 1,
    "long id": lambda row, zone, rng: 31_000_000 + rng.randrange(10**6) * 50 + row % 50,
    "text id": lambda row, zone, rng: f"r-{row:x}q",
    "id of the zone": lambda row, zone, rng: 200_004_711 + 7 * zone,
    "text code": lambda row, zone, rng: rng.choice(["dry", "wet", "icy"]),
    "constant text": lambda row, zone, rng: "people",
    "code": lambda row, zone, rng: rng.choice([2404, 5400, 7000]),
    "constant": lambda row, zone, rng: 4,
}


@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if layout != "two rows of headings"])
@pytest.mark.parametrize("seed", range(25))
def test_under_nonsense_headings_and_beside_other_columns_no_other_weights_come(load, layout, seed, recwarn):
    rng = random.Random(f"{layout} {seed}")
    zones = rng.choice([ZONES, ("7101", "7108", "7115"), [f"Street {name}" for name in "ABCDEFGHIJKL"]])
    weights = [[rng.randrange(900) for _ in range(48)] for _ in zones]
    monday = dt.datetime(2024, 2, 26)
    records = [
        (z, monday + at * HOUR, "a", w[at]) for z, w in zip(zones, weights, strict=True) for at in range(48)
    ]
    locale = rng.choice(LOCALES[:3])
    (header,), rows = table(records, layout, locale)
    down, across = LAYOUTS[layout]
    for at in [*range(len(down) + 1), *[len(down) + 1] * ("{" not in across)]:
        header[at] = "".join(rng.choices("bdfgkpqvwxz", k=7))
    for name in rng.sample(list(BYSTANDERS), rng.randrange(4)):
        at = rng.randrange(len(down) + 2) if "{" in across else rng.randrange(len(header) + 1)
        header.insert(at, "".join(rng.choices("bdfgkpqvwxz", k=7)))
        for number, row in enumerate(rows):
            zone = next(
                (zones.index(cell) for cell in row[:6] if cell in zones and "{zone}" in down.values()), 0
            )
            row.insert(at, BYSTANDERS[name](number, zone, rng))
    csv.writer(text := io.StringIO(), delimiter=locale[0]).writerows([header, *rows])

    def is_right(recipe=""):
        return (
            load(text.getvalue().encode(locale[2]), toml=f"[weights]\n{recipe}").weights.tolist() == weights
        )

    try:
        if is_right():
            return
        # In a wide table a zone's weights can be a constant or a few values, so those get only a warning.
        message = next(str(found.message) for found in recwarn if "may hold a constant" in str(found.message))
        recipes = re.findall(r"may hold a constant.*\n.*\n(.*)", message)
    except InputError as refusal:
        message = str(refusal)
        recipes = [lines for _, lines in readings(message)][:3]
    assert any(map(is_right, recipes)), f"{text.getvalue()[:300]}\n{message}"
