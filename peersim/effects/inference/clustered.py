"""Errors clustered by school: the bias-reduced sandwich (CR2) and Satterthwaite's df.

With one instrument, every clustered quantity follows from two regressions on the same columns:
of the outcome, and of exposure, on the controls and the instrument. Arrays whose last axis has
length 2 hold those two, so `array @ (1, -β)` belongs to the outcome net of a peer effect β.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from peersim.arrays import FloatArray, IntArray
from peersim.effects.design import EXPOSURE, INSTRUMENT, Design
from peersim.effects.estimators.moments import demeaned


@dataclass(frozen=True, eq=False)
class SchoolScores:
    """Each school's part in those regressions, in an orthonormal basis that ends in the instrument.

    Attributes:
        restricted: (schools, k, 2) the basis times the residuals on the controls alone.
        gram: (schools, k, k) each school's share of the basis's cross-products.
        adjusted: (schools, k) the instrument's direction, stretched for the school's leverage.
        scale: The length of the instrument once the controls are taken out.
    """

    restricted: FloatArray
    gram: FloatArray
    adjusted: FloatArray
    scale: float

    @property
    def slopes(self) -> FloatArray:
        """The instrument's coefficient in the reduced form and in the first stage."""
        return self.restricted[:, -1].sum(axis=0) / self.scale

    @property
    def leverage(self) -> FloatArray:
        """(schools, k): how an error in the coefficients moves each school's score."""
        return np.einsum("gjk,gk->gj", self.gram, self.adjusted)

    @property
    def own(self) -> FloatArray:
        """(schools, 2): the adjusted scores before the instrument is fitted."""
        return np.einsum("gk,gkr->gr", self.adjusted, self.restricted)

    @property
    def scores(self) -> FloatArray:
        """(schools, 2), whose cross-product is the CR2 covariance of `slopes`."""
        return self.own / self.scale - np.outer(self.leverage[:, -1], self.slopes)

    @property
    def df(self) -> float:
        """Bell and McCaffrey's degrees of freedom, without forming a schools × schools matrix."""
        leverage = self.leverage
        diagonal, lengths = (self.adjusted * leverage).sum(axis=1), (leverage**2).sum(axis=1)
        squares = (
            diagonal @ diagonal - 2 * diagonal @ lengths + ((leverage.T @ leverage) ** 2).sum()
        )
        return float((diagonal - lengths).sum() ** 2 / squares)

    @property
    def first_stage_f(self) -> float:
        # The floor keeps F finite when friendship is uniform, so that exposure is the instrument.
        return float(1 / max(((self.scores[:, 1] / self.slopes[1]) ** 2).sum(), 1e-12))

    @property
    def influence(self) -> FloatArray:
        """(schools,), whose length is the standard error of the 2SLS estimate."""
        reduced, first = self.slopes
        return self.scores @ np.array([1.0, -reduced / first]) / first


@dataclass(frozen=True, eq=False)
class SchoolBasis:
    """The part of `SchoolScores` that no outcome changes.

    Attributes:
        columns: (pupils, k) an orthonormal basis of the controls and, last, the instrument.
        schools: (pupils,) numbered from 0.
    """

    columns: FloatArray
    schools: IntArray
    gram: FloatArray
    adjusted: FloatArray
    scale: float

    @classmethod
    def of(cls, columns: Iterable[FloatArray], schools: IntArray) -> "SchoolBasis":
        """From the controls and the instrument, each of them `demeaned`."""
        basis, factor = np.linalg.qr(np.column_stack(list(columns)))
        return cls.of_orthonormal(basis, schools, float(factor[-1, -1]))

    @classmethod
    def of_orthonormal(cls, basis: FloatArray, schools: IntArray, scale: float) -> "SchoolBasis":
        parts = np.split(np.argsort(schools, kind="stable"), np.bincount(schools).cumsum()[:-1])
        gram = np.array([basis[rows].T @ basis[rows] for rows in parts])
        [adjusted] = stretched(gram, np.eye(basis.shape[1])[-1:])
        return cls(basis, schools, gram, adjusted, scale)

    def residuals(self, responses: FloatArray) -> FloatArray:
        """Of (pupils, 2) outcome and regressor, less the same means, on the controls alone."""
        controls = self.columns[:, :-1]
        return responses - controls @ (controls.T @ responses)

    def scores(self, residuals: FloatArray) -> SchoolScores:
        sums = [[np.bincount(self.schools, c * r) for c in self.columns.T] for r in residuals.T]
        return SchoolScores(np.transpose(sums), self.gram, self.adjusted, self.scale)


def stretched(gram: FloatArray, directions: FloatArray) -> FloatArray:
    """(m, schools, k): (m, k) directions in the basis, stretched for each school's leverage."""
    shares, axes = np.linalg.eigh(gram)
    # CR2 scales by 1/√(1 − leverage). A direction with leverage 1 belongs to one school alone and
    # leaves no residual, so it gets the weight 0, as in a pseudo-inverse.
    stretch = np.where(shares < 1 - 1e-9, 1 / np.sqrt(np.maximum(1 - shares, 1e-9)), 0.0)
    return np.einsum("gjk,mgk->mgj", axes, stretch * np.einsum("gjk,mj->mgk", axes, directions))


def school_scores(
    design: Design, *, instrumented: bool = True, weighted: bool = True
) -> SchoolScores:
    """Without `instrumented`, exposure is the classmates' mean itself, and 2SLS is OLS."""
    weights = design.weights if weighted else None

    def column(position: int) -> FloatArray:
        return demeaned(design.column(position), design.year_groups, weights)

    controls = range(1, 1 + len(design.controls))
    basis = SchoolBasis.of(map(column, (*controls, INSTRUMENT)), design.schools)
    responses = [column(0), column(EXPOSURE if instrumented else INSTRUMENT)]
    return basis.scores(basis.residuals(np.column_stack(responses)))


def p_difference(difference: float, one: pd.Series, other: pd.Series, df: float) -> float:
    """Of two estimates that share schools, from each school's influence on either."""
    error = np.linalg.norm(one.sub(other, fill_value=0))
    return float(2 * stdtr(df, -abs(difference) / error)) if error > 0 else 1.0
