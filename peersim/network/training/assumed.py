"""A friendship model from stated coefficients, for data without a survey of friendships."""

import numpy as np

from peersim.data.cohort import Cohort
from peersim.network.encoding import Encoding, Input
from peersim.network.makeup import fit_makeup
from peersim.network.model import FriendshipModel
from peersim.network.options import NetworkOptions
from peersim.network.pairs import PLAIN_TERMS, SCALE

ASSUMED = "Assumed: "
"""How the label of such a model begins."""

_SEX = Encoding(
    features=("female",), inputs=(Input(feature="female", kind="number", mean=0.5, scale=1.0),)
)
_WARNING = (
    "The friendship model was assumed, not learned. That does not bias the test of an effect, but "
    "β is the effect of friends as assumed, and a poor assumption makes it smaller and less sure."
)


def assumed_model(cohort: Cohort, options: NetworkOptions) -> FriendshipModel:
    """It has terms for previous ties only if the cohort has some."""
    weights = {
        "gap": np.array([-options.same_sex]),
        "popularity": np.zeros(1),
        "interaction": np.zeros((1, 1)),
    }
    stated = {"same sex": options.same_sex}
    if options.ties and cohort.previous_ties is not None:
        ties = {name: getattr(options, name) for name in ("named", "named_back", "conflict")}
        weights["ties"] = SCALE * np.array([ties.get(term, 0.0) for term in PLAIN_TERMS])
        weights["known"] = np.zeros(1)
        stated |= {name.replace("_", " "): value for name, value in ties.items()}
    return FriendshipModel(
        label=ASSUMED + ", ".join(f"{name} {value:g}" for name, value in stated.items()),
        form="traits",
        encoding=_SEX,
        makeup=fit_makeup(cohort, _SEX),
        choosing=(weights,),
        prior_scale=cohort.prior_scale,
        warnings=(_WARNING,),
    )
