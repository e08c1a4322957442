"""Fresh processes, spreads and tables."""

import multiprocessing
import os
import re
import statistics
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

Answer = TypeVar("Answer")

ROUNDS = int(os.environ.get("ROUNDS", "2"))
Size = tuple[int, int, int]


def in_fresh_process(function: Callable[..., Answer], *arguments: Any) -> Answer:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def memory_mb(kind: str = "VmHWM", process: int | str = "self") -> float:
    """Linux's peak (VmHWM) or present (VmRSS) resident memory; 0 for a process that has ended."""
    found = re.search(rf"{kind}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def spread(values: Iterable[float], style: str = "") -> str:
    """The median, and the range in brackets."""
    ordered = sorted(values)
    middle, low, high = (shown(x, style) for x in (statistics.median(ordered), ordered[0], ordered[-1]))
    return middle if low == high else f"{middle} ({low} to {high})"


def ratios(above: Iterable[float], below: Iterable[float]) -> list[float]:
    return [one / other for one, other in zip(above, below, strict=True)]


def shown(value: float, style: str = "") -> str:
    return format(value, style) if style else f"{float(f'{value:.3g}'):,.10g}"


def size_name(size: Size) -> str:
    return "x".join(map(str, size))


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)
