"""The randomisation test: the real instrument's t statistic among those of redrawn lotteries."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from peersim.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class RedrawnTest:
    """Compares t statistics, not slopes, so that it also holds where errors share a cluster.

    Attributes:
        with_instruments: `Lottery.with_instruments` for the pupils of the regression. Each school
            gives small sums, which are added up in the order of the schools.
        controls: (pupils, k) an orthonormal basis.
        clusters: (pupils,) in rising order. None reaches across schools.
        roots: (pupils, 1) of the sampling weights.
    """

    with_instruments: Callable[..., Iterable[Any]]
    controls: FloatArray
    clusters: IntArray
    roots: FloatArray

    @cached_property
    def _slopes(self) -> FloatArray:
        """(k, draws + 1) of every instrument on the controls."""
        return np.asarray(sum(self.with_instruments(_on_controls, self.roots, self.controls)))

    def forms(self, residuals: FloatArray) -> FloatArray:
        """What `inverted` takes, from (pupils, 2) outcome and regressor less the controls."""
        sums, products = np.zeros((1, 3)), np.zeros((1, 3, 3))
        arrays = (self.roots, self.controls, residuals, self.clusters)
        for own_sums, own_products in self.with_instruments(partial(_sums, self._slopes), *arrays):
            sums, products = sums + own_sums, products + own_products
        totals = sums[:, :2]
        # The clusters' scores are centred before their variance is taken. Each loses a share of the
        # total score, in proportion to its instrument's sum of squares.
        slopes = totals / np.maximum(sums[:, 2:], 1e-150)
        centring = np.concatenate([np.tile(np.eye(2), (len(sums), 1, 1)), -slopes[:, :, None]], 2)
        squares = totals[:, :, None] * totals[:, None]
        return np.stack([squares, centring @ products @ centring.swapaxes(1, 2)])


def _on_controls(instruments: FloatArray, roots: FloatArray, controls: FloatArray) -> FloatArray:
    return (roots * controls).T @ instruments


def _sums(
    slopes: FloatArray,
    instruments: FloatArray,
    roots: FloatArray,
    controls: FloatArray,
    residuals: FloatArray,
    clusters: IntArray,
) -> tuple[FloatArray, FloatArray]:
    scores = _scores(roots * instruments - controls @ slopes, residuals, clusters)
    return scores.sum(axis=0), np.einsum("gdj,gdk->djk", scores, scores)


def _scores(instruments: FloatArray, residuals: FloatArray, clusters: IntArray) -> FloatArray:
    """(clusters, draws + 1, 3) each instrument's products with both residuals and with itself."""
    if clusters[0] == clusters[-1]:
        squares = np.einsum("id,id->d", instruments, instruments)
        return np.column_stack([instruments.T @ residuals, squares])[None]
    starts = np.unique(clusters, return_index=True)[1]
    factors = (residuals[:, :1], residuals[:, 1:], instruments)
    return np.stack([np.add.reduceat(instruments * factor, starts) for factor in factors], 2)
