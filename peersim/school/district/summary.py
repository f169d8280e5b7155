"""What a district keeps of one school's lists: figures for its report, and rows for its study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.assign.gains.gain import Gain
from peersim.data.cohort import Cohort
from peersim.importing.columns.headers import STUDENTS
from peersim.network import NetworkOptions
from peersim.network.training.assumed import assumed_model
from peersim.school.district.lot import Lot
from peersim.school.facts import ListFacts
from peersim.school.facts.balance import Trait
from peersim.school.year_group import YearGroup

_WRITTEN = ("student_id", "school_id", "class_id", "female", "prior", "previous_class")
_OF_A_STUDY = (*_WRITTEN, "outcome", "randomized", "assigned_class")


@dataclass(frozen=True, kw_only=True)
class SchoolSummary:
    """Of the list that was drawn. Output folders store it, so a new field needs a default.

    Attributes:
        wishing, wishes_met: The pupils who made a wish, and those of them with one met.
        avoid_pairs, avoid_together: The pairs to keep apart if possible, and those who are not.
        girls_gap: Between the classes with the highest and the lowest share of girls.
        prior_gap: Between their mean priors, in SDs of the pupils' prior.
        drawn_search, distinct_lists, shared_classmates, shared_by_chance, luck, plain_luck: See
            `Lot`.
        network: The friendships under which the luck was measured, in words.
        warnings: The workbook's. They may name pupils.
    """

    pupils: int
    classes: int
    rules: int
    rules_broken: int
    wishing: int
    wishes_met: int
    avoid_pairs: int
    avoid_together: int
    girls_gap: float | None
    prior_gap: float | None
    prior_sd: float | None
    gain: Gain | None
    drawn_search: int
    distinct_lists: int
    shared_classmates: float | None
    shared_by_chance: float
    luck: float
    plain_luck: float
    network: str
    warnings: tuple[str, ...]


def summarise(
    year: YearGroup, lot: Lot, facts: ListFacts, assumed: NetworkOptions
) -> SchoolSummary:
    """Without a model, the luck is measured in the network that `assumed` states."""
    model = year.given_model or assumed_model(_as_cohort(year, lot), assumed)
    utility, known = model.judge.utility(year.peers), year.prior[~np.isnan(year.prior)]
    spread = float(known.std()) if len(known) else 0.0
    return SchoolSummary(
        pupils=len(year.ids),
        classes=year.plan.count,
        rules=len(facts.rules),
        rules_broken=len(facts.broken),
        wishing=len(facts.wishes),
        wishes_met=int(facts.wishes["met"].sum()),
        avoid_pairs=len(facts.avoided),
        avoid_together=int(len(facts.avoided) - facts.avoided["apart"].sum()),
        girls_gap=_gap(year.female, lot),
        prior_gap=_gap(year.prior / spread, lot) if spread else None,
        prior_sd=spread or None,
        gain=facts.gain,
        drawn_search=lot.number,
        distinct_lists=lot.distinct,
        shared_classmates=lot.shared_classmates,
        shared_by_chance=lot.shared_by_chance,
        luck=lot.luck(utility, year.prior),
        plain_luck=lot.plain_luck(utility, year.prior),
        network=model.label,
        warnings=facts.warnings,
    )


def lottery_rows(school: str, year: YearGroup, lot: Lot) -> pd.DataFrame:
    """The rows of `data.lottery`."""
    pupils, lists = lot.labels.shape
    names = np.array([str(name) for name in lot.drawn.names], dtype=object)
    rows = {
        "school_id": school,
        "student_id": year.ids * lists,
        "draw": np.repeat(np.arange(lists), pupils),
        "class": names[lot.labels.T.ravel()],
    }
    return pd.DataFrame(rows).astype({"class": "str"})


def student_rows(school: str, year: YearGroup, classes: list[int | str]) -> pd.DataFrame:
    """The rows of a student table, as text: no names, and the roster's other traits as typed."""
    roster, cells = year.roster, year.roster.sheet.cells.reset_index(drop=True)
    rows = {
        "student_id": year.ids,
        "school_id": school,
        "class_id": [*map(str, classes)],
        "female": ["" if np.isnan(value) else f"{value:g}" for value in year.female],
        "prior": ["" if np.isnan(value) else repr(value) for value in year.prior.tolist()],
    }
    if "previous_class" in year.students:
        rows["previous_class"] = year.students["previous_class"].fillna("").astype("str").tolist()
    spare = [use.header for use in roster.columns if not use.role and use.kind != "rules"]
    for role in _OF_A_STUDY:
        while rivals := STUDENTS.candidates(role, spare):
            spare = [header for header in spare if header not in rivals]
    return pd.DataFrame(rows).join(cells[spare])


def ties_within(year: YearGroup) -> pd.DataFrame | None:
    """The friends file and the previous ties, by id, between the pupils who were placed."""
    if year.ties is None:
        return None
    ties = year.ties.drop_duplicates()
    return ties[ties["student_id"].isin(year.ids) & ties["other_id"].isin(year.ids)]


def _as_cohort(year: YearGroup, lot: Lot) -> Cohort:
    pupils = {"student_id": year.ids, "female": year.female, "prior": year.prior}
    students = pd.DataFrame(pupils).assign(school_id="school", class_id=lot.drawn.labels)
    ties = ties_within(year)
    return Cohort(
        students,
        features=("female",),
        prior_scale=year.roster.prior_scale,
        previous_ties=ties if ties is not None and len(ties) else None,
    )


def _gap(values: FloatArray, lot: Lot) -> float | None:
    means = Trait("", "", None, values).by_class(lot.drawn.labels, len(lot.drawn.names))
    known = means[~np.isnan(means)]
    return float(np.ptp(known)) if len(known) else None
