"""Step 2 from end to end."""

from peersim.arrays import FloatArray
from peersim.data.cohort import Cohort
from peersim.effects.cautions import cautions
from peersim.effects.inference.balance import balance_regression, check_randomization
from peersim.effects.options import EffectsOptions
from peersim.effects.results import Effects
from peersim.effects.study import Study
from peersim.effects.subgroups import define_groups
from peersim.effects.summary import summarise
from peersim.seeds import derive_seed


def estimate_effects(
    cohort: Cohort,
    exposure: FloatArray | None = None,
    options: EffectsOptions | None = None,
    *,
    seed: int = 0,
) -> Effects:
    """Estimate the peer effect β in the cohort's randomised classes, and test their randomness.

    Args:
        exposure: Every pupil's friend-weighted mean prior (the paper's Ωz), as `Cohort.exposure`
            gives it. Without it, only the effect of the classmates' mean is estimated.
    """
    options = options or EffectsOptions()
    study = Study(cohort, exposure, options, seed)
    headline = study.headline()
    regressions = study.regressions()
    subgroups, by_group = study.subgroups()
    randomization = check_randomization(study.terms, options, seed=derive_seed(seed, "lottery"))
    balance = None
    if options.full:
        with study.skipping("balance"):
            balance = balance_regression(study.terms, options.balance_terms)
    return Effects(
        headline=headline,
        regressions=regressions | by_group,
        subgroups=subgroups,
        randomization=randomization,
        balance=balance,
        summary=summarise(study.terms) if options.full else None,
        skipped=study.skipped,
        warnings=cautions(cohort, headline, randomization, options),
        options=options,
        prior_scale=cohort.prior_scale,
        true_beta=cohort.truth.beta if cohort.truth else None,
        is_ceps=cohort.is_ceps,
    )


def check_estimable(cohort: Cohort, options: EffectsOptions | None = None) -> None:
    """Raise at once the InputError that `estimate_effects` would raise after step 1."""
    options = options or EffectsOptions()
    study = Study(cohort, None, options, seed=0)
    study.design(options.headline_terms)
    named = [term for specification in options.chosen.values() for term in specification.terms]
    for term in (*named, *options.traits, *options.balance_terms):
        with study.skipping(term):
            study.terms.columns(term)
    for column, split in options.heterogeneity.items():
        with study.skipping(column):
            define_groups(cohort, column, split)
