"""How a running search tells another thread how far it is, and is told to stop."""

from peersim.arrays import IntArray
from peersim.assign.kernel.compiling import inlined

# Two numbers: the stages begun, and whether to stop.
Signal = IntArray
STAGES, STOP = range(2)


@inlined
def begin_stage(signal: Signal) -> bool:
    """Count a stage as begun. False if the search has been told to stop."""
    signal[STAGES] += 1
    return signal[STOP] == 0
