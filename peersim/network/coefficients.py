"""The trait terms of a model as a table that a researcher can read."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from peersim.network.encoding import Encoding
from peersim.network.utilities import TRAIT_TERMS, Weights


def trait_coefficients(members: Sequence[Weights], encoding: Encoding) -> pd.DataFrame:
    """See `FriendshipModel.coefficients`. Interactions multiply deviations from training means."""
    names = [one.name for one in encoding.inputs]
    terms = [
        *(("gap", name, name) for name in names),
        *(("popularity", "", name) for name in names),
        *(("interaction", own, friend) for own, friend in product(names, names)),
    ]
    table = pd.DataFrame(terms, columns=["kind", "own", "friend"])
    if "gap" not in members[0]:
        return table.assign(estimate=0.0, std_error=0.0, strength=0.0).iloc[:0]
    scale = np.array([one.scale for one in encoding.inputs])
    units = np.concatenate([scale, scale, np.outer(scale, scale).ravel()])
    draws = pd.DataFrame(
        [np.concatenate([member[term].ravel() for term in TRAIT_TERMS]) for member in members]
    )
    return table.assign(
        estimate=draws.mean() / units, std_error=draws.std() / units, strength=draws.mean()
    )
