"""How sure a gain is. It is β times a change in exposure, and both are estimates."""

import numpy as np

from peersim.arrays import FloatArray

SHORTFALL, EXCESS = 0.5, 0.25
"""How far the true change may lie below and above the predicted one, as shares of it.

This allows for errors that all members of a model share, such as a trait that no feature records.
It spans what `benchmarks.network_models` finds over all models and simulated worlds.
"""

_ANGLES = np.linspace(0, 2 * np.pi, 360, endpoint=False)
_COS, _SIN = np.cos(_ANGLES).round(15), np.sin(_ANGLES).round(15)


def scored(by_network: FloatArray) -> FloatArray:
    """The mean of the held-back members, or without any the value of the network that chose.

    Args:
        by_network: (1 + m, ...) by the network that chose the lists, then by each of m members.
    """
    return by_network[1:].mean(axis=0) if len(by_network) > 1 else by_network[0]


def change_interval(by_network: FloatArray) -> tuple[float, float, float]:
    """A mean change in exposure and its 95% interval, from the (1 + m,) values of `scored`."""
    change, members = float(scored(by_network)), by_network[1:]
    sampling = 0.0
    if (count := len(members)) > 1:
        from scipy.special import stdtrit  # Imported late, to keep commands quick to start.

        # Each held-back member of the ensemble was trained on a bootstrap sample, so the SD of
        # their predicted changes is the standard error of a friendship model fitted to all data.
        sampling = stdtrit(count - 1, 0.975) * members.std(ddof=1) * np.sqrt(1 + 1 / count)
    shares = (SHORTFALL, EXCESS) if change > 0 else (EXCESS, SHORTFALL)
    below, above = np.hypot(sampling, change * np.array(shares))
    # The search exploits errors in the network that chose the lists, so that network overstates the
    # change. Errors that the held-back members share with it cannot be seen, so the interval is
    # widened by the visible gap, on the side away from the choosing network's value.
    optimism = by_network[0] - change
    return change, change - below - max(optimism, 0), change + above + max(-optimism, 0)


def product_interval(
    first: tuple[float, float, float], second: tuple[float, float, float]
) -> tuple[float, float]:
    """The interval of a product of independent estimates, each given as (value, low, high).

    It is the range of the product on the ellipse through the four ends, as a profile likelihood
    would give. It excludes zero just when both intervals do.
    """
    with np.errstate(invalid="ignore"):
        products = _around(*first, _COS) * _around(*second, _SIN)
    products[np.isnan(products)] = 0.0  # An unbounded β times no change is no gain.
    return float(products.min()), float(products.max())


def _around(value: float, low: float, high: float, share: FloatArray) -> FloatArray:
    return value + share * np.select([share > 0, share < 0], [high - value, value - low])
