"""Time and memory to read and check a student table, from 10,000 to 100,000 pupils.

Run as `python -m benchmarks.reading`. Each file is read in a fresh process, after the imports.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
import psutil
import pyreadstat
import xlsxwriter

from peersim.data.simulator.district import District, simulate
from peersim.importing.study.sources import DataOptions, load_cohort

SIZES = (10_000, 30_000, 100_000)


def write_xlsx(frame: pd.DataFrame, path: Path) -> None:
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, frame.columns)
        for at, name in enumerate(frame):
            sheet.write_column(1, at, frame[name].astype(object).where(frame[name].notna(), None))


WRITERS = {
    "clean.csv": lambda frame, path: frame.to_csv(path, index=False),
    "decimal-commas.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "table.parquet": lambda frame, path: frame.to_parquet(path),
    "table.dta": lambda frame, path: pyreadstat.write_dta(frame, path),
    "table.sav": lambda frame, path: pyreadstat.write_sav(frame, path),
    "table.xlsx": write_xlsx,
}


def peak_bytes() -> int:
    """This process's peak. On Linux getrusage would include the parent's from before the exec."""
    if sys.platform == "linux":
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(path: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and peak megabytes above the start."""
    memory, wall, cpu = psutil.Process().memory_info().rss, time.perf_counter(), time.process_time()
    load_cohort(DataOptions(source="table", students=str(path)))
    return time.perf_counter() - wall, time.process_time() - cpu, (peak_bytes() - memory) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", nargs="+", choices=WRITERS, default=list(WRITERS))
    names = parser.parse_args().files
    pupils = simulate(District(schools=max(SIZES) // 70)).students.astype({"randomized": int})
    print(f"Simulated pupils with {pupils.shape[1]} columns. Linear growth gives ×10 or less.\n")
    print("| File | Pupils | Seconds | CPU seconds | Peak MB | CPU growth | Memory growth |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        for name in names:
            path, results = Path(folder) / name, []
            for size in SIZES:
                WRITERS[name](pupils.iloc[:size], path)
                results.append(pool.submit(measure, path).result())
                (wall, cpu, memory), (_, first_cpu, first_memory) = results[-1], results[0]
                print(
                    f"| {name} | {size:,} | {wall:.2f} | {cpu:.2f} | {memory:.0f} "
                    f"| ×{cpu / first_cpu:.1f} | ×{memory / first_memory:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
