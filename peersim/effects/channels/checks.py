"""What a sceptic would ask of the within-class estimate: further controls, and placebos."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.effects.channels.design import ChannelDesign
from peersim.effects.channels.lottery import Lottery
from peersim.effects.channels.regression import Estimate
from peersim.effects.estimators.regressions import ALPHA
from peersim.effects.inference.balance import holm, pupil_traits
from peersim.effects.options import WITHIN_CLASS
from peersim.effects.study import Study
from peersim.effects.terms import NotEstimable

CONTROLLED = {"rank": "rank in class", "same_sex": "same-sex classmates' mean"}
"""The further controls, by the ending of their spec."""

_MATERIAL = 0.5
"""Standard errors by which a control must move the estimate before that is worth a warning."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Checks:
    """The within-class estimate made again in ways that should, or should not, find an effect.

    Attributes:
        controlled: With each of `CONTROLLED` as a further control.
        p_differences: For each of those, of the same β as without it. None with too few schools.
        moved: Those that change β by more than chance, and by enough to matter.
        placebos: By trait, with that trait in SDs as the outcome. Friends cannot have changed it.
        skipped: Why a check could not be made, by its spec.
    """

    controlled: dict[str, Estimate] = field(default_factory=dict)
    p_differences: dict[str, float | None] = field(default_factory=dict)
    moved: tuple[str, ...] = ()
    placebos: dict[str, Estimate] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def placebo_p(self) -> pd.Series:
        """By trait, with Holm's allowance for testing several."""
        return holm(pd.Series({name: e.p_value for name, e in self.placebos.items()}, dtype=float))

    @property
    def failed_placebos(self) -> list[str]:
        return [str(name) for name, p_value in self.placebo_p.items() if p_value <= ALPHA]


def run_checks(
    study: Study, lottery: Lottery, main: Estimate, design: Callable[..., ChannelDesign]
) -> Checks:
    """`design` is `channel_design`, with the cohort, the lottery and the options filled in."""
    outcome = study.terms.values("outcome")
    further: dict[str, Callable[[], FloatArray]] = {
        "rank": lottery.rank,
        "same_sex": lambda: lottery.same_sex(study.cohort.column("female")[lottery.rows]),
    }
    controlled, skipped_before = {}, set(study.skipped)
    for name, values in further.items():
        try:
            controlled[name] = design(further={CONTROLLED[name]: values()}).within_class(outcome)
        except NotEstimable:
            study.skipped[f"{WITHIN_CLASS}_{name}"] = (
                f"With {CONTROLLED[name]} held fixed, too little is left to estimate the effect "
                "of friends from."
            )
    p_values = {name: one.p_difference(main) for name, one in controlled.items()}
    moved = [
        name
        for name, p_value in p_values.items()
        if p_value is not None
        and p_value <= ALPHA / len(CONTROLLED)
        and abs(controlled[name].beta - main.beta) > _MATERIAL * main.std_error
    ]
    placebos = _placebos(study, design)
    return Checks(
        controlled=controlled,
        p_differences=p_values,
        moved=tuple(moved),
        placebos=placebos,
        skipped={spec: why for spec, why in study.skipped.items() if spec not in skipped_before},
    )


def _placebos(study: Study, design: Callable[..., ChannelDesign]) -> dict[str, Estimate]:
    """Own prior and trait are left out: each is in every regression, and has a permutation test."""
    terms, options, found = study.terms, study.options, {}
    for term in dict.fromkeys((*options.traits, *study.cohort.controls)):
        others = tuple(control for control in study.controls if control != term)
        own = term in ("prior", terms.trait, *options.outcomes)
        for name, trait in pupil_traits(terms, () if own else (term,)).items():
            with study.skipping(f"placebo {name}"):
                in_sds = trait / np.nanstd(trait)
                found[name] = design(controls=others, needed={name: trait}).within_class(in_sds)
    return found
