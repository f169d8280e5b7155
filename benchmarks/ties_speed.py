"""The cost of previous ties in step 1: CPU time against the same fit without, and memory.

python -m benchmarks.ties_speed [--schools 250 500 1000]

The two sides take turns, and each one's fastest fit counts.
"""

import argparse
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from benchmarks.network_models import BEST, TRAITS
from peersim.data.simulator.district import District, simulate
from peersim.network import NetworkOptions, train

MODELS = {
    "PeerNN, paper's loss": NetworkOptions(referee=False),
    "Traits, likelihood": TRAITS,
    "`best`": BEST,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schools", type=int, nargs="+", default=[250, 500, 1000])
    sizes = parser.parse_args().schools
    train(simulate(District(schools=2)), replace(TRAITS, epochs=1))  # Loads PyTorch.
    print("| Answers | Model | Without ties, s | With, s | Ratio |\n|---|---|--:|--:|--:|")
    for answers in ("levels", "names"):
        cohorts = with_and_without(District(answers=answers, schools=30))
        for name, options in MODELS.items():
            turns = range(2 if options.select else 5)
            times = [[seconds(cohort, options) for cohort in cohorts] for _ in turns]
            tied, plain = np.min(times, axis=0)
            cells = f"{plain:.2f} | {tied:.2f} | {tied / plain:.2f}"
            print(f"| {answers} | {name} | {cells} |", flush=True)
    print("\n| Schools | Ties, MB | Training without, MB | With, MB |\n|--:|--:|--:|--:|")
    for schools in sizes:
        tied, plain = with_and_without(District(schools=schools))
        table = tied.previous_ties.memory_usage(deep=True).sum() / 1e6
        cells = f"{table:.0f} | {megabytes(plain):.0f} | {megabytes(tied):.0f}"
        print(f"| {schools:,} | {cells} |", flush=True)


def with_and_without(district):
    cohort = simulate(replace(district, previous_year=True))
    return cohort, replace(cohort, previous_ties=None)


def seconds(cohort, options):
    start = time.process_time()
    train(cohort, options)
    return time.process_time() - start


def megabytes(cohort):
    """The peak of what NumPy and Python allocate. PyTorch holds one more copy of the batches."""
    tracemalloc.start()
    train(cohort, replace(TRAITS, epochs=1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    main()
