"""A race's outcome in words and as TOML, for the terminal and the report."""

import json
import re
from collections.abc import Mapping
from typing import Any

from scenarios.errors import counted
from sweep.analysis.statistics import ALPHA
from sweep.spec.ranges import is_range
from sweep.tuning.outcome import Estimate, Tuning


def solver_block(point: Mapping[str, Any]) -> str:
    """A solver point, a dict of `method` and `params`, as a `[[solver]]` block of TOML to paste into a spec.

    A list or a range would be read as an axis, so one that is a value goes inside a list.
    """
    settings = {"method": point["method"], **point["params"]}
    lines = [
        f"{_key(key)} = {_toml([value] if isinstance(value, list) or is_range(value) else value)}"
        for key, value in settings.items()
        if value is not None
    ]
    return "\n".join(["[[solver]]", *lines])


def verdict(found: Tuning) -> str:
    """The sentences that say how many points raced, how many were dropped and how sure the winner is."""
    tied = len(found.survivors) - 1
    added = f", and {found.added:,} more sampled near the best," * bool(found.added)
    dropped = found.points + found.added - len(found.survivors)
    sentences = [
        f"{counted(found.points, 'point')}{added} raced in {counted(found.runs, 'run')}: "
        f"{found.runs / found.runs_in_full:.0%} of the spec's {found.runs_in_full:,}.",
        f"{dropped:,} dropped as worse than a leader, with {1 - ALPHA:.0%} confidence for all together.",
    ]
    if tied:
        sentences.append(f"The race cannot tell the winner from {counted(tied, 'other survivor')}.")
    if behind := sum(point["runs"] < found.survivors[0]["runs"] for point in found.survivors):
        sentences.append(
            f"Of these, {behind:,} fell behind and got fewer runs; a larger budget tests them further."
        )
    return " ".join(sentences)


def held_out_figures(found: Tuning) -> list[str]:
    """The lines that give the winner's figures on the held-out runs, or one that says there are none."""
    if found.coverage is None:
        return ["The spec has too few cases to hold any out, so there is no fair figure for the winner."]
    lines = [
        f"On {counted(found.held_out, 'held-out run')}, which had no part in the choice, the winner has",
        f"a mean coverage of {_shown(found.coverage, ',.6g')}",
    ]
    if found.share_of_bound:
        lines.append(f"{_shown(found.share_of_bound, '.1%')} of the proven bound")
    if found.lead:
        lines.append(f"a lead of {_shown(found.lead, '+z.2%')} over the runner-up")
    return lines


def _shown(estimate: Estimate, style: str) -> str:
    """An estimate as `mean (low to high)` in the format `style`. A missing or empty interval is left out."""
    interval = (
        ""
        if estimate.low in (None, estimate.high)
        else f" ({estimate.low:{style}} to {estimate.high:{style}})"
    )
    return f"{estimate.mean:{style}}{interval}"


def _key(key: str) -> str:
    """A key as TOML, in quotes unless it may be bare."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
