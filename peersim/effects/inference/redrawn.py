"""The randomisation test: the real instrument's t statistic among those of redrawn lotteries."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from peersim.arrays import FloatArray, IntArray

_Part = TypeVar("_Part")


def replayed(make: Callable[[], Iterable[_Part]], *, cached: bool) -> Callable[[], Iterable[_Part]]:
    """`make` itself, or if its parts may be `cached`, a function that calls it once."""
    return cache(lambda: list(make())) if cached else make


@dataclass(frozen=True, eq=False)
class RedrawnTest:
    """Compares t statistics, not slopes, so that it also holds where errors share a cluster.

    Attributes:
        instruments: For each school in turn, its rows and (pupils, draws + 1) instruments: the
            real one first, with the controls taken out.
        clusters: (pupils,) in rising order. None reaches across schools.
    """

    instruments: Callable[[], Iterable[tuple[slice, FloatArray]]]
    clusters: IntArray

    @classmethod
    def of(
        cls,
        instruments: Callable[[], Iterable[FloatArray]],
        controls: FloatArray,
        clusters: IntArray,
        weights: FloatArray | None,
        *,
        cached: bool,
    ) -> "RedrawnTest":
        """From each school's instruments, and an orthonormal basis of everyone's controls."""

        def weighted() -> Iterator[tuple[slice, FloatArray]]:
            for rows, school in _with_rows(instruments()):
                yield rows, school if weights is None else school * np.sqrt(weights[rows, None])

        slopes = sum(controls[rows].T @ school for rows, school in weighted())

        def residuals() -> Iterator[tuple[slice, FloatArray]]:
            for rows, school in weighted():
                yield rows, school - controls[rows] @ slopes

        return cls(replayed(residuals, cached=cached), clusters)

    def forms(self, residuals: FloatArray) -> FloatArray:
        """What `inverted` takes, from (pupils, 2) outcome and regressor less the controls."""
        sums, products = np.zeros((1, 3)), np.zeros((1, 3, 3))
        for rows, school in self.instruments():
            scores = _scores(school, residuals[rows], self.clusters[rows])
            sums = sums + scores.sum(axis=0)
            products = products + np.einsum("gdj,gdk->djk", scores, scores)
        totals = sums[:, :2]
        # A cluster's score is taken less its share, by sum of squares, of the total.
        slopes = totals / np.maximum(sums[:, 2:], 1e-150)
        centring = np.concatenate([np.tile(np.eye(2), (len(sums), 1, 1)), -slopes[:, :, None]], 2)
        squares = totals[:, :, None] * totals[:, None]
        return np.stack([squares, centring @ products @ centring.swapaxes(1, 2)])


def _scores(instruments: FloatArray, residuals: FloatArray, clusters: IntArray) -> FloatArray:
    """(clusters, draws + 1, 3) each instrument's products with both residuals and with itself."""
    if clusters[0] == clusters[-1]:
        squares = np.einsum("id,id->d", instruments, instruments)
        return np.column_stack([instruments.T @ residuals, squares])[None]
    starts = np.unique(clusters, return_index=True)[1]
    factors = (residuals[:, :1], residuals[:, 1:], instruments)
    return np.stack([np.add.reduceat(instruments * factor, starts) for factor in factors], 2)


def _with_rows(schools: Iterable[FloatArray]) -> Iterator[tuple[slice, FloatArray]]:
    done = 0
    for school in schools:
        yield slice(done, done := done + len(school)), school
