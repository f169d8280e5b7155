"""Random numbers (SplitMix64) whose state is an argument, so that threads never share any."""

import numpy as np
from numpy.typing import NDArray

from peersim.assign.kernel.compiling import inlined, inner, signed

Stream = NDArray[np.uint64]

_EXPONENTIAL_QUANTILES = -np.log((np.arange(1024) + 0.5) / 1024)
LARGEST_EXPONENTIAL = float(_EXPONENTIAL_QUANTILES.max())


def new_stream(seed: int) -> Stream:
    return np.array([seed], dtype=np.uint64)


@inlined
def _bits(stream: Stream) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits >> np.uint64(32)


@inlined
def below(stream: Stream, count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return signed((_bits(stream) * np.uint64(count)) >> np.uint64(32))


@inlined
def uniform(stream: Stream) -> float:
    """A number strictly between 0 and 1."""
    return (signed(_bits(stream)) + 0.5) * 2.0**-32


@inlined
def exponential(stream: Stream) -> float:
    """-log of a uniform number, from a table: coarse, but a logarithm would slow every step."""
    return _EXPONENTIAL_QUANTILES[_bits(stream) >> np.uint64(22)]


@inner
def shuffle(stream: Stream, values: NDArray) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(stream, last + 1)
        values[last], values[other] = values[other], values[last]
