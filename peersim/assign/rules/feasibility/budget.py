"""Running HiGHS within a budget, and so that it can be stopped at any moment.

SciPy offers no way to interrupt HiGHS, so it runs in a child process, which can be killed.
"""

import atexit
import math
import os
import pickle
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from peersim.arrays import FloatArray
from peersim.assign.rules.feasibility import highs_process
from peersim.assign.rules.feasibility.watching import awaited
from peersim.errors import PeersimError

_STOPPED = 1
Process = subprocess.Popen[bytes]
# Idle solver processes, kept for reuse because starting one takes longer than most solves. The key
# is the id of the owning process, so that a forked child does not use its parent's.
_IDLE: dict[int, list[Process]] = defaultdict(list)


class Result(NamedTuple):
    """These parts of the result of SciPy's `milp`."""

    status: int
    x: FloatArray | None
    mip_dual_bound: float = -math.inf


@dataclass
class Budget:
    """What the solver may spend.

    Attributes:
        nodes, variables: The most for each programme. These limits decide alike on any machine.
        seconds: The CPU time for all programmes together. Reaching it gives no solution, not even
            one that was found by then, so the machine's speed never decides which lists are made.
    """

    nodes: int
    variables: float = math.inf
    seconds: float = math.inf
    spent: float = 0.0

    @property
    def is_spent(self) -> bool:
        return self.spent >= self.seconds

    def milp(self, c: FloatArray, **keywords: Any) -> Result:
        if self.is_spent or len(c) > self.variables:
            return Result(_STOPPED, None)
        process, start = _take_process(), time.monotonic()
        request = self.seconds - self.spent, dict(keywords, c=c, options={"node_limit": self.nodes})

        def share() -> float | None:
            used = (self.spent + time.monotonic() - start) / self.seconds
            return min(used, 0.99) if math.isfinite(self.seconds) else None

        try:
            answered = awaited(lambda: _ask(process, request), share)
        except BaseException:
            _end(process)
            raise
        if answered is None:
            status = process.wait()
            _end(process)
            if status != highs_process.OUT_OF_TIME:
                raise PeersimError(
                    f"The solver ended with status {status}. The machine may be short of memory."
                )
            self.spent = self.seconds
            return Result(_STOPPED, None)
        _IDLE[os.getpid()].append(process)
        seconds, *result = answered
        self.spent += seconds
        return Result(*result)


def _take_process() -> Process:
    with suppress(IndexError):
        while (process := _IDLE[os.getpid()].pop()).poll() is not None:
            _end(process)
        return process
    # -P keeps the script's folder off `sys.path`, where its files could shadow other modules.
    command = [sys.executable, "-P", highs_process.__file__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _ask(process: Process, request: object) -> Any:
    """The answer, or None if the process ended first."""
    assert process.stdin is not None
    assert process.stdout is not None
    with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
        pickle.dump(request, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)
    return None


def _end(process: Process) -> None:
    process.kill()
    with suppress(OSError), process:
        pass


@atexit.register
def _end_idle() -> None:
    for process in _IDLE.pop(os.getpid(), ()):
        _end(process)
