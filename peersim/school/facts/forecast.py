"""What a model predicts of one set of lists."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.assign.gains.gain import Gain
from peersim.assign.gains.groups import GroupTotals, pupil_groups
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """The facts that need a model. `gain`, `groups` and `spread` are those of `ListFacts`.

    Attributes:
        exposure: Each pupil's; NaN for one without a classmate of known prior.
        unusual: For each class, how it differs from those that the model was trained on.
        missed: A sentence for each safeguard that is not met.
    """

    gain: Gain
    groups: pd.DataFrame
    spread: float
    exposure: FloatArray
    unusual: list[str]
    missed: tuple[str, ...]


def forecast(year: YearGroup, placement: Placement) -> Forecast | None:
    if (prediction := year.prediction) is None:
        return None
    labels, model = placement.labels, prediction.model
    measures = year.baseline.measure(labels[None], prediction.betas)
    members = pupil_groups(measures.quarters, year.female, prediction.protected)
    classes = [np.flatnonzero(labels == label) for label in range(len(placement.names))]
    features = year.students[list(model.features)]
    return Forecast(
        gain=measures.gain(),
        groups=GroupTotals.of(measures.changes, members, prediction.betas).table(),
        spread=float(measures.spread[0]),
        exposure=measures.exposure[0],
        unusual=["; ".join(model.unusual(features.iloc[rows])) for rows in classes],
        missed=year.limits.missed(year.goal.score(labels).exposure, year.goal.beta),
    )
