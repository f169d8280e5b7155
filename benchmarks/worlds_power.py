"""The power of `within_class` in one world, more exactly than `benchmarks.worlds` gives it.

python -m benchmarks.worlds_power FOLDER [--world gaps] [--model best]

The fits and districts are those of `benchmarks.worlds`. Each district's lottery is redrawn as often
as by default, and its pupils' noise is drawn many times, which removes most Monte Carlo error.
"""

import argparse
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from benchmarks.worlds import BETA, MODELS, fitted
from peersim.data.simulator.district import NOISE_SD, District, own_effect, simulate
from peersim.data.simulator.worlds import World
from peersim.effects import EffectsOptions
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.terms import Terms
from peersim.network.model import model_utility
from peersim.seeds import derive_seed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--world", choices=get_args(World), default="gaps")
    parser.add_argument("--model", choices=MODELS, default="best")
    parser.add_argument("--fits", type=int, default=5)
    parser.add_argument("--districts", type=int, default=400, help="for each fit")
    parser.add_argument("--outcomes", type=int, default=20, help="for each district")
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    with Pool(given.processes) as pool:
        powers = pd.Series(np.concatenate(pool.map(partial(of_fit, given), range(given.fits), 1)))
    print(f"Simulated: {len(powers)} districts, with {given.outcomes} outcomes each.")
    print(f"Zero is rejected in {100 * powers.mean():.2f}% ± {100 * powers.sem():.2f}.")


def of_fit(given, fit):
    folder = given.folder / f"{given.world}-{fit}" / given.model
    model = fitted(folder, given.world, fit, MODELS[given.model])
    seeds = (derive_seed(0, given.world, fit, district) for district in range(given.districts))
    return [power(given.world, seed, model, given.outcomes) for seed in seeds]


def power(world, seed, model, outcomes):
    """The effects of schools and classes are left out, since the class effects absorb them."""
    cohort, options = simulate(District(world=world), seed=seed), EffectsOptions()
    cohort, rng = cohort.subset(cohort.in_study), np.random.default_rng(derive_seed(seed, "noise"))
    lottery = redraw_lottery(cohort, model_utility(model.judge, cohort), options, seed=seed)
    design = channel_design(Terms(cohort), lottery, options, always_randomize=False)
    expected = BETA * cohort.exposure(cohort.truth.utility) + own_effect(cohort.truth.traits)
    drawn = rng.normal(expected, NOISE_SD, (outcomes, len(cohort)))
    return np.mean([design.within_class(outcome).p_value < 0.05 for outcome in drawn])


if __name__ == "__main__":
    main()
