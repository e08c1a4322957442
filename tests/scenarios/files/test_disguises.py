"""Random weights, written in each layout and locale and in need of each recipe, are read back."""

import csv
import datetime as dt
import io
import random
from collections import defaultdict

import numpy as np
import pytest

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
    return lanes, 'combine = "sum"\nignore = ["Lane"]'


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
    return marked, 'missing = ["-99", "kaputt"]\nnegative = "zero"\nfill = false'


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
