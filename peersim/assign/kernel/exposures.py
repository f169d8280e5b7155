"""Exposure under many assignments of one school."""

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry
from peersim.assign.kernel.sums import plain_exposure


@entry
def fill_exposures(
    utility: FloatArray,
    prior: FloatArray,
    weight: FloatArray,
    source: FloatArray,
    labels: IntArray,
    order: IntArray,
    exposure: FloatArray,
) -> None:
    """Fill `exposure` for each row of `labels`, whose pupils `order` sorts by class.

    Args:
        weight: (n, n) exp(`utility`), scaled by row; 0 for oneself and for an unknown prior.
        source: (n,) `prior`, and 0 where it is unknown.
    """
    pupils = len(prior)
    for row in range(len(labels)):
        start = 0
        for end in range(1, pupils + 1):
            if end < pupils and labels[row, order[row, end]] == labels[row, order[row, start]]:
                continue
            roll, start = order[row][start:end], end
            for pupil in roll:
                mass = moment = 0.0
                for friend in roll:
                    mass += weight[pupil, friend]
                    moment += weight[pupil, friend] * source[friend]
                exposure[row, pupil] = (
                    moment / mass if mass > 1e-200 else plain_exposure(utility, prior, pupil, roll)
                )
