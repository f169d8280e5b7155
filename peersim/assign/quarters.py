"""The quarters of a school by prior achievement."""

import numpy as np

from peersim.arrays import FloatArray, IntArray


def prior_quarters(prior: FloatArray, *, by_quartiles: bool = False) -> IntArray:
    """Each pupil's quarter, from 0 (lowest) to 3, or -1 if the prior is unknown.

    Pupils with equal priors share the lowest quarter that any of them reaches. `by_quartiles`
    cuts at the interpolated quartiles, which can move one more prior to the highest quarter.
    """
    known = np.sort(prior[~np.isnan(prior)])
    cuts = np.arange(1, 4) * (len(known) - by_quartiles) + by_quartiles
    quarters = np.searchsorted(cuts, 4 * np.searchsorted(known, prior), side="right")
    return np.where(np.isnan(prior), -1, quarters)
