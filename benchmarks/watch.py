"""Running an experiment in a process of its own on Linux, and measuring its time and memory."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]


@dataclass
class Measured:
    """What was seen of a run.

    Attributes:
        cpu: The CPU seconds of all its processes, of which `driver_cpu` are the driver's.
        all_gb: The peak of their summed proportional set sizes, which counts shared pages once.
        driver_gb: The driver's peak resident set, as the kernel records it.
    """

    seconds: float = 0.0
    cpu: float = 0.0
    driver_cpu: float = 0.0
    all_gb: float = 0.0
    driver_gb: float = 0.0
    metrics: dict[str, float] = field(default_factory=dict)


def run_watched(
    folder: Path,
    name: str,
    *overrides: str,
    interval: float = 0.5,
    kill_when: Callable[[], bool] | None = None,
) -> Measured:
    """Run `python -m peersim.run` in `folder`, with `name` as its output folder."""
    command = [sys.executable, "-m", "peersim.run", *overrides, f"output_dir={name}"]
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    run, used, start = Measured(), {}, time.perf_counter()
    folder.mkdir(parents=True, exist_ok=True)
    with psutil.Popen(command, cwd=folder, env=variables, stdout=subprocess.DEVNULL) as driver:
        while driver.poll() is None:
            with suppress(psutil.Error, OSError):
                _look(driver, run, used)
                if kill_when and kill_when():
                    driver.kill()
                driver.wait(interval)
    if driver.returncode != (-9 if kill_when else 0):
        raise SystemExit(f"{' '.join(command)} ended with status {driver.returncode}")
    run.seconds = time.perf_counter() - start
    run.cpu, run.driver_cpu = sum(used.values()), used[driver.pid]
    for record in (folder / name / "stages").glob("*.json"):
        run.metrics |= json.loads(record.read_text())["parent"]["metrics"]
    return run


def _look(driver: psutil.Process, run: Measured, used: dict[int, float]) -> None:
    size = 0
    for process in (driver, *driver.children(recursive=True)):
        with suppress(psutil.Error):
            used[process.pid] = sum(process.cpu_times()[:2])
            size += process.memory_full_info().pss
    run.all_gb = max(run.all_gb, size / 1e9)
    if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{driver.pid}/status").read_text()):
        run.driver_gb = int(peak[1]) * 1024 / 1e9
