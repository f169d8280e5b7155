"""Exposure under given lists, from scratch. `order` sorts the pupils of `labels` by class."""

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry, inner
from peersim.assign.kernel.scoring.sums import plain_exposure


@entry
def fill_plain(
    utility: FloatArray, prior: FloatArray, labels: IntArray, order: IntArray, exposure: FloatArray
) -> None:
    start = 0
    while start < len(order):
        members = order[start : _class_end(labels, order, start)]
        for pupil in members:
            exposure[pupil] = plain_exposure(utility, prior, pupil, members)
        start += len(members)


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
    """Fill `exposure` for each row of `labels`, with no exp in the loop.

    Args:
        weight: (n, n) exp(`utility`), scaled by row; 0 for oneself and for an unknown prior.
        source: (n,) `prior`, and 0 where it is unknown.
    """
    for row in range(len(labels)):
        start = 0
        while start < len(prior):
            members = order[row][start : _class_end(labels[row], order[row], start)]
            start += len(members)
            for pupil in members:
                mass = moment = 0.0
                for friend in members:
                    mass += weight[pupil, friend]
                    moment += weight[pupil, friend] * source[friend]
                exposure[row, pupil] = (
                    moment / mass
                    if mass > 1e-200
                    else plain_exposure(utility, prior, pupil, members)
                )


@inner
def _class_end(labels: IntArray, order: IntArray, start: int) -> int:
    end = start + 1
    while end < len(order) and labels[order[end]] == labels[order[start]]:
        end += 1
    return end
