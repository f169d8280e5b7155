"""The range of classes that a model has seen, and how a new class falls outside it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.data.cohort import Cohort
from peersim.network.encoding import Encoding


@dataclass(frozen=True, kw_only=True)
class Makeup:
    """The lowest and highest value over the training classes of each measure of a class."""

    ranges: dict[str, tuple[float, float]]

    def unusual(self, encoding: Encoding, values: FloatArray) -> tuple[str, ...]:
        """`values` is `Encoding.values` of the pupils of one class."""
        found = []
        for name, value in _measures(encoding, values).items():
            low, high = self.ranges.get(name, (-np.inf, np.inf))
            # Round to the three digits shown before comparing, so that the report never calls a
            # value of 0.35 unusual for a range that starts at 0.35.
            value, low, high = (float(f"{each:.3g}") for each in (value, low, high))
            if not low <= value <= high:
                found.append(f"{name} is {value:g}; the training classes had {low:g} to {high:g}")
        return tuple(found)


def fit_makeup(cohort: Cohort, encoding: Encoding) -> Makeup:
    values = encoding.values(cohort.students)
    seen = pd.DataFrame([_measures(encoding, values[rows]) for rows in cohort.classes])
    return Makeup(
        ranges={name: (float(seen[name].min()), float(seen[name].max())) for name in seen}
    )


def _measures(encoding: Encoding, values: FloatArray) -> dict[str, float]:
    """Size and averages, and the spread of prior achievement, which a search pushes hardest."""
    measures = {"the number of pupils": float(len(values))}
    for one, column in zip(encoding.inputs, values.T, strict=True):
        known = column[~np.isnan(column)]
        if one.kind != "missing" and len(known):
            kind = "average" if one.kind == "number" else "share"
            measures[f'the {kind} of "{one.name}"'] = float(known.mean())
            if one.name == "prior":
                measures['the standard deviation of "prior"'] = float(known.std())
    return measures
