"""Every estimate that rests on one set of redrawn lotteries."""

from dataclasses import dataclass, field, replace
from functools import partial

from peersim.effects.channels.checks import Checks, run_checks
from peersim.effects.channels.departures import Departures, check_departures
from peersim.effects.channels.design import ChannelDesign, channel_design
from peersim.effects.channels.lottery import Lottery
from peersim.effects.channels.regression import Estimate
from peersim.effects.options import CHANNELS, WITHIN_CLASS
from peersim.effects.study import Study
from peersim.effects.subgroups import Subgroup
from peersim.effects.terms import PEER
from peersim.seeds import derive_seed

WHOLE_CLASS = "classmates"
"""The term of `channels` for the effect of all classmates' mean prior."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelResults:
    """The fields of `Effects` with the same names. What is missing is in `Study.skipped`."""

    within_class: Estimate | None = None
    channels: dict[str, Estimate] = field(default_factory=dict)
    checks: Checks = field(default_factory=Checks)
    departures: Departures = field(default_factory=Departures)
    subgroups: tuple[Subgroup, ...] = ()


def estimate_channels(
    study: Study, lottery: Lottery, subgroups: tuple[Subgroup, ...]
) -> ChannelResults:
    """`subgroups` come back with their within-class estimates."""
    terms, options, cohort = study.terms, study.options, study.cohort
    seed = derive_seed(study.seed, "bootstrap", CHANNELS)
    design, outcome = (
        partial(channel_design, terms, lottery, options, seed=seed),
        terms.values("outcome"),
    )
    # In a large district a randomisation test has to redraw every lottery twice, which is slow.
    secondary = partial(design, always_randomize=lottery.cached)

    def design_of(group: Subgroup) -> ChannelDesign:
        members = group.effect.members(cohort.students[group.effect.column])
        controls = (c for c in cohort.controls if c != group.effect.column)
        return secondary(controls=(*controls, *options.headline_terms), subgroup=members)

    def in_group(group: Subgroup) -> Subgroup:
        with study.skipping(f"{WITHIN_CLASS}_{group.name}"):
            return replace(group, within_class=design_of(group).within_class(outcome))
        return group

    within_class, channels = None, {}
    with study.skipping(WITHIN_CLASS):
        within_class = design().within_class(outcome)
    with study.skipping(CHANNELS):
        channels = dict(zip((PEER, WHOLE_CLASS), secondary().channels(outcome), strict=True))
    if within_class is None:
        return ChannelResults(subgroups=subgroups)
    checks = run_checks(terms, lottery, within_class, secondary, options)
    study.skipped |= checks.skipped
    return ChannelResults(
        within_class=within_class,
        channels=channels,
        checks=checks,
        departures=check_departures(terms, secondary, options),
        subgroups=tuple(map(in_group, subgroups)),
    )
