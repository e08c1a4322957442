"""Put the answer together."""

from collections.abc import Iterator, Sequence

from sweep.analysis.settings import varying
from sweep.analysis.study import Study
from sweep.reporting.answer.best import best_exhibit
from sweep.reporting.answer.edits import edit_exhibits
from sweep.reporting.answer.effects import effect_exhibits
from sweep.reporting.answer.fleet import AXES, fleet_exhibit
from sweep.reporting.answer.race import race_exhibit
from sweep.reporting.answer.what_ifs import what_if_exhibit
from sweep.reporting.exhibits.content import Exhibit, Section
from sweep.reporting.scenario_groups import scenario_groups
from sweep.tuning.views import Views


def answer_sections(specs: Sequence[Views]) -> list[Section]:
    """The report's opening, as a list of one section, or of none if there is nothing to show.

    For each spec it has the best solver, the settings that matter, and what changes to a fleet or to a
    user's code gain.
    """
    exhibits = []
    for views in specs:
        study = views.common
        if study.runs.empty:
            continue
        solvers = []
        if study.ranked:
            solvers = [
                race_exhibit(views) if views.race else best_exhibit(study),
                *effect_exhibits(study),
            ]
        changes = list(_change_exhibits(study))
        # With one solver, the question is about the changes.
        own = changes + solvers if len(study.ranked) == 1 else solvers + changes
        own += edit_exhibits(study)
        prefix = f"{study.grid.name}: " * (len(specs) > 1)
        exhibits += [exhibit._replace(title=prefix + exhibit.title) for exhibit in own]
    return [Section("The answer", "", exhibits)] if exhibits else []


def _change_exhibits(study: Study) -> Iterator[Exhibit]:
    """Yield the what-if and the fleet-size exhibit of each of the user's own scenarios that has such axes."""
    for group in (group for group in scenario_groups(study) if group.source):
        axes = varying(group.points)
        if set(axes) - AXES.keys() and not group.runs["is_failed"].all():
            yield what_if_exhibit(study, group.name, group.points)
        yield from (fleet_exhibit(study, group, axis) for axis in AXES if axis in axes)
