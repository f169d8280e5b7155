"""Every estimate that rests on one set of redrawn lotteries."""

from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from peersim.effects.channels.checks import Checks, run_checks
from peersim.effects.channels.coefficients import coefficients
from peersim.effects.channels.departures import Departures, check_departures
from peersim.effects.channels.design import ChannelDesign, channel_design
from peersim.effects.channels.frame import design_frame
from peersim.effects.channels.lottery import Lottery, Utility, redraw_lottery
from peersim.effects.channels.regression import Estimate
from peersim.effects.channels.thirds import THIRDS, Thirds, estimate_thirds
from peersim.effects.channels.variants import OBSERVED, Variant, of_named_friends, of_outcomes
from peersim.effects.options import CHANNELS, WITHIN_CLASS
from peersim.effects.study import Study
from peersim.effects.subgroups import Subgroup
from peersim.effects.terms import PEER
from peersim.seeds import derive_seed

WHOLE_CLASS = "classmates"
"""The term of `channels` for the effect of all classmates' mean prior."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelResults:
    """`Effects` inherits these fields, and describes them. What is missing is in its `skipped`."""

    within_class: Estimate | None = None
    channels: dict[str, Estimate] = field(default_factory=dict)
    checks: Checks = field(default_factory=Checks)
    departures: Departures = field(default_factory=Departures)
    subgroups: tuple[Subgroup, ...] = ()
    observed: Variant | None = None
    outcomes: dict[str, Variant] = field(default_factory=dict)
    thirds: Thirds | None = None
    design: pd.DataFrame | None = None
    coefficients: pd.DataFrame | None = None


def estimate_channels(
    study: Study, lottery: Lottery, utility: Utility, subgroups: tuple[Subgroup, ...]
) -> ChannelResults:
    """`subgroups` come back with their within-class estimates."""
    terms, options, cohort = study.terms, study.options, study.cohort
    seed = derive_seed(study.seed, "bootstrap", CHANNELS)
    design = partial(channel_design, terms, lottery, options, seed=seed)
    outcome = terms.values("outcome")
    # In a large district a randomisation test has to redraw every lottery twice, which is slow.
    # So there the secondary estimates skip it, unless they have too few schools for another test.
    secondary = partial(design, always_randomize=lottery.cached)

    def design_of(group: Subgroup) -> ChannelDesign:
        members = group.effect.members(cohort.students[group.effect.column])
        controls = (c for c in cohort.controls if c != group.effect.column)
        return secondary(controls=(*controls, *options.headline_terms), subgroup=members)

    def in_group(group: Subgroup) -> Subgroup:
        with study.skipping(f"{WITHIN_CLASS}_{group.name}"):
            return replace(group, within_class=design_of(group).within_class(outcome))
        return group

    within_class, channels, observed, thirds = None, {}, None, None
    with study.skipping(WITHIN_CLASS):
        within_class = design().within_class(outcome)
    with study.skipping(CHANNELS):
        channels = dict(zip((PEER, WHOLE_CLASS), secondary().channels(outcome), strict=True))
    if within_class is None:
        return ChannelResults(subgroups=subgroups)
    frame = design_frame(terms, design())
    with study.skipping(THIRDS):
        redraw = partial(redraw_lottery, cohort, utility, options, seed=study.seed)
        thirds = estimate_thirds(terms, design(), lambda values: redraw(values=values))
    if cohort.nominations is not None and len(cohort.nominations):
        with study.skipping(OBSERVED):
            observed = of_named_friends(study, cohort.nominations, secondary)
    checks = run_checks(study, lottery, within_class, secondary)
    departures = check_departures(study, secondary)
    main = Variant.of(within_class, departures.attrition, terms, outcome)
    return ChannelResults(
        within_class=within_class,
        channels=channels,
        checks=checks,
        departures=departures,
        observed=observed,
        outcomes=of_outcomes(study, main, partial(design, always_randomize=False)),
        thirds=thirds,
        design=frame,
        coefficients=coefficients(design(), outcome, within_class),
        subgroups=tuple(map(in_group, subgroups)),
    )
