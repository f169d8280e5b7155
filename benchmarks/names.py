"""Time to match the names on a friendship form, from 625 to 20,000 pupils.

Run as `python -m benchmarks.names`. Each pupil answers once and names one friend, in a random case
and order, so a form has two cells for each name. A few first and last names are common, as they
are in a school. Times are CPU seconds from the table's cells to the rules, or to the error that
lists the misspelt names with their suggestions.
"""

import time
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from peersim.errors import InputError
from peersim.files.sheet import Sheet
from peersim.importing.forms.answers import form_from
from peersim.importing.names.directory import Directory
from peersim.importing.names.finder import Finder

SIZES = (625, 1_250, 2_500, 5_000, 10_000, 20_000)
MISSPELT = (0.0, 0.1, 1.0)
SYLLABLES = [consonant + vowel for consonant in "bdfgjklmnprstvz" for vowel in "aeiouéü"]


def made_up_names(count: int, rng: np.random.Generator) -> list[str]:
    def words(size: int) -> list[str]:
        pool = ["".join(rng.choice(SYLLABLES, rng.integers(2, 5))).title() for _ in range(size)]
        weights = 1 / np.arange(5, size + 5)
        return list(rng.choice(pool, 2 * count, p=weights / weights.sum()))

    names = {
        " ".join(sorted(pair)): " ".join(pair)
        for pair in zip(words(1_000), words(5_000), strict=True)
    }
    return list(names.values())[:count]


def as_typed(name: str, misspelt: float, rng: np.random.Generator) -> str:
    first, last = name.split()
    if rng.random() < misspelt:
        at = rng.integers(len(last))
        last = last[:at] + rng.choice(["x", "hh", ""]) + last[at + 1 :]
    return str(
        rng.choice([f"{first} {last}".lower(), f"{last}, {first}", f"{last.upper()} {first}"])
    )


def measure(size: int, misspelt: float) -> tuple[float, float]:
    """The seconds, and the share of friends who were found or are among the suggestions."""
    rng = np.random.default_rng(0)
    names = made_up_names(size, rng)
    friends = np.roll(np.arange(size), 1)
    cells = {
        "Your name": [as_typed(name, 0, rng) for name in names],
        "Friend 1": [as_typed(names[friend], misspelt, rng) for friend in friends],
    }
    sheet = Sheet(cells=pd.DataFrame(cells), place="form", form="DataFrame")
    start = time.process_time()
    finder = Finder(directory := Directory(range(size), names))
    with suppress(InputError), finder.reporting():
        form_from(sheet, finder, sheet.problems())
    seconds = time.process_time() - start
    offered = (directory.find(text) or directory.suggest(text) for text in cells["Friend 1"])
    return seconds, float(np.mean([at in some for at, some in zip(friends, offered, strict=True)]))


def main() -> None:
    measure(100, 0.1)  # The vocabularies are loaded once.
    print(
        "| Names |",
        " | ".join(f"{share:.0%} misspelt" for share in MISSPELT),
        "| Right pupil suggested |",
    )
    print("|---" * (len(MISSPELT) + 2) + "|")
    for size in SIZES:
        results = list(map(partial(measure, size), MISSPELT))
        times = " | ".join(f"{seconds:.2f} s" for seconds, _ in results)
        print(f"| {size:,} | {times} | {results[-1][1]:.1%} |", flush=True)


if __name__ == "__main__":
    main()
