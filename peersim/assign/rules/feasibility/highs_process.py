"""The script that runs HiGHS for `budget`. It imports nothing of peersim, so it starts quickly.

Each request on its standard input is pickled seconds and keywords for `milp`. Each answer on its
standard output is the pickled CPU seconds and the fields of `budget.Result`.
"""

import math
import os
import pickle
import signal
import sys
import threading
import time
from queue import SimpleQueue
from typing import Any

OUT_OF_TIME = 3


def main() -> None:
    # Ctrl-C reaches this process too, but it is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # HiGHS prints a debugging line whenever it repairs a solution, whatever its options. To keep
    # those out of the answers, answers go to a copy of standard output, and the original is muted.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    from scipy.optimize import milp

    requests: SimpleQueue[tuple[float, dict[str, Any]]] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        seconds, keywords = requests.get()
        start, done = time.process_time(), threading.Event()
        if math.isfinite(seconds):
            threading.Thread(target=_exit_at, args=[start + seconds, done], daemon=True).start()
        result = milp(**keywords)
        done.set()
        spent = time.process_time() - start
        pickle.dump((spent, result.status, result.x, result.mip_dual_bound), answers)
        answers.flush()


def _listen(requests: SimpleQueue[Any]) -> None:
    """The input ends when the parent does, however that came about, and so must the work."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _exit_at(deadline: float, done: threading.Event) -> None:
    while not done.wait(0.05):
        if time.process_time() > deadline:
            os._exit(OUT_OF_TIME)


if __name__ == "__main__":
    main()
