"""Checks of the columns that `effects.peer_trait` and `effects.outcomes` name."""

from pandas.api.types import is_numeric_dtype

from peersim.data.cohort import Cohort
from peersim.data.validation import follows_placement
from peersim.effects.options import EffectsOptions
from peersim.errors import InputError
from peersim.files.problems import listed, quoted


def further_outcomes(cohort: Cohort, options: EffectsOptions) -> list[str]:
    """Each once, and without the main outcome, which may be listed too."""
    main = ("outcome", cohort.outcome_name)
    return [name for name in dict.fromkeys(options.outcomes) if name not in main]


def check_columns(cohort: Cohort, options: EffectsOptions) -> None:
    trait, outcomes = options.peer_trait, further_outcomes(cohort, options)
    if trait != "prior":
        if trait in (cohort.outcome_name, *outcomes) or follows_placement(trait, cohort.students):
            raise InputError(
                f"effects.peer_trait: {quoted(trait)} was not known before placement, so friends "
                "may have changed it in each other. Choose a trait that was measured earlier."
            )
        _check_numbers(cohort, "peer_trait", trait)
    for name in outcomes:
        _check_numbers(cohort, "outcomes", name)
        if name in ("prior", *cohort.features, *cohort.controls, *options.headline_terms):
            raise InputError(
                f"effects.outcomes: {quoted(name)} is also a feature or a control, and those must "
                "be fixed before placement. Remove it from one or the other."
            )


def _check_numbers(cohort: Cohort, key: str, name: str) -> None:
    if name not in cohort.students:
        raise InputError(
            f"effects.{key}: the data have no column {quoted(name)}. "
            f"They have {listed(cohort.students.columns, 40)}."
        )
    values = cohort.students[name][cohort.in_study].dropna()
    if values.nunique() < 2:
        raise InputError(f"effects.{key}: {quoted(name)} is empty or the same for every pupil.")
    if not is_numeric_dtype(values):
        words = values[~values.astype("str").str.fullmatch(r"[-+\d., ]+")]
        raise InputError(
            f"effects.{key}: {quoted(name)} must hold numbers, or yes and no, but it has "
            f"{listed((words if len(words) else values).unique(), 3)}. Leave a cell empty if its "
            "value is unknown."
        )
