"""A class random intercept by maximum likelihood, beside school fixed effects."""

import numpy as np
from scipy.optimize import minimize_scalar

from peersim.arrays import FloatArray
from peersim.effects.estimators.fits import Fit
from peersim.effects.estimators.moments import Moments

# Ratios of the class effect's SD to the pupil error's, which are tried before a finer search near
# the best. Zero is included because the likelihood can have a second peak there.
_GRID = np.concatenate([[0.0], np.geomspace(0.02, 20, 11), [1e3, 1e5]])


def random_intercept(moments: Moments) -> Fit:
    """Regress the first variable on the others.

    Given the variance ratio, the coefficients, the school effects and the error's variance have
    closed forms. That leaves a search in one dimension, each step of which costs O(classes).
    """
    outcome_last = moments.select([*range(1, moments.means.shape[1]), 0])
    ratio = _best_ratio(outcome_last)
    factor = _factor(outcome_last, ratio)
    inverse = np.linalg.inv(factor[:-1, :-1])
    variance = factor[-1, -1] ** 2 / moments.nobs
    return Fit(
        params=inverse @ factor[:-1, -1],
        std_errors=np.sqrt(variance * (inverse**2).sum(axis=1)),
        df=np.inf,
        statistics={
            "log_likelihood": -_deviance(outcome_last, ratio) / 2,
            "class_variance": ratio * variance,
            "pupil_variance": variance,
        },
    )


def _best_ratio(moments: Moments) -> float:
    def deviance(sd_ratio: float) -> float:
        return _deviance(moments, sd_ratio**2)

    coarse = [deviance(point) for point in _GRID]
    best = int(np.argmin(coarse))
    bounds = _GRID[max(best - 1, 0)], _GRID[min(best + 1, len(_GRID) - 1)]
    found = minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    # `minimize_scalar` never evaluates the ends of its range, so a class variance of exactly zero
    # is compared with its result here.
    return 0.0 if coarse[0] <= found.fun + 1e-9 else float(found.x**2)


def _deviance(moments: Moments, ratio: float) -> float:
    nobs = moments.nobs
    variance = max(_factor(moments, ratio)[-1, -1] ** 2 / nobs, np.finfo(float).tiny)
    return float(nobs * (1 + np.log(2 * np.pi * variance)) + np.log1p(ratio * moments.sizes).sum())


def _factor(moments: Moments, ratio: float) -> FloatArray:
    return np.asarray(np.linalg.qr(moments.rows(ratio), mode="r"))
