"""Step 2's estimates and step 3's gains, in worlds where friends do and do not matter.

python -m benchmarks.worlds FOLDER [--fits 5] [--worlds gaps status cliques] [--models paper best]

Each friendship model is fitted `--fits` times a world. Each fit serves `--districts` districts, of
which the first is its own. Finished pieces are kept in FOLDER, so a run can be resumed.
The model `alone` is the paper's without its referee.
"""

import argparse
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise, product
from multiprocessing import Pool
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from peersim.assign import SearchOptions
from peersim.assign.gains.gain import Betas
from peersim.assign.protocol import policies
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.school import SchoolPupils, prepare_school, schools_to_assign
from peersim.data.peer_effect import PeerEffect
from peersim.data.simulator.classmates import class_influences
from peersim.data.simulator.district import District, simulate
from peersim.data.simulator.worlds import World
from peersim.effects import EffectsOptions
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.study import Study
from peersim.effects.terms import NotEstimable, Terms
from peersim.files.paths import CONF
from peersim.network import NetworkOptions, load_model, split_classes, train
from peersim.network.model import ModelUtility
from peersim.seeds import derive_seed

MODELS = {
    "paper": NetworkOptions(),
    "alone": NetworkOptions(referee=False),
    "best": NetworkOptions(**OmegaConf.load(CONF / "network" / "best.yaml")),
}
BETA = District().beta
EFFECTS = {
    "friends": {"beta": BETA},
    "half each": {"beta": BETA / 2, "classmates_effect": BETA / 2},
    "classmates": {"classmates_effect": BETA},
    "none": {},
    "rank": {"rank_effect": 0.5},
    "same sex": {"same_sex_effect": BETA},
}
VALUED = ("friends", "classmates", "same sex")
ESTIMATION = EffectsOptions(lottery_draws=199)
GA = PolicyOptions(equity=(0.0, 1.0), replicates=1, frontier=(), random_lists=100)
BEST = replace(GA, method="best", spread="school", search=SearchOptions(effort=0.2, threads=1))
SEARCHES = {"paper": GA, "alone": GA, "best": BEST}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fits", type=int, default=5)
    parser.add_argument("--districts", type=int, default=100)
    parser.add_argument("--worlds", nargs="+", choices=get_args(World), default=get_args(World))
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    with Pool(given.processes) as pool:
        work = partial(run_piece, given.folder, given.districts)
        pieces = pool.starmap(work, product(given.worlds, range(given.fits), given.models), 1)
    estimates, gains = (pd.concat(frames) for frames in zip(*pieces, strict=True))
    print(f"Simulated: {given.fits * given.districts} districts and {given.fits} fits a world.")
    for table in (summarise_estimates(estimates), summarise_gains(gains)):
        print(f"\n{table.round(3).to_string()}")


def run_piece(folder, districts, world, fit, name):
    folder = folder / f"{world}-{fit}"
    model = fitted(folder / name, world, fit, MODELS[name])

    def estimate_all(first, end):
        seeds = [derive_seed(0, world, fit, district) for district in range(first, end)]
        return pd.DataFrame(row for seed in seeds for row in estimate(world, seed, name, model))

    estimates = pd.concat(
        kept(folder / f"estimates-{name}-{first}-{end}.csv", partial(estimate_all, first, end))
        for first, end in pairwise([*range(0, districts, 100), districts])
    )
    gains = value_lists(folder, world, fit, name, model, estimates)
    return estimates.assign(world=world), gains.assign(world=world, fit=fit)


def kept(file, compute):
    if not file.exists():
        compute().to_csv(draft := file.with_suffix(".draft"), index=False)
        draft.rename(file)
    return pd.read_csv(file)


def fitted(folder, world, fit, options):
    if not (folder / "model.json").exists():
        seed = derive_seed(0, world, fit, 0)
        training, _ = split_classes(simulate(District(world=world), seed=seed), options, seed)
        train(training, options, seed=seed).model.save(folder)
    return load_model(folder)


def estimate(world, seed, name, model):
    """One district's pupils and lottery serve every mix of effects, which only add to outcomes."""
    cohort = simulate(District(world=world, beta=0), seed=seed)
    cohort = cohort.subset(cohort.in_study)
    influences = class_influences(*map(cohort.column, ("prior", "female")), cohort.class_codes)
    influences["beta"] = cohort.exposure(cohort.truth.utility) - 0.66
    outcomes = {
        acts: cohort.column("outcome") + sum(size * influences[k] for k, size in sizes.items())
        for acts, sizes in EFFECTS.items()
    }
    students = cohort.students[["student_id", "school_id", "class_id", "prior", *cohort.controls]]
    terms, exposure = Terms(cohort), model.exposure(cohort)
    lottery = redraw_lottery(cohort, ModelUtility(model.judge, cohort), ESTIMATION, seed=seed)
    design = channel_design(terms, lottery, ESTIMATION)
    if name == "best":
        same_sex = {"same sex": lottery.same_sex(cohort.column("female")[lottery.rows])}
        checked = channel_design(terms, lottery, ESTIMATION, further=same_sex)
    for acts in EFFECTS if name == "best" else VALUED:
        outcome, sizes = outcomes[acts], EFFECTS[acts]
        found = {"within_class": design.within_class(outcome)}
        if acts in ("friends", "classmates"):
            table = replace(cohort, students=students.assign(outcome=outcome), features=())
            found["headline"] = Study(table, exposure, ESTIMATION, seed).headline()
        if name == "best" and acts == "half each":
            found["channels: peer"], found["channels: classmates"] = design.channels(outcome)
        if name == "best" and acts in ("friends", "same sex"):
            with suppress(NotEstimable):
                found["with same-sex control"] = checked.within_class(outcome)
        for spec, one in found.items():
            truth = sizes.get("classmates_effect" if "classmates" in spec else "beta", 0)
            names = {"seed": seed, "model": name, "acts": acts, "spec": spec}
            differs = one.p_difference(found["within_class"]) if "control" in spec else np.nan
            yield names | {"truth": truth, "p_difference": differs} | one.row()


def value_lists(folder, world, fit, name, model, estimates):
    """The lists of the fit's own district, valued with each district's estimate of β."""

    @cache
    def lists(sign):
        file = folder / f"lists-{name}-{'up' if sign > 0 else 'down'}.csv"
        return kept(file, partial(search, world, fit, model, SEARCHES[name], sign))

    rows, valued = [], estimates.query("acts in @VALUED")
    for (_, acts), district in valued.groupby(["seed", "acts"], sort=False):
        specs = district.set_index("spec")[["estimate", "ci_low", "ci_high"]]
        for spec in specs.index.intersection(["within_class", "headline"]):
            sign = np.sign(specs["estimate"][spec])
            betas = Betas(table=specs.loc[[spec]].to_numpy(), rows=np.zeros(1, int))
            for equity, change, *changes in lists(sign).to_numpy():
                gain, true = betas.gain(np.array(changes)[:, None]), change * (acts == "friends")
                rows.append(
                    {"acts": acts, "model": name, "equity": equity}
                    | {"spec": spec}
                    | {"predicted": gain.points, "true": BETA * true, "promised": gain.low > 0}
                    | {"covers": gain.low <= BETA * true <= gain.high}
                )
    return pd.DataFrame(rows)


def search(world, fit, model, options, sign):
    """A row a weight: the mean change in exposure by the truth, the chooser and each member."""
    cohort = simulate(District(world=world), seed=derive_seed(0, world, fit, 0))
    schools = (
        prepare_school(
            SchoolPupils.of(cohort, school, model), model, PeerEffect(beta=sign), options
        )
        for school in schools_to_assign(cohort)[0]
    )
    results = policies.combine(policies.assign_school(school, options, fit) for school in schools)
    pupils = results.assignments.query("replicate == 1").set_index("equity")
    changes = pupils.filter(like=policies.BY_NETWORK if model.held_back else "exposure_gain")
    true = results.improvement.set_index("equity")["true_gain"] / BETA
    return pd.concat([true, changes.groupby("equity").mean()], axis=1).reset_index()


def summarise_estimates(rows):
    rows = rows.assign(
        rejects=rows["p_value"] < 0.05,
        differs=(rows["p_difference"] <= 0.025).where(rows["p_difference"].notna()).astype(float),
        covers=rows["truth"].between(rows["ci_low"], rows["ci_high"]),
    )
    return rows.groupby(["world", "model", "acts", "spec"], sort=False).agg(
        districts=("truth", "count"),
        truth=("truth", "first"),
        mean=("estimate", "mean"),
        sd=("estimate", "std"),
        std_error=("std_error", "mean"),
        rejects_zero=("rejects", "mean"),
        coverage=("covers", "mean"),
        control_moves_it=("differs", "mean"),
    )


def summarise_gains(rows):
    """`promised` is how often the interval lies above zero. Gains are in hundredths of a point."""
    keys, gains = ["acts", "world", "model", "equity", "spec"], ["predicted", "true"]
    table = rows.groupby(keys)[[*gains, "covers", "promised"]].mean()
    table["ratio"] = (table["predicted"] / table["true"]).where(table["true"] != 0)
    by_fit = rows.groupby([*keys, "fit"])[gains].mean()
    misses = by_fit["predicted"] - table["ratio"] * by_fit["true"]
    table["ratio_error"] = misses.groupby(keys).sem() / table["true"]
    table[gains] *= 100
    return table


if __name__ == "__main__":
    main()
