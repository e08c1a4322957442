"""Random scenarios in random dialects and layouts come back the same, or are refused as ambiguous."""

import csv
import datetime as dt
import io
import random

import numpy as np
import openpyxl
import pytest

import scenarios

NAMES = [
    "Quay",
    "Café, Nord",
    "007",
    "Mill; East",
    'The "Arms"',
    "Somme",
    "Öresund",
    "Hôtel de Ville",
    "NA",
    "May",
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y/%m/%d", "%d/%m/%y", "%y-%m-%d"]
AROUND = [[], [["Counts of 2024"]], [["City of Harbour"], [], ["Counts, by site"], []]]


def weights_table(rng, zones, labels, cells):
    """Rows in one of the three layouts, in any order, perhaps with a note and a constant."""
    zone, time = rng.choice(["zone", "Station", "SITE NAME"]), rng.choice(["time", "Date", " timestamp"])
    layout = rng.randrange(3)
    if layout == 0:
        header = [zone, time, rng.choice(["weight", "Value"])]
        rows = [
            [z, t, cell]
            for z, own in zip(zones, cells, strict=True)
            for t, cell in zip(labels, own, strict=True)
        ]
    elif layout == 1:
        header, rows = [zone, *labels], [[z, *own] for z, own in zip(zones, cells, strict=True)]
    else:
        header, rows = [time, *zones], [list(row) for row in zip(labels, *cells, strict=True)]
    rng.shuffle(rows)
    for heading, texts in rng.sample([("Note", ["", "", "checked"]), ("Source", ["city"])], rng.randrange(3)):
        at = rng.randrange(1, len(header) + 1)
        header.insert(at, heading)
        for row in rows:
            row.insert(at, rng.choice(texts))
    rows.insert(rng.randrange(len(rows) + 1), [])
    return [*rng.choice(AROUND), header, *rows]


@pytest.mark.parametrize("seed", range(20))
def test_the_same_scenario_or_a_refusal_of_an_ambiguous_one(tmp_path, seed):
    rng = random.Random(seed)
    for trial in range(30):
        (folder := tmp_path / str(trial)).mkdir()
        zones = rng.sample(NAMES, rng.randint(2, 5))
        start = dt.datetime(rng.choice([1999, 2024]), rng.randint(1, 12), rng.randint(1, 28))
        step = dt.timedelta(hours=rng.choice([6, 24]))
        times = [start + at * step for at in range(rng.randint(3, 20))]
        decimals, scale = rng.choice([0, 1, 2, 3]), rng.choice([90, 900, 90_000])
        weights = np.round([[rng.uniform(1, scale) for _ in times] for _ in zones], decimals)
        fleet = [
            ["Sensor", "Lifespan", "max moves", "reliability"],
            ["van", 12.5, 2, 0.95],
            ["post", "", 0, 1],
        ]

        delimiter, mark, date = rng.choice(",;\t|"), rng.choice(".,"), rng.choice(DATES)
        group = rng.choice(["", "", " ", "," if mark == "." else "."])
        if is_workbook := rng.random() < 0.15:
            labels, cells = times, weights.tolist()
        else:
            labels = [time.strftime(date + " %H:%M" * (not step.days)) for time in times]
            spelling = str.maketrans({",": group, ".": mark})
            cells = [[f"{weight:,.{decimals}f}".translate(spelling) for weight in own] for own in weights]
            fleet = [[str(cell).replace(".", mark) for cell in row] for row in fleet]
        # Between commas the custom of a decimal point decides, as the data page says.
        marks = {mark} if decimals == 3 else {group} if decimals == 0 else set()
        is_unclear = bool(marks & set(".,")) and not is_workbook
        if is_unclear and delimiter == mark == ",":
            continue
        is_unclear |= not is_workbook and (
            "%y" in date or (date[:2] + date[3:5] in ("%d%m", "%m%d") and max(t.day for t in times) < 13)
        )

        for name, rows in (("weights", weights_table(rng, zones, labels, cells)), ("sensors", fleet)):
            if is_workbook:
                book = openpyxl.Workbook()
                for row in rows:
                    book.active.append(row)
                book.save(folder / f"{name}.xlsx")
                continue
            quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
            dialect = {
                "delimiter": delimiter,
                "quoting": quoting,
                "lineterminator": rng.choice(["\n", "\r\n", "\r"]),
            }
            csv.writer(text := io.StringIO(), **dialect).writerows(rows)
            encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
            (folder / f"{name}.csv").write_bytes(text.getvalue().encode(encoding))
        try:
            scenario = scenarios.load(folder)
        except scenarios.InputError as refusal:
            assert is_unclear and ("decimal" in str(refusal) or "dates =" in str(refusal)), (trial, refusal)
            continue
        read = dict(zip(scenario.zone_names, scenario.weights.tolist(), strict=True))
        assert read == dict(zip(zones, weights.tolist(), strict=True)), trial
        assert (scenario.lifespan.tolist(), scenario.reliability[:, 0].tolist()) == (
            [12.5, np.inf],
            [0.95, 1],
        )
