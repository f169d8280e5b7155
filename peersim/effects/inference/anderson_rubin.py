"""The values of β that a test valid under a weak instrument does not reject."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from peersim.arrays import FloatArray
from peersim.effects.estimators.regressions import ALPHA
from peersim.effects.inference.clustered import SchoolScores

# Webb's six weights for the wild cluster bootstrap. With few schools they give far more distinct
# samples than ±1 does.
_WEBB = np.sqrt([0.5, 1.0, 1.5, 0.5, 1.0, 1.5]) * np.repeat([1, -1], 3)


@dataclass(frozen=True)
class ConfidenceSet:
    """A union of intervals in rising order. The first and the last may be unbounded."""

    intervals: tuple[tuple[float, float], ...]

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    def __str__(self) -> str:
        def end(value: float) -> str:
            return f"{value:.3f}".replace("inf", "∞").replace("-", "−")

        return " or ".join(f"{end(low)} to {end(high)}" for low, high in self.intervals)

    @property
    def low(self) -> float:
        return self.intervals[0][0]

    @property
    def high(self) -> float:
        return self.intervals[-1][1]

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)


def anderson_rubin(scores: SchoolScores, df: float) -> tuple[ConfidenceSet, float]:
    """The 95% set from the clustered t test of the instrument on y − βx, and the p-value of 0."""
    slopes, covariance = scores.slopes, scores.scores.T @ scores.scores
    p_value = float(2 * stdtr(df, -abs(slopes[0]) / np.sqrt(covariance[0, 0])))
    # β is kept where c − 2bβ + aβ² ≤ 0.
    (c, b), (_, a) = np.outer(slopes, slopes) - stdtrit(df, 1 - ALPHA / 2) ** 2 * covariance
    if a <= 0 and b * b <= a * c:
        return ConfidenceSet(((-math.inf, math.inf),)), p_value
    root = math.sqrt(max(b * b - a * c, 0.0))
    low, high = sorted((float((b - root) / a), float((b + root) / a)))
    intervals = ((low, high),) if a > 0 else ((-math.inf, low), (high, math.inf))
    return ConfidenceSet(intervals), p_value


def bootstrap_anderson_rubin(
    scores: SchoolScores, draws: int, rng: np.random.Generator
) -> tuple[ConfidenceSet, float]:
    """The same, with critical values from a wild cluster bootstrap that imposes each β tested."""
    forms = _bootstrap_forms(scores, rng.choice(_WEBB, (draws, len(scores.gram))))
    centre, unit = scores.slopes[0] / scores.slopes[1], float(np.linalg.norm(scores.influence))
    return inverted(forms, centre, unit), p_value_of_zero(forms)


def inverted(forms: FloatArray, centre: float, unit: float) -> ConfidenceSet:
    """The β whose t statistic is not among the most extreme 5% of the samples'.

    Args:
        forms: (2, samples, 2, 2) the squared slope and its variance, as quadratic forms in
            (1, −β). The first sample is the data themselves.
        centre, unit: The estimate, and roughly its standard error.
    """

    # β = centre + unit·tan(angle) maps the whole line, with both infinities, to a finite range.
    def p_values(angles: FloatArray) -> FloatArray:
        return _p_values(forms, np.cos(angles), centre * np.cos(angles) + unit * np.sin(angles))

    angles = np.linspace(-np.pi / 2, np.pi / 2, 401)
    kept = p_values(angles) > ALPHA
    changes = np.flatnonzero(kept[1:] != kept[:-1])
    left, right = angles[changes], angles[changes + 1]
    for _ in range(30):
        middle = (left + right) / 2
        as_left = (p_values(middle) > ALPHA) == kept[changes]
        left, right = np.where(as_left, middle, left), np.where(as_left, right, middle)
    inner = (centre + unit * np.tan(left)).tolist()
    ends = [-math.inf] * int(kept[0]) + inner + [math.inf] * int(kept[-1])
    return ConfidenceSet(tuple(zip(ends[::2], ends[1::2], strict=True)))


def p_value_of_zero(forms: FloatArray) -> float:
    return float(_p_values(forms, np.ones(1), np.zeros(1))[0])


def _bootstrap_forms(scores: SchoolScores, weights: FloatArray) -> FloatArray:
    weights = np.vstack([np.ones(weights.shape[1]), weights])
    coefficients = np.tensordot(weights, scores.restricted, axes=1)
    resampled = weights[:, :, None] * scores.own - scores.leverage @ coefficients
    slopes = coefficients[:, -1:]
    return np.stack([slopes.swapaxes(1, 2) @ slopes, resampled.swapaxes(1, 2) @ resampled])


def _p_values(forms: FloatArray, outcome: FloatArray, exposure: FloatArray) -> FloatArray:
    """Of each hypothesis β = exposure / outcome."""
    products = np.stack([outcome**2, -outcome * exposure, -outcome * exposure, exposure**2])
    squares, variances = np.maximum(forms.reshape(2, -1, 4) @ products, 0.0)
    return (squares * variances[0] >= squares[0] * variances * (1 - 1e-9)).mean(axis=0)
