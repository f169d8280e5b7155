"""Ways in which classmates can matter without being friends.

Each has the same school average under any class lists, so none of them adds to a true gain.
"""

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray


def class_influences(
    prior: FloatArray, female: FloatArray, classes: IntArray
) -> dict[str, FloatArray]:
    """What each effect of `District`, other than β, multiplies. Each is about zero on average."""
    by_class = pd.Series(prior).groupby(classes)
    rank = (by_class.rank() - 0.5) / by_class.transform("size")
    return {
        "classmates_effect": _mean_of_others(prior, classes) - 0.66,
        "rank_effect": rank.to_numpy() - 0.5,
        "same_sex_effect": _mean_of_others(prior, 2 * classes + (female == 1)) - 0.66,
    }


def _mean_of_others(prior: FloatArray, groups: IntArray) -> FloatArray:
    """A pupil who is alone in a group takes their own prior."""
    others, total = np.bincount(groups)[groups] - 1, np.bincount(groups, prior)[groups]
    return np.divide(total - prior, others, out=prior.copy(), where=others > 0)
