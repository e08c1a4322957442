"""The report's sections for the paper's specs."""

from collections.abc import Mapping
from dataclasses import replace

from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Section
from sweep.reporting.exhibits.ranking import ranking_exhibit
from sweep.reporting.paper import readings, rules
from sweep.reporting.paper.claims import claims_table
from sweep.reporting.paper.equal_work import equal_work_exhibits
from sweep.reporting.paper.figures import FIGURES
from sweep.reporting.paper.published import published_exhibits
from sweep.reporting.paper.table1 import table1_exhibit

PAPER_SPECS = ("paper/table1", *FIGURES)
# At 100% mutation nothing is left of a crossover, and these compare two.
_ABOUT_CROSSOVER = ("paper/fig9", "paper/fig10")
_CREDIT = (
    'Ramadan, El-Rewini and Abdelghany, "Optimal and Approximate Approaches for Deployment of '
    'Heterogeneous Sensing Devices", EURASIP Journal on Wireless Communications and Networking, 2007, '
    "doi:10.1155/2007/54731."
)


def paper_sections(studies: Mapping[str, Study]) -> list[Section]:
    """The report's sections on the paper's claims and experiments, if the folder has any of its specs."""
    if not studies:
        return []
    experiments = [exhibit for study in studies.values() for exhibit in _with_ranking(study)]
    findings = [claims_exhibit(studies), *equal_work_exhibits(studies), *published_exhibits(studies)]
    return [
        Section("The paper's claims", _CREDIT, findings),
        Section("The paper's experiments", "", experiments),
    ]


def claims_exhibit(studies: Mapping[str, Study]) -> Exhibit:
    """The table of the paper's claims, under a title that counts each kind of verdict."""
    table = claims_table(studies)
    assert table.shown is not None
    verdicts = table.shown["Verdict"].tolist()
    kinds = (rules.HOLDS, rules.DEPENDS, rules.FAILS, rules.UNKNOWN, rules.UNTESTABLE)
    title = " ".join(f"{kind.capitalize()}: {verdicts.count(kind)}." for kind in kinds)
    return Exhibit(title, f"{readings.EXPLANATION}\n\n{rules.EXPLANATION}", (), [table])


def counterparts(study: Study) -> list[Exhibit]:
    """Our version of the paper's table or figure that this study repeats.

    A figure comes twice: with the standard operators, and with the literal ones, which have low mutation if
    it is about crossover.
    """
    name = study.grid.name
    if name not in FIGURES:
        return [table1_exhibit(study)]
    exhibits = []
    for reading in (
        readings.STANDARD,
        readings.LOW_MUTATION if name in _ABOUT_CROSSOVER else readings.LITERAL,
    ):
        grid = replace(
            study.grid,
            name=name + "-literal" * reading.is_literal,
            description=f"{study.grid.description} ({reading.name})",
        )
        exhibits.append(FIGURES[name](replace(readings.under(reading, study), grid=grid)))
    return exhibits


def _with_ranking(study: Study) -> list[Exhibit]:
    """The study's `counterparts`, with the tables of its ranking added to the last."""
    *exhibits, last = counterparts(study)
    ranking = ranking_exhibit(study, has_chart=False)
    return [*exhibits, last._replace(tables=[*last.tables, *ranking.tables])]
