"""Errors clustered by school: the bias-reduced sandwich (CR2) and Satterthwaite's df.

With one instrument, every clustered quantity follows from two regressions on the same columns:
of the outcome, and of exposure, on the controls and the instrument. Arrays whose last axis has
length 2 hold those two, so `array @ (1, -β)` belongs to the outcome net of a peer effect β.
"""

from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray
from peersim.effects.design import EXPOSURE, INSTRUMENT, Design
from peersim.effects.estimators.moments import group_sums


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
    def influence(self) -> FloatArray:
        """(schools,), whose length is the standard error of the 2SLS estimate."""
        reduced, first = self.slopes
        return self.scores @ np.array([1.0, -reduced / first]) / first


def school_scores(design: Design, *, instrumented: bool = True) -> SchoolScores:
    """Without `instrumented`, exposure is the classmates' mean itself, and 2SLS is OLS."""
    schools, values = design.schools, design.values
    counts = np.bincount(schools)
    centred = values - (group_sums(values, schools) / counts[:, None])[schools]
    basis, factor = np.linalg.qr(np.delete(centred, [0, EXPOSURE], axis=1))
    responses = centred[:, [0, EXPOSURE if instrumented else INSTRUMENT]]
    residuals = responses - basis[:, :-1] @ (basis[:, :-1].T @ responses)
    stacked = np.hstack([basis, residuals])[np.argsort(schools, kind="stable")]
    products = np.stack([rows[:, :-2].T @ rows for rows in np.split(stacked, counts.cumsum()[:-1])])
    gram = products[:, :, :-2]
    shares, directions = np.linalg.eigh(gram)
    # A direction that one school has to itself leaves no residual: the pseudo-inverse skips it.
    stretch = np.where(shares < 1 - 1e-9, 1 / np.sqrt(np.maximum(1 - shares, 1e-9)), 0.0)
    adjusted = np.einsum("gjk,gk->gj", directions, stretch * directions[:, -1])
    return SchoolScores(products[:, :, -2:], gram, adjusted, float(factor[-1, -1]))
