"""What every estimator returns, and least squares with school effects absorbed."""

from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray
from peersim.effects.estimators.moments import Moments


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """Coefficients in the order of the regressors, with the estimator's conventional errors.

    Attributes:
        df: The degrees of freedom of all t statistics, or of each; infinite where they are normal.
        statistics: Such as `adjusted_r2`, `log_likelihood`, `class_variance`, `pupil_variance`.
    """

    params: FloatArray
    std_errors: FloatArray
    df: float | FloatArray
    statistics: dict[str, float]


def least_squares(moments: Moments, endogenous: int = 0, ratio: float = 0.0) -> Fit:
    """OLS, or 2SLS if some regressors are `endogenous`.

    Args:
        moments: Of the outcome, the exogenous regressors, the endogenous ones and an instrument
            for each, in that order.
        ratio: The known variance ratio of a class random effect; see `Moments.between`.
    """
    # linearmodels takes over a second to import. It is imported here so that callers who fit
    # nothing, such as `check_estimable`, do not wait for it.
    from linearmodels.iv import IV2SLS
    from linearmodels.iv.covariance import HomoskedasticCovariance

    rows = moments.rows(ratio)
    scale = np.linalg.norm(rows, axis=0)
    regressors, instruments = positions(moments, endogenous)
    x, y, z = ((rows / scale)[:, columns] for columns in (regressors, [0], instruments))
    # `estimate_parameters` works on arrays, without the data frames and input checks of
    # `IV2SLS.fit`. The design has been checked already. kappa=1 gives 2SLS.
    scaled = IV2SLS.estimate_parameters(x, y, z, kappa=1)
    # linearmodels divides the residual sum of squares by the number of rows, but these rows are
    # compressed moments. Rescale to the true degrees of freedom, from pupils and school effects.
    df = residual_df(moments, len(regressors))
    variances = np.diag(HomoskedasticCovariance(x, y, z, scaled).cov) * len(rows) / df
    units = scale[0] / scale[regressors]
    params = scaled[:, 0] * units
    statistics = {"adjusted_r2": adjusted_r2(moments, params)}
    return Fit(params=params, std_errors=np.sqrt(variances) * units, df=df, statistics=statistics)


def positions(moments: Moments, endogenous: int) -> tuple[list[int], list[int]]:
    """The columns of all regressors, and of all instruments."""
    width = moments.means.shape[1]
    exogenous = range(1, width - 2 * endogenous)
    return list(range(1, width - endogenous)), [*exogenous, *range(width - endogenous, width)]


def residual_df(moments: Moments, regressors: int) -> int:
    return moments.nobs - moments.n_schools - regressors


def adjusted_r2(moments: Moments, params: FloatArray) -> float:
    """With the school effects counted as regressors, as in the paper's tables."""
    rows = moments.rows()
    residuals = rows[:, 0] - rows[:, 1 : 1 + len(params)] @ params
    unexplained = residuals @ residuals / residual_df(moments, len(params))
    return float(1 - unexplained / (moments.total_squares()[0] / (moments.nobs - 1)))
