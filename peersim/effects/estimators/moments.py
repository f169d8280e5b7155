"""Pupils reduced to a row a class, without losing anything that a linear estimator needs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray

RANK_TOLERANCE = 1e-5
"""A column is redundant if the others explain all but this share of its length. That also catches
a sum of other columns that was stored in single precision."""


@dataclass(frozen=True, eq=False)
class Moments:
    """The class means of some variables, and their cross-products within classes.

    Attributes:
        within: (k, k) rows with the same cross-products as the deviations from class means.
        means: (classes, k).
        sizes: (classes,) pupils in each class.
        schools: (classes,) each class's school, numbered from 0. Each cohort counts as a school.
    """

    within: FloatArray
    means: FloatArray
    sizes: FloatArray
    schools: IntArray

    @classmethod
    def of(cls, columns: Iterable[FloatArray], classes: IntArray, schools: IntArray) -> "Moments":
        """From (pupils,) columns, with classes and schools numbered from 0 without gaps."""
        sizes = np.bincount(classes).astype(np.float64)
        values = np.column_stack(list(columns))
        means = group_sums(values, classes) / sizes[:, None]
        school_of_class = np.empty(len(sizes), dtype=np.int64)
        school_of_class[classes] = schools
        within = np.asarray(np.linalg.qr(values - means[classes], mode="r"))
        squares = (within**2).sum(axis=0)
        # A variable that is constant within classes has only rounding error left in `within`. Such
        # columns are found by their relative size and set to exactly zero.
        constant = squares <= 1e-24 * (squares + sizes @ means**2)
        return cls(np.where(constant, 0.0, within), means, sizes, school_of_class)

    @property
    def nobs(self) -> int:
        return round(self.sizes.sum())

    @property
    def n_schools(self) -> int:
        return int(self.schools.max()) + 1

    def between(self, ratio: float = 0.0) -> FloatArray:
        """The class means, weighted for GLS and with school effects absorbed.

        Args:
            ratio: The variance of the class effect over that of the pupil's error; 0 is OLS.
        """
        weights = self.sizes / (1 + ratio * self.sizes)
        totals = group_sums(weights[:, None] * self.means, self.schools)
        centres = totals / np.bincount(self.schools, weights)[:, None]
        return np.sqrt(weights)[:, None] * (self.means - centres[self.schools])

    def rows(self, ratio: float = 0.0) -> FloatArray:
        """A few rows on which least squares equals GLS on all pupils with school effects."""
        return np.vstack([self.within, self.between(ratio)])

    def combine(self, weights: FloatArray) -> "Moments":
        """The moments of `values @ weights`."""
        return replace(self, within=self.within @ weights, means=self.means @ weights)

    def select(self, columns: list[int]) -> "Moments":
        return replace(self, within=self.within[:, columns], means=self.means[:, columns])

    def total_squares(self) -> FloatArray:
        """Each variable's sum of squares about its overall mean."""
        centred = self.means - self.sizes @ self.means / self.nobs
        return (self.within**2).sum(axis=0) + self.sizes @ centred**2

    def norms(self) -> FloatArray:
        """Each variable's length before any mean is taken out: the scale of its rounding errors."""
        return np.sqrt((self.within**2).sum(axis=0) + self.sizes @ self.means**2)


def group_sums(values: FloatArray, groups: IntArray) -> FloatArray:
    """The sums of the rows of (n, k) `values` in each group."""
    width = values.shape[1]
    cells = (groups[:, None] * width + np.arange(width)).ravel()
    return np.asarray(np.bincount(cells, values.ravel()), np.float64).reshape(-1, width)


def demeaned(values: FloatArray, groups: IntArray, weights: FloatArray | None = None) -> FloatArray:
    """(n,) `values` less the mean of each one's group.

    With `weights`, that mean is weighted and the result is multiplied by their root, so that plain
    least squares on such columns is weighted least squares.
    """
    if weights is None:
        return values - (np.bincount(groups, values) / np.bincount(groups))[groups]
    means = np.bincount(groups, weights * values) / np.bincount(groups, weights)
    return np.sqrt(weights) * (values - means[groups])


def independent(columns: Iterable[FloatArray], groups: IntArray) -> BoolArray:
    """Whether each column adds to the groups' effects and to the columns before it."""
    moments = Moments.of(columns, groups, groups)
    norms = moments.norms()
    return np.isin(range(len(norms)), orthonormal(moments.within, norms)[1])


def orthonormal(columns: FloatArray, norms: FloatArray) -> tuple[FloatArray, list[int]]:
    """A basis of the columns, and the positions of those that add to the ones before them.

    `norms` are the columns' lengths before any transformation, to tell a remainder from rounding.
    """
    basis, kept = np.empty((len(columns), 0)), []
    for position, column in enumerate(columns.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        length = np.linalg.norm(rest)
        if length > max(RANK_TOLERANCE * np.linalg.norm(column), 1e-11 * norms[position]):
            basis = np.column_stack([basis, rest / length])
            kept.append(position)
    return basis, kept
