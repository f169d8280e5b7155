"""Instrumental variables with a class random effect: G2SLS and EC2SLS, as R's plm has them.

Both take the moments of the outcome, the exogenous regressors, the endogenous ones and an
instrument for each, in that order.
"""

from dataclasses import replace

import numpy as np

from peersim.arrays import FloatArray
from peersim.effects.estimators.fits import Fit, adjusted_r2, least_squares, positions, residual_df
from peersim.effects.estimators.moments import Moments, group_sums, orthonormal
from peersim.effects.terms import NotEstimable


def g2sls(moments: Moments, endogenous: int = 1) -> Fit:
    """Balestra and Varadharajan-Krishnakumar's estimator: 2SLS on quasi-demeaned data."""
    ratio, variances = _variance_components(moments, endogenous)
    fit = least_squares(moments, endogenous, ratio)
    return replace(fit, df=np.inf, statistics=fit.statistics | variances)


def ec2sls(moments: Moments, endogenous: int = 1) -> Fit:
    """Baltagi's estimator, whose instruments are both the within and the between parts of Z.

    With unequal classes the quasi-demeaned school dummies are not among those instruments, so
    demeaning does not absorb them. They are concentrated out through Woodbury's identity instead.
    """
    ratio, variances = _variance_components(moments, endogenous)
    regressors, instruments = positions(moments, endogenous)
    norms, schools = moments.norms()[instruments], moments.schools
    within_basis, _ = orthonormal(moments.within[:, instruments], norms)
    between_basis, _ = orthonormal(moments.between()[:, instruments], norms)

    dummy = np.sqrt(moments.sizes / (1 + ratio * moments.sizes))
    between = dummy[:, None] * moments.means
    unit = np.sqrt(moments.sizes / np.bincount(schools, moments.sizes)[schools])
    on_schools = group_sums(unit[:, None] * between, schools)
    dummy_on_school = np.bincount(schools, unit * dummy)
    spill = group_sums(dummy[:, None] * between_basis, schools) / dummy_on_school[:, None]
    whiten = np.linalg.inv(np.linalg.cholesky(np.eye(spill.shape[1]) + spill.T @ spill))
    leftover = whiten @ (between_basis.T @ between - spill.T @ on_schools)

    projected = np.vstack([within_basis.T @ moments.within, leftover])
    basis, factor = np.linalg.qr(projected[:, regressors])
    inverse = np.linalg.inv(factor)
    params = inverse @ basis.T @ projected[:, 0]

    residual = np.concatenate([[1.0], -params, np.zeros(endogenous)])
    effects = (on_schools + spill @ whiten.T @ leftover) @ residual / dummy_on_school
    errors = np.concatenate(
        [moments.within @ residual, between @ residual - dummy * effects[schools]]
    )
    variance = errors @ errors / residual_df(moments, len(params))
    return Fit(
        params=params,
        std_errors=np.sqrt(variance * (inverse**2).sum(axis=1)),
        df=np.inf,
        statistics={"adjusted_r2": adjusted_r2(moments, params)} | variances,
    )


def _variance_components(moments: Moments, endogenous: int) -> tuple[float, dict[str, float]]:
    """Swamy and Arora's estimates for unequal classes, and their ratio."""
    regressors, instruments = positions(moments, endogenous)
    norms, sizes, between = moments.norms(), moments.sizes, moments.between()
    basis, kept = orthonormal(between[:, regressors], norms[regressors])
    within_df = moments.nobs - len(sizes) - moments.within[:, regressors].any(axis=0).sum()
    between_df = len(sizes) - moments.n_schools - len(kept)
    if min(within_df, between_df) < 1:
        raise NotEstimable(
            f"{len(sizes)} classes in {moments.n_schools} schools are too few to estimate the "
            f"variance between classes beside {len(regressors)} regressors."
        )
    pupil = _residual_squares(moments.within, regressors, instruments, norms) / within_df
    leverage = sizes / np.bincount(moments.schools, sizes)[moments.schools] + (basis**2).sum(axis=1)
    excess = _residual_squares(between, regressors, instruments, norms) - between_df * pupil
    classroom = max(float(excess / (sizes @ (1 - leverage))), 0.0)
    return classroom / pupil, {"class_variance": classroom, "pupil_variance": pupil}


def _residual_squares(
    rows: FloatArray, regressors: list[int], instruments: list[int], norms: FloatArray
) -> float:
    """Of a 2SLS fit that leaves out the regressors which these rows cannot identify.

    Between complete classes that is exposure: its instrument has the class means of own prior.
    """
    basis, _ = orthonormal(rows[:, instruments], norms[instruments])
    projected = basis.T @ rows
    directions, kept = orthonormal(projected[:, regressors], norms[regressors])
    columns = [regressors[position] for position in kept]
    params = np.linalg.solve(directions.T @ projected[:, columns], directions.T @ projected[:, 0])
    return float(((rows[:, 0] - rows[:, columns] @ params) ** 2).sum())
