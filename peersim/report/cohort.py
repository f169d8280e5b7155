"""The report's account of the data."""

from peersim.data.ceps.summary import compare_with_paper
from peersim.data.cohort import Cohort
from peersim.report.effects.regressions import number
from peersim.report.sections import Block, Section
from peersim.report.tables import Table


def describe(cohort: Cohort) -> str:
    schools = "one school" if len(cohort.schools) == 1 else f"{len(cohort.schools):,} schools"
    return f"{len(cohort):,} pupils in {len(cohort.classes):,} classes of {schools}"


def cohort_section(cohort: Cohort) -> Section:
    blocks: list[Block] = [f"{describe(cohort)} ({cohort.source}). {_randomisation(cohort)}"]
    if cohort.notes:
        blocks.append(" ".join(cohort.notes))
    if cohort.is_ceps:
        blocks.append(sample_beside_paper(cohort))
    return Section("The data", tuple(blocks))


def sample_beside_paper(cohort: Cohort) -> Table:
    tidy = compare_with_paper(cohort)
    figures = tidy.set_index("statistic").map(_figure)
    figures.columns = [name.capitalize().replace("_paper", ", paper") for name in figures]
    cells = figures.rename_axis("Statistic").reset_index()
    return Table("data_ceps_sample", "This sample beside the paper's", cells, tidy)


def _figure(value: float) -> str:
    return number(value, 0 if value.is_integer() else 3)


def _randomisation(cohort: Cohort) -> str:
    if "randomized" not in cohort.students:
        return "The data does not say whether classes were formed at random."
    return (
        f"{cohort.in_lottery.sum():,} of the pupils were placed in their classes at random. The "
        "three steps use those; any others only test the friendship model."
    )
