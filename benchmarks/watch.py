"""Running an experiment in a process of its own, and measuring its time and memory."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Measured:
    """Memory is the peak proportional set size, which counts shared pages once.

    `stolen` is the share of the cores' time that a virtual machine's host gave to others.
    """

    seconds: float
    stolen: float
    all_gb: float
    driver_gb: float
    metrics: dict[str, float]


def run_watched(folder: Path, name: str, *overrides: str, interval: float = 0.25) -> Measured:
    """Run `python -m peersim.run` in `folder`, with `name` as its output folder."""
    command = [sys.executable, "-m", "peersim.run", *overrides, f"output_dir={name}"]
    start, peak, driver_peak = time.perf_counter(), 0, 0
    stolen_before = _stolen_seconds()
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as driver:
        while driver.poll() is None:
            with suppress(psutil.Error):
                sizes = [_size(process) for process in (driver, *driver.children(recursive=True))]
                peak, driver_peak = max(peak, sum(sizes)), max(driver_peak, sizes[0])
            with suppress(psutil.TimeoutExpired):
                driver.wait(interval)
    if driver.returncode:
        raise SystemExit(f"{' '.join(command)} failed with status {driver.returncode}")
    seconds, metrics = time.perf_counter() - start, {}
    stolen = (_stolen_seconds() - stolen_before) / seconds
    for record in (folder / name / "stages").glob("*.json"):
        metrics |= json.loads(record.read_text())["parent"]["metrics"]
    return Measured(seconds, stolen, peak / 1e9, driver_peak / 1e9, metrics)


def _stolen_seconds() -> float:
    return getattr(psutil.cpu_times(), "steal", 0.0) / psutil.cpu_count()


def _size(process: psutil.Process) -> int:
    try:
        return process.memory_full_info().pss
    except psutil.Error:
        return 0
