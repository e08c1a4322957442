"""A long export of 5 million rows, filtered and binned, beside the same steps in plain pandas."""

import importlib
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import ROUNDS, header, in_fresh_process, memory_mb, ratios, row, spread

SITES = 100
TIMES = 25_000
PARAMETERS = ("no2", "o3")
RECIPE = '[weights]\nwhere = { Parameter = "no2" }\nevery = "1h"\ncombine = "mean"\n'
ENGINES = ("c", "pyarrow")


def main() -> None:
    header("values", "reader", "seconds", "peak MB", "against the faster pandas", "against the leaner pandas")
    for values, decimals in (("two decimals", 2), ("all different", 12)):
        seconds, peaks = _compare(decimals)
        for at, name in enumerate(("`scenarios.load`", *(f"pandas, `{engine}`" for engine in ENGINES))):
            against = (ratios(figures[:, at], figures[:, 1:].min(axis=1)) for figures in (seconds, peaks))
            row(values, name, *map(spread, (seconds[:, at], peaks[:, at], *against)))


def _compare(decimals: int) -> list[np.ndarray]:
    """Seconds and peak memory, each as rounds x readers."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        in_fresh_process(_write, folder, decimals)
        readers = ("ours", *ENGINES)
        rounds = [[in_fresh_process(_measure, reader, folder) for reader in readers] for _ in range(ROUNDS)]
    for ours, *peers in rounds:
        for peer in peers:
            np.testing.assert_allclose(ours[2], peer[2])
    return [np.array([[run[at] for run in runs] for runs in rounds]) for at in (0, 1)]


def _write(folder: Path, decimals: int) -> None:
    import pandas as pd

    sites = [f"Site {number:03}" for number in range(SITES)]
    times = pd.date_range("2024-01-01", periods=TIMES, freq="15min").astype(str)
    index = pd.MultiIndex.from_product([sites, times, PARAMETERS], names=["Site", "Time", "Parameter"])
    values = np.random.default_rng(0).gamma(2, 15, len(index)).round(decimals)
    pd.DataFrame({"Value": values}, index).to_csv(folder / "weights.csv")
    (folder / "sensors.csv").write_text("sensor,lifespan,max_moves,max_switches\nvan,24,1,2\n")
    (folder / "scenario.toml").write_text(RECIPE)


def _measure(reader: str, folder: Path) -> tuple[float, float, np.ndarray]:
    """Neither side is charged for importing the libraries, in time or in memory."""
    for library in ("pandas", "pyarrow.csv", "scenarios"):
        importlib.import_module(library)
    loaded = memory_mb("VmRSS")
    started = time.perf_counter()
    weights = _ours(folder) if reader == "ours" else _pandas(folder, reader)
    return time.perf_counter() - started, memory_mb() - loaded, weights


def _ours(folder: Path) -> np.ndarray:
    import scenarios

    return scenarios.load(folder).weights


def _pandas(folder: Path, engine: str) -> np.ndarray:
    """With the columns' types given, and each distinct time parsed once."""
    import pandas as pd

    names = ("Site", "Parameter", "Time") if engine == "c" else ("Site", "Parameter")
    rows = pd.read_csv(folder / "weights.csv", engine=engine, dtype=dict.fromkeys(names, "category"))
    rows = rows[rows["Parameter"] == "no2"]
    if engine == "c":
        hours = pd.to_datetime(rows["Time"].cat.categories).floor("1h")[rows["Time"].cat.codes]
    else:
        hours = rows["Time"].dt.floor("1h")
    return rows.groupby(["Site", hours], observed=True)["Value"].mean().unstack().to_numpy()
