"""The quarters of a school by prior achievement."""

import numpy as np

from peersim.arrays import FloatArray, IntArray


def prior_quarters(prior: FloatArray) -> IntArray:
    """Each pupil's quarter, from 0 (lowest) to 3, or -1 if the prior is unknown.

    Pupils with equal priors share the lowest quarter that any of them reaches.
    """
    known = np.sort(prior[~np.isnan(prior)])
    return np.where(np.isnan(prior), -1, 4 * np.searchsorted(known, prior) // max(len(known), 1))
