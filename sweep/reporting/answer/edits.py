"""What the last edit of each user's solver gained."""

from collections.abc import Iterator
from typing import Any

from scenarios.errors import counted
from sweep.analysis.edits import edit_gains
from sweep.analysis.statistics import ALPHA, FEWEST_INSTANCES, ROUNDING
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Table

_NOTE = (
    "Each run is paired with the superseded run of the same scenario, settings and seed, from the last "
    "version that found plans. A point is 1% of the best plan, and the paired t-test is over instances."
)


def edit_exhibits(study: Study) -> Iterator[Exhibit]:
    """Yield one exhibit if any of the study's users' code has superseded runs of an earlier version."""
    gains = edit_gains(study)
    if len(gains):
        table = Table(f"{study.grid.name}-last-edit", gains.reset_index(), is_folded=True)
        yield Exhibit("The last edit", _NOTE, (), [table], " ".join(map(_finding, gains.itertuples())))


def _finding(gain: Any) -> str:
    """A sentence on one row of `edit_gains`."""
    subject = f"The last edit of {gain.Index}"
    instances = counted(gain.instances, "instance")
    reach = gain.high - gain.low
    if abs(gain.mean) <= ROUNDING and not reach > ROUNDING:
        return f"{subject} changed nothing on {instances}."
    sign = 1 if gain.mean >= 0 else -1
    change = f"{'gained' if sign > 0 else 'lost'} {100 * sign * gain.mean:.3g} points on {instances}"
    if gain.instances < FEWEST_INSTANCES:
        return f"{subject} {change}, which are too few for a test."
    low, high = sorted(100 * sign * end for end in (gain.low, gain.high))
    interval = f" (95% interval {low:.3g} to {high:.3g})" if reach > ROUNDING else ""
    doubt = "" if gain.p_value < ALPHA else ", which may be chance"
    return f"{subject} {change}{interval}{doubt}."
