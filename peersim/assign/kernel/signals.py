"""How a running search tells another thread how far it is, and is told to stop."""

from peersim.arrays import IntArray
from peersim.assign.kernel.compiling import inlined

# An array of two integers, shared between threads: at STAGES the number of temperature stages that
# the search has begun, and at STOP a flag that another thread sets to end the search.
Signal = IntArray
STAGES, STOP = range(2)


@inlined
def begin_stage(signal: Signal) -> bool:
    """Count a stage as begun. False if the search has been told to stop."""
    signal[STAGES] += 1
    return signal[STOP] == 0
