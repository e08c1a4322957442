"""Effects in words."""

from collections.abc import Iterator
from itertools import permutations

import pandas as pd

from sweep.analysis.effects import Effect
from sweep.analysis.factors import Factor
from sweep.analysis.statistics import ALPHA, in_points, lead_p_values

_MOST_LEVELS_SAID = 4  # Of more, the sentence names the two that differ most, and the figure has the rest.


def findings(effects: list[Effect]) -> Iterator[tuple[Effect, str]]:
    """Yield each significant effect with its sentence, but no setting's own that an interaction reverses."""
    shown = [effect for effect in effects if effect.p_value < ALPHA]
    has_several_methods = len({effect.method for effect in effects}) > 1
    for effect in shown:
        if sentence := _of_pair(effect, shown) if effect.factors[1:] else _of_setting(effect, shown):
            yield (
                effect,
                f"In {effect.method}, {sentence}"
                if has_several_methods
                else sentence[0].upper() + sentence[1:],
            )


def _name(factor: Factor) -> str:
    """A factor's key, with those that it cannot be told from."""
    return factor.key + (f" (paired with {', '.join(factor.paired)})" if factor.paired else "")


def _of_setting(effect: Effect, shown: list[Effect]) -> str:
    """The sentence on a setting's best and worst level.

    It is empty if their order is not the same throughout.
    """
    (factor,) = effect.factors
    means = effect.scores.mean()
    best = means.idxmax()
    worst = means.drop(best).idxmin()
    if _reversing(effect, best, worst, shown):
        return ""
    lead = in_points(effect.scores[best] - effect.scores[worst])
    return f"the setting {_name(factor)} matters: {best} leads {worst} by {lead}."


def _reversing(effect: Effect, better: str, worse: str, shown: list[Effect]) -> list[str]:
    """The keys in other significant pairs that upset an order of two levels of the effect's first factor."""
    keys = []
    for pair in shown:
        is_related = pair.method == effect.method and pair.factors[1:] and pair is not effect
        for own, other, scores in _ways_round(pair) if is_related else ():
            table = scores.mean().unstack().reindex([better, worse])
            is_upset = (table.loc[better] < table.loc[worse]).any()
            if own.key == effect.factors[0].key and (
                is_upset or (not effect.factors[1:] and _reversal(scores))
            ):
                keys.append(other.key)
    return keys


def _ways_round(pair: Effect) -> Iterator[tuple[Factor, Factor, pd.DataFrame]]:
    """Yield a pair as (a setting, what it may depend on, the scores by the two), each way that fits."""
    one, other = pair.factors
    yield one, other, pair.scores
    if not pair.is_of_scenario:
        yield other, one, pair.scores.swaplevel(axis=1).sort_index(axis=1)


def _reversal(scores: pd.DataFrame) -> tuple[str, str] | None:
    """Two levels of the second factor whose best levels of the first each clearly win at home."""
    table = scores.mean().unstack()
    best = table.idxmax()

    def leads(here: str, there: str) -> bool:
        """Whether the best level here is shown to beat the one that is best there."""
        if best[here] == best[there] or (best[there], here) not in scores:
            return False
        lead = scores[best[here], here] - scores[best[there], here]
        return bool(lead_p_values(lead.to_numpy()[:, None])[0] < ALPHA)

    pairs = sorted(permutations(table.columns, 2), key=lambda two: -abs(table[two[0]] - table[two[1]]).max())
    return next((two for two in pairs if leads(*two) and leads(*two[::-1])), None)


def _of_pair(pair: Effect, shown: list[Effect]) -> str:
    """The sentence on an interaction: how the best level changes if it does, and else how a lead changes."""
    for own, other, scores in _ways_round(pair):
        if reversal := _reversal(scores):
            best = scores.mean().unstack().idxmax()
            best = best if len(best) <= _MOST_LEVELS_SAID else best[best.index.isin(reversal)]
            *firsts, last = (f"{level} at {where}" for where, level in best.items())
            return f"the best {_name(own)} depends on the {_name(other)}: {', '.join(firsts)}, and {last}."
    own, other = pair.factors
    table = 100 * pair.scores.mean().unstack()
    leads = {two: (table.loc[two[0]] - table.loc[two[1]]).dropna() for two in permutations(table.index, 2)}
    (better, worse), lead = max(
        leads.items(),
        key=lambda item: (round(item[1].max() - item[1].min(), 9), item[1].max()) if len(item[1]) else (0, 0),
    )
    others = " and ".join(_reversing(pair, better, worse, shown))
    caveat = f" That is on average, and not at every {others}." * bool(others)
    least = f"{'by' if lead.min() >= 0 else 'trails by'} {abs(lead.min()):.1f} at {lead.idxmin()}"
    return (
        f"the effect of {_name(own)} depends on the {_name(other)}: "
        f"{better} leads {worse} by {lead.max():.1f} points at {lead.idxmax()}, and {least}.{caveat}"
    )
