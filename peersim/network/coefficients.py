"""The trait and pair terms of a model as a table that a researcher can read."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.network.encoding import Encoding
from peersim.network.forms import FORMS
from peersim.network.forms.definition import Weights
from peersim.network.pairs import SCALE, TERMS
from peersim.network.utilities import TIE_WEIGHTS

_NUMBERS = ("estimate", "std_error", "strength")

KNOWN = "traits_when_known"
"""The share by which traits count more, or less, for a pair whose tie is known."""


def coefficient_table(form: str, members: Sequence[Weights], encoding: Encoding) -> pd.DataFrame:
    """See `FriendshipModel.coefficients`. Interactions multiply deviations from training means."""
    names = [one.name for one in encoding.inputs]
    scale = np.array([one.scale for one in encoding.inputs])
    terms = list(TERMS)[: len(members[0].get("ties", ()))]
    kinds: dict[str, tuple[str, list[tuple[str, str]], FloatArray]] = {
        "gap": ("gap", [(name, name) for name in names], scale),
        "popularity": ("popularity", [("", name) for name in names], scale),
        "interaction": ("interaction", list(product(names, names)), np.outer(scale, scale)),
        "ties": ("pair", [("", name) for name in terms], np.full(len(terms), SCALE)),
        "known": ("pair", [("", KNOWN)], np.ones(1)),
    }
    rows, shown = [], (*FORMS[form].coefficients, *TIE_WEIGHTS)
    for weight, (kind, inputs, units) in kinds.items():
        if weight in shown and weight in members[0]:
            draws = pd.DataFrame([member[weight].ravel() for member in members])
            numbers = zip(inputs, draws.mean(), draws.std(), units.ravel(), strict=True)
            rows += [(kind, *of, mean / unit, sd / unit, mean) for of, mean, sd, unit in numbers]
    table = pd.DataFrame(rows, columns=["kind", "own", "friend", *_NUMBERS])
    return table.astype(dict.fromkeys(_NUMBERS, float))
