"""The pupils and regressors of one regression, with the reason for every row left out."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.effects.estimators.fits import Fit, least_squares, residual_df
from peersim.effects.estimators.moments import Moments, orthonormal
from peersim.effects.terms import NotEstimable, Terms

NOT_RANDOMISED, OTHER_SUBGROUP = "not in a randomised class", "in another subgroup"
ARRIVED_LATER, NO_OUTCOME = "no assigned class", "no outcome"
ALONE = "a class of one, or no classmate with a known prior"
EXPOSURE, INSTRUMENT = -2, -1
"""The last two columns of a design."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """Complete rows, ready for any estimator.

    Attributes:
        columns: Of the whole cohort: the outcome, the `controls`, exposure and the classmates'
            mean prior. Without a network, that mean also stands in for exposure.
        keep: Which of the cohort's pupils are its rows.
        schools: Each row's school, numbered from 0. Errors are clustered by these.
        year_groups: Each row's school and cohort, likewise. Each has an effect of its own.
        weights: Each row's sampling weight, which `moments` ignores.
        school_codes: The number in `Terms.schools` of each of those schools.
        dropped: How many of the cohort's pupils were left out, by the first reason that applies.
        trait: What exposure and the classmates' mean are means of.
    """

    columns: tuple[FloatArray, ...]
    keep: BoolArray
    controls: tuple[str, ...]
    schools: IntArray
    year_groups: IntArray
    weights: FloatArray | None
    school_codes: IntArray
    moments: Moments
    dropped: dict[str, int]
    trait: str = "prior"

    @property
    def compared_schools(self) -> int:
        """The schools with two or more classes in one cohort. Only they tell anything about β."""
        compared = np.bincount(self.moments.schools) > 1
        return len(np.unique(self.schools[compared[self.year_groups]]))

    def column(self, position: int) -> FloatArray:
        return self.columns[position][self.keep]

    def regression(self, outcome: int, peer: int) -> Moments:
        """The moments for regressing one column on the controls and another column."""
        return self.moments.select([outcome, *range(1, 1 + len(self.controls)), peer])

    @cached_property
    def first_stage(self) -> Fit:
        return least_squares(self.regression(EXPOSURE, INSTRUMENT))


def build_design(
    terms: Terms,
    controls: tuple[str, ...],
    exposure: FloatArray | None = None,
    *,
    subgroup: BoolArray | None = None,
) -> Design:
    """Regress the outcome on own prior, `controls` and peers, or say why that cannot be done.

    In a `subgroup`, a control that the others make redundant is left out; elsewhere it is refused.
    """
    outcome, classmates = terms.values("outcome"), terms.classmates
    peers = classmates if exposure is None else exposure
    wanted = {term: terms.columns(term) for term in ("prior", terms.trait, *controls)}
    keep, dropped = complete_rows(reasons_to_drop(terms, controls, peers, subgroup))
    named = {name: column for columns in wanted.values() for name, column in columns.items()}
    values = (outcome, *named.values(), peers, classmates)
    moments, year_groups = reduce_rows(terms, values, keep)
    school_codes, schools = np.unique(terms.schools[keep], return_inverse=True)
    _check_classes(moments, dropped)

    names = list(named)
    kept = orthonormal(moments.rows()[:, 1:EXPOSURE], moments.norms()[1:EXPOSURE])[1]
    for term in wanted if subgroup is None else ["prior"]:
        if not any(names[position] in wanted[term] for position in kept):
            raise NotEstimable(
                _redundant(term, names.index(next(iter(wanted[term]))), names, moments)
            )
    columns_kept = [0, *(1 + position for position in kept), EXPOSURE, INSTRUMENT]
    design = Design(
        columns=tuple(values[position] for position in columns_kept),
        keep=keep,
        controls=tuple(names[position] for position in kept),
        schools=schools,
        year_groups=year_groups,
        weights=None if terms.weights is None else terms.weights[keep],
        school_codes=school_codes,
        moments=moments.select(columns_kept),
        dropped=dropped,
        trait=terms.trait,
    )
    _check_variation(design)
    return design


def reasons_to_drop(
    terms: Terms, controls: tuple[str, ...], exposure: FloatArray, subgroup: BoolArray | None
) -> dict[str, BoolArray]:
    """To whom each reason applies. A cohort without any outcome loses nobody for that."""
    cohort, nobody = terms.cohort, np.zeros(len(exposure), bool)
    no_outcome = np.isnan(terms.values("outcome")) if "outcome" in terms else nobody
    no_weight = nobody if terms.weights is None else ~(cohort.column("weight") > 0)
    reasons = {
        NOT_RANDOMISED: ~cohort.in_study,
        ARRIVED_LATER: ~cohort.in_lottery,
        OTHER_SUBGROUP: nobody if subgroup is None else ~subgroup,
        NO_OUTCOME: no_outcome,
        "no sampling weight": no_weight & ~no_outcome,
        "no prior": np.isnan(terms.values("prior")),
        f"no {terms.trait}": np.isnan(terms.values(terms.trait)),
        ALONE.replace("prior", terms.trait): np.isnan(terms.classmates),
        "no exposure": ~np.isfinite(exposure),
    }
    for term in controls:
        reasons.setdefault(f"no {term}", np.isnan(next(iter(terms.columns(term).values()))))
    return reasons


def complete_rows(reasons: dict[str, BoolArray]) -> tuple[BoolArray, dict[str, int]]:
    """The rows to which no reason applies, and how many each reason is the first to drop."""
    keep, dropped = np.ones_like(next(iter(reasons.values()))), {}
    for reason, applies in reasons.items():
        if count := int((keep & applies).sum()):
            dropped[reason] = count
            keep &= ~applies
    if not keep.any():
        raise NotEstimable(f"No pupil is left for the regression.{_account(dropped)}")
    return keep, dropped


def reduce_rows(
    terms: Terms, columns: Iterable[FloatArray], keep: BoolArray
) -> tuple[Moments, IntArray]:
    """The moments of the kept rows, and their year groups numbered from 0."""
    year_groups = np.unique(terms.year_groups[keep], return_inverse=True)[1]
    classes = np.unique(terms.classes[keep], return_inverse=True)[1]
    return Moments.of((c[keep] for c in columns), classes, year_groups), year_groups


def _account(dropped: dict[str, int]) -> str:
    counts = "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items())
    return f" Pupils left out: {counts}." if dropped else ""


def _check_classes(moments: Moments, dropped: dict[str, int]) -> None:
    if len(moments.sizes) == moments.n_schools:
        raise NotEstimable(
            "No school has two classes to compare, and β is estimated from differences between "
            "the classes of one school. Check the school and class columns, or assume a value "
            f"with beta=NUMBER.{_account(dropped)}"
        )
    regressors = moments.means.shape[1] - 2
    if min(residual_df(moments, regressors), moments.nobs - len(moments.sizes)) < 2:
        raise NotEstimable(
            f"{moments.nobs} pupils in {len(moments.sizes)} classes are too few for {regressors} "
            f"regressors and the school effects.{_account(dropped)}"
        )


def _redundant(term: str, position: int, names: list[str], moments: Moments) -> str:
    """Why a control adds nothing to the school effects and the controls before it."""
    rows, noise = moments.rows()[:, 1:], 1e-11 * moments.norms()[1 + position]
    column = rows[:, position]
    if np.sqrt(moments.total_squares()[1 + position]) <= noise:
        cause = "is constant among the pupils of the regression"
    elif (length := np.linalg.norm(column)) <= noise:
        cause = "is constant within every school, so the school effects already account for it"
    else:
        earlier = orthonormal(rows[:, :position], moments.norms()[1:])[1]
        directions = rows[:, earlier] / np.linalg.norm(rows[:, earlier], axis=0)
        shares = np.linalg.lstsq(directions, column / length)[0]
        others = (f'"{names[i]}"' for i, s in zip(earlier, shares, strict=True) if abs(s) > 1e-6)
        cause = f"is collinear with {' and '.join(others)}"
    way_out = "Check that column." if term == "prior" else "Remove it from the controls."
    return f'The control "{term}" {cause}. {way_out}'


def _check_variation(design: Design) -> None:
    count = len(design.controls)
    for column, name in (
        (0, "The outcome"),
        (INSTRUMENT, f"The classmates' mean {design.trait}"),
        (EXPOSURE, "Exposure"),
    ):
        moments = design.regression(0, column)
        if count not in orthonormal(moments.rows()[:, 1:], moments.norms()[1:])[1]:
            raise NotEstimable(
                f"{name} does not vary within schools once the controls "
                f"({', '.join(design.controls)}) are held fixed. Check the data and the controls."
            )
    # Each class-level control uses up one comparison between classes of a school, and β needs one
    # more. Without it, β would be identified only by the mechanical variation that comes from
    # leaving each pupil out of their own classmates' mean.
    of_class = int((~design.moments.within[:, 1:EXPOSURE].any(axis=0)).sum())
    contrasts = len(design.moments.sizes) - design.moments.n_schools
    if of_class >= contrasts:
        raise NotEstimable(
            f"The schools allow {contrasts} comparisons between classes: too few for β and "
            f"{of_class} class-level controls. Use fewer such controls."
        )
