"""`python -m peersim.assign.warming` compiles the kernel, so that no later call waits for it."""

import numpy as np
from rich.console import Console

from peersim.assign import Rules, Safeguards, SearchOptions, helpful_swaps, optimize


def compile_kernel() -> None:
    """Run every compiled function once on a tiny school."""
    utility, prior = np.zeros((32, 32)), np.linspace(0, 1, 32)
    # No random split keeps this many pupils apart by luck, so the repair is compiled too.
    rules = Rules(apart=[range(first, first + 4) for first in range(0, 32, 4)], wish=[(0, 4)])
    search, safeguards = SearchOptions(effort=0.01), Safeguards(lowest_quarter=True)
    labels = optimize(utility, prior, classes=4, rules=rules, search=search).labels
    helpful_swaps(utility, prior, labels)
    optimize(utility, prior, classes=4, method="ga", safeguards=safeguards)


if __name__ == "__main__":
    with Console(stderr=True).status("Compiling the search. This takes a minute or two."):
        compile_kernel()
