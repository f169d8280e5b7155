"""Everything that step 2 found."""

import math
from dataclasses import dataclass, field, replace
from typing import TypeVar

import pandas as pd

from peersim.data.peer_effect import GroupEffect, PeerEffect
from peersim.effects.channels.analysis import ChannelResults
from peersim.effects.channels.regression import Estimate
from peersim.effects.channels.thirds import THIRDS, share_term
from peersim.effects.channels.variants import OBSERVED, Variant, outcome_spec
from peersim.effects.channels.verdict import Verdict, no_verdict
from peersim.effects.estimators.regressions import Regression
from peersim.effects.headline import Headline
from peersim.effects.inference.balance import Randomization
from peersim.effects.options import CHANNELS, HEADLINE, WITHIN_CLASS, EffectsOptions
from peersim.effects.summary import Summary
from peersim.effects.terms import PEER
from peersim.effects.wording.labels import estimate_label
from peersim.effects.wording.readable import Readable, about_outcomes, about_thirds

_Effect = TypeVar("_Effect", PeerEffect, GroupEffect)
_COLUMNS = ["spec", "term", "estimate", "std_error", "n", "ci_low", "ci_high", "p_value", "errors"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Effects(ChannelResults):
    """The results of `estimate_effects`.

    Attributes:
        verdict: Whether classmates matter through friends or through the whole class.
        within_class: The effect through friends, which is the estimate to quote. None without a
            model, or if it is in `skipped`.
        channels: That effect (`peer`) and the whole class's (`classmates`) from one regression.
        checks: The within-class estimate with further controls, and on placebos.
        departures: What pupils who switched class or have no outcome do to it.
        observed: The effect of the friends whom pupils really named, if there are nominations.
        outcomes: With `options.outcomes`, the effect on each by its name, the main one first.
        thirds: The effects of weak and of strong friends by the pupil's own third, and the test
            of linearity.
        design: A row for each pupil of `within_class`, from which other software can repeat it.
        coefficients: A row for each term of that regression, with clustered errors.
        headline: The paper's estimate with valid errors. It mixes those two effects.
        regressions: By specification, with the paper's errors. With `options.full` they include
            the heterogeneity table's columns, named as the `subgroups` are.
        subgroups: The estimates within each group of `options.heterogeneity`.
        balance, summary: The paper's balance regression and summary, with `options.full`.
        skipped: Why a specification, or a column's subgroups, could not be estimated.
        warnings: What should make a reader hesitate, in plain words.
        yes_no_trait: Whether `options.peer_trait` is 0 or 1, so that exposure is a share.
        is_ceps: Whether the data are the paper's survey, so that its estimates can be compared.
        outcome_name, lower_is_better: As in the `Cohort`.
        own_lists: Whether the lottery was among given lists. The headline and the paper's columns
            then do not hold.
        roles: Which of `assigned_class`, `cohort` and `weight` the data have.
    """

    headline: Headline
    regressions: dict[str, Regression]
    randomization: Randomization
    balance: Regression | None
    summary: Summary | None
    skipped: dict[str, str]
    warnings: tuple[str, ...]
    options: EffectsOptions
    prior_scale: str
    true_beta: float | None
    is_ceps: bool
    simulated: bool = False
    yes_no_trait: bool = False
    outcome_name: str = "outcome"
    lower_is_better: bool = False
    own_lists: bool = False
    roles: tuple[str, ...] = ()
    verdict: Verdict = field(default_factory=lambda: no_verdict("It was not estimated."))

    def __repr__(self) -> str:
        return self._readable().text()

    def _repr_html_(self) -> str:
        return self._readable().html()

    def _readable(self) -> Readable:
        estimates = {}
        for (spec, term), estimate in self.main_estimates.items():
            label = estimate_label(spec, term, instrumented=self.headline.instrumented)
            estimates[f"{label} (quote this)" if spec == WITHIN_CLASS else label] = estimate
        for (own, friends), share in (self.thirds.effects if self.thirds else {}).items():
            estimates[f"{own.capitalize()} third, {friends}-third friends"] = share
        notes = ["Errors are clustered by school. peersim.effect_tables gives every table."]
        if self.thirds:
            notes.insert(0, about_thirds(self.thirds))
        if self.outcomes:
            notes.insert(0, about_outcomes(self.outcomes))
        if self.lower_is_better:
            notes.insert(0, "A lower outcome is better, so a negative β is good for pupils.")
        truth = "" if self.true_beta is None else f", true β {self.true_beta:g}"
        simulated = f" (simulated data{truth})" if self.simulated else ""
        trait = "" if self.options.peer_trait == "prior" else f' of "{self.options.peer_trait}"'
        return Readable(
            title=f'Peer effects{trait} on "{self.outcome_name}"{simulated}',
            verdict=str(self.verdict),
            estimates=estimates,
            notes=[*notes, *(f"Warning: {warning}" for warning in self.warnings)],
        )

    @property
    def main_estimates(self) -> dict[tuple[str, str], Estimate | Headline]:
        """Those with valid errors, by spec and term, without their checks and subgroups."""
        found: dict[tuple[str, str], Estimate | Headline | None] = {
            (WITHIN_CLASS, PEER): self.within_class,
            **{(CHANNELS, term): estimate for term, estimate in self.channels.items()},
            (HEADLINE, PEER): None if self.own_lists else self.headline,
            **{(spec, PEER): one.estimate for spec, one in self._variants().items()},
        }
        return {key: estimate for key, estimate in found.items() if estimate}

    @property
    def effect(self) -> PeerEffect | None:
        """What step 3 needs: the effect of friends' prior.

        None without a network, and for another `options.peer_trait`.
        """
        if not self.headline.instrumented or self.options.peer_trait != "prior":
            return None
        low, high = self.headline.interval
        papers = PeerEffect(
            beta=self.headline.beta,
            ci_low=low,
            ci_high=high,
            outcome_sd=self.headline.outcome_sd,
            simulated=self.true_beta is not None,
            groups=tuple(group.effect for group in self.subgroups),
            outcome=self.outcome_name,
            lower_is_better=self.lower_is_better,
            objection=self.verdict.objection,
            linearity_p=self.thirds.linearity_p if self.thirds else None,
        )
        if self.within_class is None or self.options.gain_beta == HEADLINE:
            return papers
        groups = [_with(g.effect, g.within_class) for g in self.subgroups if g.within_class]
        ours = _with(papers, self.within_class)
        return replace(ours, kind="within_class", groups=tuple(groups), headline=papers)

    @property
    def estimates(self) -> pd.DataFrame:
        """A row a specification and term. `errors` is `clustered` (valid) or `paper`."""
        headlines = {HEADLINE: self.headline}
        if self.options.full:
            headlines |= {f"{HEADLINE}_{group.name}": group.headline for group in self.subgroups}
        valid = pd.DataFrame([{"spec": name} | h.row() for name, h in headlines.items()])
        frames = [
            r.tidy().assign(spec=name, errors="paper") for name, r in self.regressions.items()
        ]
        frames.append(valid.assign(term=PEER, errors="clustered"))
        if rows := [{"spec": s, "term": t} | e.row() for (s, t), e in self._of_friends().items()]:
            frames.append(pd.DataFrame(rows).assign(errors="clustered"))
        if self.thirds and self.thirds.linearity_p is not None:
            test = {"spec": THIRDS, "term": "linearity", "p_value": self.thirds.linearity_p}
            frames.append(pd.DataFrame([test | {"n": self.thirds.nobs, "errors": "clustered"}]))
        table = pd.concat(frames, ignore_index=True).reindex(columns=[*_COLUMNS, "randomization_p"])
        p_holm = {spec: one.p_holm for spec, one in self._variants().items()}
        return table.assign(p_holm=table["spec"].map(p_holm), trait=self.options.peer_trait)

    def _variants(self) -> dict[str, Variant]:
        """By spec."""
        found = {
            outcome_spec(name) if position else WITHIN_CLASS: one
            for position, (name, one) in enumerate(self.outcomes.items())
        }
        return found | ({OBSERVED: self.observed} if self.observed else {})

    def _of_friends(self) -> dict[tuple[str, str], Estimate]:
        """Those that rest on the redrawn lotteries, by spec and term."""
        variants: dict[str, Estimate | None] = {
            **self.checks.controlled,
            **self.departures.estimates,
        }
        if self.options.full:
            variants |= {group.name: group.within_class for group in self.subgroups}
        found = {
            (WITHIN_CLASS, PEER): self.within_class,
            **{(CHANNELS, term): estimate for term, estimate in self.channels.items()},
            **{(f"{WITHIN_CLASS}_{name}", PEER): one for name, one in variants.items()},
        }
        for spec, one in self._variants().items():
            found |= {(spec, PEER): one.estimate, (f"{spec}_missing", PEER): one.attrition}
        for (own, friends), share in (self.thirds.effects if self.thirds else {}).items():
            found[THIRDS, share_term(own, friends)] = share
        return {key: estimate for key, estimate in found.items() if estimate}

    @property
    def dropped(self) -> pd.DataFrame:
        """How many pupils each specification left out, by the first `reason` that applies."""
        counts = {HEADLINE: self.headline.dropped} | {
            n: r.dropped for n, r in self.regressions.items()
        }
        rows = [(name, *entry) for name, reasons in counts.items() for entry in reasons.items()]
        return pd.DataFrame(rows, columns=["spec", "reason", "pupils"])

    @property
    def metrics(self) -> dict[str, float]:
        """The diagnostics, where they exist and are finite."""
        inference, test = self.headline.inference, self.randomization.permutation.get("prior")
        attrition = self.departures.attrition
        values = {
            "identifying_schools": self.headline.schools,
            "first_stage_f": inference.first_stage_f if inference else None,
            "random_assignment_p": test.p_value if test else None,
            "placebo_p": self.checks.placebo_p.min(),
            "linearity_p": self.thirds.linearity_p if self.thirds else None,
            "missing_outcome_p": attrition.p_value if attrition else None,
        }
        return {k: float(v) for k, v in values.items() if v is not None and math.isfinite(v)}


def _with(effect: _Effect, estimate: Estimate) -> _Effect:
    low, high = estimate.interval
    return replace(effect, beta=estimate.beta, ci_low=low, ci_high=high)
