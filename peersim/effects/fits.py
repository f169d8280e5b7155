"""What every estimator returns, and least squares with school effects absorbed."""

from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray
from peersim.effects.moments import Moments


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """Coefficients in the order of the regressors, with the estimator's conventional errors.

    Attributes:
        df: The degrees of freedom of the t statistics; infinite where they are taken as normal.
        statistics: Such as `adjusted_r2`, `log_likelihood`, `class_variance`, `pupil_variance`.
    """

    params: FloatArray
    std_errors: FloatArray
    df: float
    statistics: dict[str, float]


def least_squares(moments: Moments, endogenous: int = 0, ratio: float = 0.0) -> Fit:
    """OLS, or 2SLS if some regressors are `endogenous`.

    Args:
        moments: Of the outcome, the exogenous regressors, the endogenous ones and an instrument
            for each, in that order.
        ratio: The known variance ratio of a class random effect; see `Moments.between`.
    """
    from linearmodels.iv import IV2SLS  # Takes over a second, which `check_estimable` is spared.

    rows = moments.rows(ratio)
    scale = np.linalg.norm(rows, axis=0)
    count = rows.shape[1] - 1 - endogenous
    outcome, exog, endog, instruments = np.split(
        rows / scale, [1, 1 + count - endogenous, 1 + count], axis=1
    )
    model = IV2SLS(outcome, exog, *((endog, instruments) if endogenous else (None, None)))
    result = model.fit(cov_type="unadjusted", debiased=False)
    units = scale[0] / scale[1 : 1 + count]
    params = result.params.to_numpy() * units
    # linearmodels divides by the rows it sees, and knows of neither pupils nor school effects.
    df = residual_df(moments, count)
    variances = np.diag(result.cov.to_numpy()) * len(rows) / df
    statistics = {"adjusted_r2": adjusted_r2(moments, params)}
    return Fit(params=params, std_errors=np.sqrt(variances) * units, df=df, statistics=statistics)


def residual_df(moments: Moments, regressors: int) -> int:
    return moments.nobs - moments.n_schools - regressors


def adjusted_r2(moments: Moments, params: FloatArray) -> float:
    """With the school effects counted as regressors, as in the paper's tables."""
    rows = moments.rows()
    residuals = rows[:, 0] - rows[:, 1 : 1 + len(params)] @ params
    unexplained = residuals @ residuals / residual_df(moments, len(params))
    return float(1 - unexplained / (moments.total_squares()[0] / (moments.nobs - 1)))
