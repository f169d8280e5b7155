"""Step 2 from end to end."""

import numpy as np

from peersim.arrays import FloatArray
from peersim.data.cohort import Cohort
from peersim.data.leaks import doubts_about_placement
from peersim.data.validation import LOTTERY_ROLES
from peersim.effects.cautions import cautions
from peersim.effects.channels.analysis import ChannelResults, estimate_channels
from peersim.effects.channels.leaks import check_predates_classes
from peersim.effects.channels.lottery import Utility, redraw_lottery
from peersim.effects.channels.verdict import reach_verdict
from peersim.effects.columns import check_columns
from peersim.effects.inference.balance import balance_regression, check_randomization
from peersim.effects.inference.permutation import own_lists
from peersim.effects.options import EffectsOptions
from peersim.effects.results import Effects
from peersim.effects.study import Study
from peersim.effects.subgroups import define_groups
from peersim.effects.summary import summarise
from peersim.errors import InputError
from peersim.network import FriendshipModel
from peersim.network.model import ModelUtility
from peersim.seeds import derive_seed


def estimate_effects(
    cohort: Cohort,
    exposure: FloatArray | None = None,
    options: EffectsOptions | None = None,
    *,
    model: FriendshipModel | Utility | None = None,
    seed: int = 0,
) -> Effects:
    """Estimate the peer effect β in the cohort's randomised classes, and test their randomness.

    Args:
        model: A friendship model, or a function from the rows of some pupils of one school to
            their (n, n) utilities. The within-class estimate and the verdict need it. It must
            use only what was known before placement, so it is never the friends named afterwards.
        exposure: Instead of a model, every pupil's friend-weighted mean prior (the paper's Ωz).
            With neither, only the effect of the classmates' mean is estimated.
    """
    options = options or EffectsOptions()
    if isinstance(exposure, FriendshipModel):
        raise InputError("The second argument is exposure. Give a friendship model as model=.")
    check_columns(cohort, options)
    utility = _utility(cohort, model)
    if model is not None:
        exposure = _exposure(cohort, model, options.peer_trait, exposure)
    study = Study(cohort, exposure, options, seed)
    headline = study.headline()
    regressions = study.regressions()
    subgroups, by_group = study.subgroups()
    randomization = check_randomization(study.terms, options, seed=derive_seed(seed, "lottery"))
    found, leaks = ChannelResults(subgroups=subgroups), _leaks(cohort, model)
    if utility is not None:
        lottery = redraw_lottery(cohort, utility, options, seed=seed)
        if callable(model):
            leaks = check_predates_classes(lottery)
        found = estimate_channels(study, lottery, utility, subgroups)
    elif options.outcomes:
        raise InputError(f"effects.outcomes get within-class estimates. {study.lacking}")
    balance = None
    if options.full:
        with study.skipping("balance"):
            balance = balance_regression(study.terms, options.balance_terms)
    return Effects(
        **vars(found),
        headline=headline,
        regressions=regressions | by_group,
        verdict=reach_verdict(study, found, randomization),
        randomization=randomization,
        balance=balance,
        summary=summarise(study.terms) if options.full else None,
        skipped=study.skipped,
        warnings=cautions(cohort, headline, found, randomization, options) + leaks,
        options=options,
        prior_scale=cohort.prior_scale,
        true_beta=cohort.truth.beta if cohort.truth and options.peer_trait == "prior" else None,
        simulated=cohort.simulated,
        yes_no_trait=bool(cohort.students[options.peer_trait].dropna().isin([0, 1]).all()),
        is_ceps=cohort.is_ceps,
        outcome_name=cohort.outcome_name,
        lower_is_better=cohort.lower_is_better,
        own_lists=cohort.lottery is not None,
        roles=tuple(filter(cohort.has, LOTTERY_ROLES)),
    )


def check_estimable(cohort: Cohort, options: EffectsOptions | None = None) -> None:
    """Raise at once the InputError that `estimate_effects` would raise after step 1."""
    options = options or EffectsOptions()
    study = Study(cohort, None, options, seed=0)
    study.design(options.headline_terms)
    study.terms.strata(options.strata)
    named = [term for specification in options.chosen.values() for term in specification.terms]
    for term in (*named, *options.traits, *options.balance_terms):
        with study.skipping(term):
            study.terms.columns(term)
    for column, split in options.heterogeneity.items():
        with study.skipping(column):
            define_groups(cohort, column, split)


def _leaks(cohort: Cohort, model: FriendshipModel | Utility | None) -> tuple[str, ...]:
    if not (isinstance(model, FriendshipModel) and model.uses_ties):
        return ()
    if (lists := cohort.lottery) is not None:
        placed = (rows[cohort.in_lottery[rows]] for rows in cohort.year_groups.values())
        return doubts_about_placement(
            (cohort.peers(rows), own_lists(lists[rows])) for rows in placed if len(rows)
        )
    schools = (rows[cohort.in_study[rows]] for rows in cohort.year_groups.values())
    return doubts_about_placement(
        (cohort.peers(rows), cohort.class_codes[rows]) for rows in schools
    )


def _utility(cohort: Cohort, model: FriendshipModel | Utility | None) -> Utility | None:
    if model is None or callable(model):
        return model
    if not isinstance(model, FriendshipModel):
        raise InputError(
            f"model is a friendship model or a function, not a {type(model).__name__}. "
            "Open a model folder with peersim.load_model."
        )
    if model.prior_scale != cohort.prior_scale:
        raise InputError(
            f"The model was trained on a {model.prior_scale} prior, but this cohort's is "
            f"{cohort.prior_scale}. Read the data with the prior_scale of the training."
        )
    return ModelUtility(model.judge, cohort)


def _exposure(
    cohort: Cohort, model: FriendshipModel | Utility, trait: str, given: FloatArray | None
) -> FloatArray:
    utility = model if callable(model) else ModelUtility(model, cohort)
    exposure = cohort.exposure(utility, cohort.column(trait))
    if given is not None and not (
        np.shape(given) == exposure.shape and np.allclose(given, exposure, equal_nan=True)
    ):
        raise InputError("The exposure given is not the model's. Give the model alone.")
    return exposure
