"""Simulated schools of an exact size, for the benchmarks of the search."""

import math
from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray
from peersim.data.simulator.district import District, simulate
from peersim.data.simulator.worlds import World


@dataclass(frozen=True)
class School:
    utility: FloatArray
    prior: FloatArray
    female: FloatArray
    features: FloatArray


def simulated_school(pupils: int, *, world: World = "gaps", seed: int = 0) -> School:
    """One school of the simulator, with its true utilities."""
    # The simulator's own classes are not used, but they have a size limit and are rounded.
    parts = math.ceil(pupils / 400)
    size = pupils / parts + (parts > 1)
    district = District(
        schools=1, classes_per_school=parts, one_class_share=0, class_size=size, world=world
    )
    cohort = simulate(district, seed=seed)
    cohort = cohort.subset(np.arange(len(cohort)) < pupils)
    assert cohort.truth is not None
    features = np.column_stack([cohort.column(name) for name in cohort.features])
    utility = cohort.truth.utility(np.arange(pupils))
    return School(utility, cohort.column("prior"), cohort.column("female"), features)
