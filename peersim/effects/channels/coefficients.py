"""Every coefficient of the within-class regression, for an ordinary regression table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.effects.channels.design import ChannelDesign
from peersim.effects.channels.regression import Estimate
from peersim.effects.estimators.fits import Fit
from peersim.effects.estimators.regressions import t_tests
from peersim.effects.inference.clustered import stretched
from peersim.effects.terms import PEER


def coefficients(design: ChannelDesign, outcome: FloatArray, friends: Estimate) -> pd.DataFrame:
    """A row a term. β's is that of `friends`, and the controls have clustered t tests (CR2).

    Args:
        outcome: A value for every pupil of the cohort.
    """
    basis, (names, controls) = design.friends.basis, zip(*design.used_controls(), strict=True)
    regressors = np.column_stack([*map(design.absorbed, controls), design.friends.regressor])
    absorbed = design.absorbed(outcome[design.rows])
    # 2SLS is (Z'X)⁻¹ Z'y for any basis Z of the instruments. This is the (Z'X)⁻¹.
    directions = np.linalg.inv(basis.columns.T @ regressors)
    params = directions @ (basis.columns.T @ absorbed)
    table = pd.DataFrame({"term": names, "estimate": params[:-1], "n": friends.nobs})
    if friends.influence is not None:
        scores = basis.scores((absorbed - regressors @ params)[:, None])
        each = [replace(scores, adjusted=one) for one in stretched(basis.gram, directions[:-1])]
        errors = np.array([np.linalg.norm(one.own) for one in each])
        df = np.minimum([one.df for one in each], friends.schools - 1)
        fit = Fit(params=params[:-1], std_errors=errors, df=df, statistics={})
        table = table.assign(df=df, **t_tests(fit))
    peer = pd.DataFrame([{"term": PEER, "df": friends.df} | friends.row()])
    columns = ["term", "estimate", "std_error", "df", "ci_low", "ci_high", "p_value", "n"]
    return pd.concat([peer, table], ignore_index=True)[columns]
