"""The data page's recipes give what it says, and what plain pandas gives."""

import re

import pandas as pd
import pytest

from tests.commands import ROOT

PAGE = (ROOT / "docs" / "data.md").read_text()
SECTION = (
    r"\]\(\.\./(examples/exports/{}\.csv)\).*?```text\n(.*?)```.*?```toml\n(.*?)```.*?(\d+) zones and (\d+)"
)


def counter(rows):
    return (
        rows[["Quay", "Mill Lane"]].where(lambda counts: counts >= 0).groupby(rows.index % 168).mean().sum()
    )


def air_quality(rows):
    rows = rows.query("Parameter == 'no2'")
    return rows["Value"].clip(lower=0).groupby([rows["Site Name"], rows["Date"]]).mean()


def sightings(rows):
    quarters = pd.to_datetime(rows.query("Species != 'dog'")["Time"]).dt.floor("6h")
    repeats = pd.date_range(quarters.min(), quarters.max(), freq="6h").hour.value_counts()
    return quarters.dt.hour.value_counts() / repeats


@pytest.mark.parametrize("in_pandas", [counter, air_quality, sightings])
def test_recipes(load, in_pandas):
    found = re.search(SECTION.format(in_pandas.__name__.replace("_", "-")), PAGE, re.S)
    path, excerpt, recipe, zones, intervals = found.groups()
    assert (ROOT / path).read_text().startswith(excerpt)
    scenario = load((ROOT / path).read_bytes(), toml=recipe)
    assert (scenario.zones, scenario.horizon) == (int(zones), int(intervals))
    assert scenario.weights.sum() == pytest.approx(in_pandas(pd.read_csv(ROOT / path)).sum())


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), made := {})
    assert (made["scenario"].zone_names, made["scenario"].weights.tolist()) == (
        ("Mill", "Quay"),
        [[0, 1], [1, 1]],
    )
