"""How many cores this process may use, which Slurm or taskset can make fewer than the machine's."""

import os


def allowed_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
