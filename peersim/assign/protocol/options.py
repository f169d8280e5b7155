"""The options of step 3."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from peersim.assign import SearchOptions
from peersim.assign.gains.frontier import WEIGHTS, check_weights
from peersim.assign.inputs import check_choice
from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError


@dataclass(frozen=True, kw_only=True)
class PolicyOptions:
    """Which policies each school gets. The defaults give the paper's 13.

    Attributes:
        method: "ga" is the paper's algorithm; "best" is peersim's strongest search.
        equity: The weights on the spread of exposure (the paper's φ = ρ).
        replicates: Searches for each weight, each from its own random start.
        spread: What the weights act on: the paper's standard errors in each class and overall
            ("se"), the same with SDs ("sd"), or the SD in the whole school alone ("school").
        search: The counts on which the searches stop.
        frontier: Weights at which each school is searched once for the frontier; () for none.
        floor: The least exposure that any pupil may have.
        protect_lowest: Whether the lowest-prior quarter must do no worse than at random.
        protect: Other groups that must do no worse, each as COLUMN (yes/no) or COLUMN=VALUE.
        beta_by: A column by whose subgroups step 2 estimated β; each pupil gets their group's.
        random_lists: How many random assignments make the baseline of the gains.
        displays: How many schools get the paper's heat maps and histograms in the report.
    """

    method: Literal["ga", "best"] = "ga"
    equity: tuple[float, ...] = (0.0, 0.5, 1.0, 1.5)
    replicates: int = 3
    spread: Literal["se", "sd", "school"] = "se"
    search: SearchOptions = field(default_factory=SearchOptions)
    frontier: tuple[float, ...] = WEIGHTS
    floor: float | None = None
    protect_lowest: bool = False
    protect: tuple[str, ...] = ()
    beta_by: str | None = None
    random_lists: int = 200
    displays: int = 1

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("ga", "best"))
        check_choice("spread", self.spread, ("se", "sd", "school"))
        for name, least in (("replicates", 1), ("random_lists", 2), ("displays", 0)):
            if getattr(self, name) < least:
                raise InputError(f"{name} must be at least {least}, not {getattr(self, name)}.")
        if not self.equity:
            raise InputError("equity needs at least one weight, such as [0] or [0,1].")
        check_weights("equity", self.equity)
        check_weights("frontier", self.frontier)
        if self.floor is not None and not math.isfinite(self.floor):
            raise InputError(f"floor must be a finite number, not {self.floor}.")

    @property
    def featured(self) -> tuple[float, ...]:
        """The weights that the report compares: the lowest, and of the others the nearest to 1."""
        lowest, *others = sorted(self.equity)
        return (lowest, *sorted(others, key=lambda weight: abs(weight - 1))[:1])

    def searched(self, effect: PeerEffect) -> PeerEffect:
        """The β that the search follows.

        The paper's algorithm keeps the paper's estimate, and so its percentages, unless a sign of
        that estimate would lead it to lists with a predicted loss.
        """
        papers = effect.headline
        if self.method != "ga" or papers is None or papers.beta * effect.beta <= 0:
            return effect
        papers = replace(papers, lower_is_better=effect.lower_is_better)
        own = {g.label: g.beta for g in effect.groups if g.column == self.beta_by}
        theirs = (g for g in papers.groups if g.column == self.beta_by)
        return papers if all(g.beta * own.get(g.label, effect.beta) > 0 for g in theirs) else effect

    def method_name(self, equity: float, replicate: int) -> str:
        """The `method` of a row of the results. Replicate 0 is the random assignment."""
        if replicate == 0:
            return "random"
        return "afga" if self.method == "ga" and equity > 0 else self.method
