"""What can be chosen in step 1."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from peersim.errors import InputError
from peersim.network.forms import FORMS

Loss = Literal["paper", "likelihood"]
Draws = Literal["without_replacement", "with_replacement"]
Device = Literal["auto", "cpu", "cuda"]


@dataclass(frozen=True, kw_only=True)
class NetworkOptions:
    """The friendship model, its training and its evaluation. The defaults are the paper's.

    Attributes:
        form: The pair utility. `peernn` is the paper's network. `traits` has a coefficient for
            each trait gap, each trait of the friend and each interaction. `hybrid` is their sum.
        loss: `paper` is Bias² + μ Var + κ H + λ T. `likelihood` has no such weights.
        variance_weight: The paper's μ.
        homophily_weight: The paper's κ.
        transitivity_weight: The paper's λ.
        shrinkage: How strongly the likelihood pulls the model's weights towards zero.
        draws: How the likelihood assumes that a pupil's friends are drawn from Ω.
        ties: Whether to use the previous ties, if the data has any.
        latent: The width of PeerNN's layers.
        epochs: Passes over the training classes. Unset: 100 for the paper's loss; for the
            likelihood 20 with `traits`, otherwise 35; more when there are under eight classes.
        learning_rate: Adam's largest step.
        device: `auto` trains on a GPU when there is one.
        select: Choose the form, loss and shrinkage by validation, in place of those above, and
            keep the ties only if they help there.
        members: With more than one, an ensemble over resampled schools chooses the lists.
        scoring_members: Further members that never choose a list, so that they can score it.
        referee: With the paper's loss and no scoring members, also fit `traits` by likelihood. It
            chooses no list, but gives the within-class estimate and scores the lists.
        test_share: The share of classes held out when `randomized` does not give a test set.
        most_pupils: In a larger district, schools drawn at random with up to this many pupils train
            the model, and others with up to a fifth as many test it.
        prediction_rounds: Rounds of the paper's prediction-error study; 0 leaves it out.
        show_extremes: Also fit (μ, κ, λ) = (1, 0, 0) and (1, 60, 100), and show their Ω.
        assumed: Train nothing, and take the utility from the four coefficients below.
        same_sex: What a friend of one's own sex adds to the utility, in log odds.
        named, named_back, conflict: What it adds that the pupil named the friend in the previous
            ties, was named by them, or reported a conflict with them.
    """

    form: str = "peernn"
    loss: Loss = "paper"
    variance_weight: float = 0.2
    homophily_weight: float = 3.0
    transitivity_weight: float = 3.0
    shrinkage: float = 1.0
    draws: Draws = "without_replacement"
    ties: bool = True
    latent: int = 10
    epochs: int | None = None
    learning_rate: float = 0.03
    device: Device = "auto"
    select: bool = False
    members: int = 1
    scoring_members: int = 0
    referee: bool = True
    test_share: float = 0.2
    most_pupils: int = 50_000
    prediction_rounds: int = 0
    show_extremes: bool = False
    assumed: bool = False
    same_sex: float = 3.0
    named: float = 1.4
    named_back: float = 0.6
    conflict: float = -0.8

    def __post_init__(self) -> None:
        fixed = {"loss": get_args(Loss), "draws": get_args(Draws), "device": get_args(Device)}
        for name, choices in {"form": tuple(FORMS), **fixed}.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f'{name} is one of {", ".join(choices)}, not "{value}".')
        for name, bound in _MINIMUMS.items():
            value = getattr(self, name)
            if value is not None and not bound <= value < math.inf:
                raise InputError(f"{name} must be a number of at least {bound:g}, not {value}.")
            if isinstance(bound, int) and not isinstance(value, Integral | None):
                raise InputError(f"{name} must be a whole number, not {value}.")
        for name in ("same_sex", "named", "named_back", "conflict"):
            if not math.isfinite(value := getattr(self, name)):
                raise InputError(f"{name} must be a finite number, not {value}.")
            if not self.assumed and value != getattr(NetworkOptions, name):
                raise InputError(f"{name} is a coefficient of network=assumed. Add that as well.")
        for name in ("learning_rate", "test_share"):
            if not 0 < getattr(self, name) < 1:
                raise InputError(f"{name} must lie between 0 and 1, not {getattr(self, name)}.")

    @property
    def label(self) -> str:
        """The model in a few words, such as "PeerNN, paper's loss (0.2, 3, 3)"."""
        form = FORMS[self.form].label
        form += "" if self.ties else " without ties"
        if self.loss == "likelihood":
            kind = "binomial " if self.draws == "with_replacement" else ""
            return f"{form}, {kind}likelihood (shrinkage {self.shrinkage:g})"
        weights = (self.variance_weight, self.homophily_weight, self.transitivity_weight)
        shown = ", ".join(f"{weight:g}" for weight in weights)
        return f"{form}, paper's loss ({shown})"


_MINIMUMS: dict[str, float] = {
    "variance_weight": 0.0,
    "homophily_weight": 0.0,
    "transitivity_weight": 0.0,
    "shrinkage": 0.0,
    "latent": 1,
    "epochs": 1,
    "members": 1,
    "scoring_members": 0,
    "most_pupils": 100,
    "prediction_rounds": 0,
}
