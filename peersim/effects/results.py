"""Everything that step 2 found."""

import math
from dataclasses import dataclass

import pandas as pd

from peersim.data.peer_effect import PeerEffect
from peersim.effects.estimators.regressions import Regression
from peersim.effects.headline import Headline
from peersim.effects.inference.balance import Randomization
from peersim.effects.options import HEADLINE, EffectsOptions
from peersim.effects.subgroups import Subgroup
from peersim.effects.summary import Summary
from peersim.effects.terms import PEER

_COLUMNS = ["spec", "term", "estimate", "std_error", "n", "ci_low", "ci_high", "p_value", "errors"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Effects:
    """The results of `estimate_effects`.

    Attributes:
        headline: The estimate to quote.
        regressions: By specification, with the paper's errors. With `options.full` they include
            the heterogeneity table's columns, named as the `subgroups` are.
        subgroups: The headline estimate within each group of `options.heterogeneity`.
        balance, summary: The paper's balance regression and summary, with `options.full`.
        skipped: Why a specification, or a column's subgroups, could not be estimated.
        warnings: What should make a reader hesitate, in plain words.
        is_ceps: Whether the data are the paper's survey, so that its estimates can be compared.
    """

    headline: Headline
    regressions: dict[str, Regression]
    subgroups: tuple[Subgroup, ...]
    randomization: Randomization
    balance: Regression | None
    summary: Summary | None
    skipped: dict[str, str]
    warnings: tuple[str, ...]
    options: EffectsOptions
    prior_scale: str
    true_beta: float | None
    is_ceps: bool

    def __repr__(self) -> str:
        inference = self.headline.inference
        interval = f"95% interval {inference.confidence_set}" if inference else "no interval"
        counts = f"{len(self.regressions)} regressions, {len(self.warnings)} warnings"
        return f"Effects(β = {self.headline.beta:.3f}, {interval}; {counts})"

    @property
    def effect(self) -> PeerEffect | None:
        """What step 3 needs. None without a network: a classmates' mean gives it nothing to use."""
        if not self.headline.instrumented:
            return None
        low, high = self.headline.interval
        return PeerEffect(
            beta=self.headline.beta,
            ci_low=low,
            ci_high=high,
            outcome_sd=self.headline.outcome_sd,
            simulated=self.true_beta is not None,
            groups=tuple(group.effect for group in self.subgroups),
        )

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
        return pd.concat(frames, ignore_index=True)[_COLUMNS]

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
        """The headline's diagnostics, where they exist and are finite."""
        inference, test = self.headline.inference, self.randomization.permutation.get("prior")
        values = {
            "identifying_schools": self.headline.schools,
            "first_stage_f": inference.first_stage_f if inference else None,
            "random_assignment_p": test.p_value if test else None,
        }
        return {k: float(v) for k, v in values.items() if v is not None and math.isfinite(v)}
