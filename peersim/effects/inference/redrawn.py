"""The randomisation test: the real instrument's t statistic among those of redrawn lotteries."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from peersim.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class RedrawnTest:
    """Compares t statistics, not slopes, so that it also holds where errors share a cluster.

    Attributes:
        instruments: (pupils, draws + 1), the real one first, with the controls taken out.
        members: (clusters, pupils), 1 where a pupil belongs.
        shares: (clusters, draws + 1) of each instrument's sum of squares.
    """

    instruments: FloatArray
    members: csr_array
    shares: FloatArray

    @classmethod
    def of(cls, instruments: FloatArray, clusters: IntArray) -> "RedrawnTest":
        members = csr_array((np.ones(len(clusters)), (clusters, np.arange(len(clusters)))))
        squares = members @ instruments**2
        return cls(instruments, members, squares / np.maximum(squares.sum(axis=0), 1e-300))

    def forms(self, residuals: FloatArray) -> FloatArray:
        """What `inverted` takes, from (pupils, 2) outcome and regressor less the controls."""
        scores = np.stack([(self.members * r).tocsr() @ self.instruments for r in residuals.T], 2)
        totals = scores.sum(axis=0)
        scores -= self.shares[:, :, None] * totals
        squares = totals[:, :, None] * totals[:, None]
        return np.stack([squares, np.einsum("gdj,gdk->djk", scores, scores)])
