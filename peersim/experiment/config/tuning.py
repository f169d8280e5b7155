"""What can be chosen about Ray Tune's search. The search itself is in `stages.tuning`."""

from dataclasses import asdict, dataclass, field

from peersim.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Targets:
    """What Ω should look like, by the measures of its structure. Unset: any."""

    same_sex_mass: float | None = None
    popularity_gini: float | None = None
    clustering: float | None = None
    effective_friends: float | None = None

    def __post_init__(self) -> None:
        for name, target in self.given.items():
            most = 1 if name in ("same_sex_mass", "popularity_gini") else float("inf")
            if not 0 < target <= most or target == float("inf"):
                bound = "above 0 and at most 1" if most == 1 else "a number above 0"
                raise InputError(f"The target for {name} must be {bound}, not {target}.")

    @property
    def given(self) -> dict[str, float]:
        return {name: target for name, target in asdict(self).items() if target is not None}


@dataclass(frozen=True, kw_only=True)
class TuneOptions:
    """The search over (μ, κ, λ), or over the shrinkage if the loss is the likelihood.

    Attributes:
        trials: How many; 0 leaves the search out. The first has the weights of `network.*`.
        concurrency: The most trials at once. A trial learns only from those that began at least
            this many places before it, so the winner depends on this and not on the CPUs.
        early_stopping: Stop a trial that, from halfway on, is worse than the earlier ones' median.
        targets: With any set, trials are scored by their Ω's distance from the targets, in place
            of the validation log loss.
    """

    trials: int = 0
    concurrency: int = 4
    early_stopping: bool = True
    targets: Targets = field(default_factory=Targets)

    def __post_init__(self) -> None:
        for name, least in (("trials", 0), ("concurrency", 1)):
            if getattr(self, name) < least:
                raise InputError(f"{name} must be at least {least}, not {getattr(self, name)}.")

    def objective(self, scores: dict[str, float]) -> float:
        """What the search minimises: log loss, or the sum of squared relative misses."""
        if targets := self.targets.given:
            return sum((scores[name] / target - 1) ** 2 for name, target in targets.items())
        return scores["log_loss"]
