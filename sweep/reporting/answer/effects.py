"""Which settings matter, together and at which size."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from sweep.analysis.axes import in_given_order
from sweep.analysis.effects import Effect, effects_of, effects_table
from sweep.analysis.findings import findings
from sweep.analysis.statistics import ALPHA, FEWEST_INSTANCES, paired_summary
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import draw_curves
from sweep.reporting.exhibits.heat_maps import draw_heat_map

_MOST_FINDINGS = 8  # Two rows of figures. The table has every term.


def effect_exhibits(study: Study) -> Iterator[Exhibit]:
    """Yield the exhibit with a sentence and a figure for each finding, or nothing if no settings vary."""
    effects = effects_of(study)
    if not effects:
        return
    found = list(findings(effects))
    shown = {(one.method, factor.key) for one in effects if one.p_value < ALPHA for factor in one.factors}
    keys = dict.fromkeys((effect.method, effect.factors[0].key) for effect in effects)
    idle = ", ".join(f"{key} of {method}" for method, key in keys if (method, key) not in shown)
    notes = [f"No effect of {idle} can be told from chance." * bool(idle)]
    if max(len(effect.scores) for effect in effects) < FEWEST_INSTANCES:
        notes = [f"Effects are tested from {FEWEST_INSTANCES} instances on."]
    if found[_MOST_FINDINGS:]:
        notes.append(f"These are the {_MOST_FINDINGS} largest of {len(found)} findings.")
    charts = [_chart(study, effect, sentence) for effect, sentence in found[:_MOST_FINDINGS]]
    table = Table(f"{study.grid.name}-effects", effects_table(effects), is_folded=True, title="Every term")
    yield Exhibit("Which settings matter", " ".join(filter(None, notes)), charts, [table])


def _chart(study: Study, effect: Effect, sentence: str) -> Chart:
    """A finding's figure, under its sentence: a heat map for a pair, and else the score at each level."""
    keys = [factor.key for factor in effect.factors]
    if keys[1:]:
        draw = partial(draw_heat_map, scores=effect.scores.mean().unstack(), x=keys[1], y=keys[0])
    else:
        means = paired_summary(effect.scores).rename_axis("x").reset_index().assign(series="")
        numbers = pd.to_numeric(means["x"], errors="coerce")
        table = means.assign(x=numbers if numbers.notna().all() else in_given_order(means["x"]))
        draw = partial(draw_curves, table=table, axis=keys[0], value="share_of_best")
    return Chart(f"{study.grid.name}-{effect.method}-{effect.term}", sentence, draw, (3.6, 2.4), sentence)
