"""The ways in which the paper's text can fairly be read. Each is a selection of a spec's runs."""

from typing import NamedTuple

from sweep.analysis.study import Study


class Reading(NamedTuple):
    """One way to read the paper's algorithms where its text leaves a choice."""

    name: str
    is_literal: bool
    is_low: bool = False  # Whether mutation, and SA's neighbours, change little wherever the paper is silent.


STANDARD = Reading("standard", is_literal=False)
LITERAL = Reading("literal", is_literal=True)
LOW_MUTATION = Reading("literal, low mutation", is_literal=True, is_low=True)
READINGS = (STANDARD, LITERAL, LOW_MUTATION)
EXPLANATION = (
    '"Standard" has our operators, which favour heavy zones and repair a plan with care. "Literal" takes the '
    "paper's descriptions at their word. Where the paper names no rate of mutation, that reading has the "
    "100% that Figure 11 finds best, and SA's neighbours change a random share of the plan. "
    '"Low mutation" has 0.1% for both.'
)
_NAME_THE_RATE = {"paper/fig8", "paper/fig11"}
_LOW_RATE = 0.001


def readings_of(*specs: str) -> tuple[Reading, ...]:
    """The readings that differ on these specs: only two, if the specs name the rate of mutation."""
    return (STANDARD, LITERAL) if _NAME_THE_RATE.issuperset(specs) else READINGS


def under(reading: Reading, study: Study, is_equal_work: bool = False) -> Study:
    """The study with only the searches of that reading, and the runs that prove the bounds.

    They are the paper's searches, or with `is_equal_work` those that we added with a budget of evaluations.
    """
    is_kept = (study.setting("operators") == "literal") == reading.is_literal
    if reading.is_literal and study.grid.name not in _NAME_THE_RATE:
        is_kept &= (study.setting("mutation_rate") == _LOW_RATE) == reading.is_low
    is_kept &= study.setting("evaluations").notna() == is_equal_work
    is_kept |= study.setting("method") == "decomposition"
    return study.only(study.runs["run_id"][is_kept].to_numpy())
