"""Previous ties on real friendships: two waves of Hungarian classes, whole classes held out.

python -m benchmarks.ties_hungary FOLDER [--processes N]

The folder holds wave2 and wave4, each with students.csv, nominations.csv and previous_ties.csv.
`best` makes its choices anew in each of five folds, from the other four.
"""

import argparse
from dataclasses import replace
from itertools import product
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import t

from benchmarks import plain_logit
from benchmarks.network_models import BEST
from peersim.importing.study.sources import DataOptions, load_cohort
from peersim.network import split_classes, train
from peersim.network.splits import assign_folds

WAVES = ("wave2", "wave4")
REMIXED = [str(number) for number in range(9100, 9900, 100)]
FOLDS = 5
MODELS = {"`best`, traits alone": replace(BEST, ties=False), "`best` with ties": BEST}
TRANSFER = "`best` with ties, trained on wave2"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    folder = arguments.folder
    with Pool(arguments.processes) as pool:
        folds = product([folder / wave for wave in WAVES], range(FOLDS))
        losses = pd.concat(pool.starmap(held_out, folds, chunksize=1))
    report(losses.join(transferred(folder)))


def load_wave(folder):
    files = {
        name: str(folder / f"{name}.csv") for name in ("students", "nominations", "previous_ties")
    }
    return load_cohort(DataOptions(source="table", features=("female", "birth_year"), **files))


def held_out(folder, fold):
    """A row for each class of the fold: its nominations, and each model's sum of −log Ω."""
    cohort = load_wave(folder)
    held = assign_folds(np.arange(len(cohort.classes)), FOLDS, 0)[cohort.class_codes] == fold
    training, test = cohort.subset(~held), cohort.subset(held)
    named = np.array([named.sum() for _, named in plain_logit.design(test, ties=False)])
    columns = {"n": named, "Uniform": named * np.log(np.bincount(test.class_codes) - 1)}
    codes = np.isin(range(len(cohort.classes)), cohort.class_codes[held])
    for name, ties in (("Logit, traits", False), ("Logit with ties", True)):
        classes = plain_logit.design(cohort, ties=ties)
        weights = plain_logit.fit([classes[code] for code in np.flatnonzero(~codes)])
        columns[name] = [plain_logit.loss(weights, *classes[at])[0] for at in np.flatnonzero(codes)]
    for name, options in MODELS.items():
        columns[name] = class_losses(train(training, options).model, test)
    return pd.DataFrame(columns, class_names(folder.name, test))


def transferred(folder):
    """The losses on wave4 of the model that an experiment on wave2 trains."""
    training = split_classes(load_wave(folder / "wave2"), BEST, 0)[0]
    model, later = train(training, BEST).model, load_wave(folder / "wave4")
    print(model.label, model.coefficients().query("kind == 'pair'").round(2), sep="\n")
    return pd.Series(class_losses(model, later), class_names("wave4", later), name=TRANSFER)


def class_losses(model, cohort):
    classes = zip(cohort.classes, plain_logit.design(cohort, ties=False), strict=True)
    return [
        plain_logit.loss(np.ones(1), model.utility(cohort.peers(rows))[..., None], named)[0]
        for rows, (_, named) in classes
    ]


def class_names(wave, cohort):
    names = [(wave, cohort.students["class_id"][rows[0]]) for rows in cohort.classes]
    return pd.MultiIndex.from_tuples(names, names=["wave", "class"])


def report(losses):
    parts = {wave: losses.loc[wave].dropna(axis=1) for wave in WAVES}
    parts["wave4, remixed"] = parts["wave4"].loc[REMIXED]
    means = pd.DataFrame({name: part.sum() / part["n"].sum() for name, part in parts.items()})
    print(means.drop("n").round(3).to_string())
    for (name, part), rival in product(parts.items(), losses.columns[1:5]):
        lead = part[rival] - part["`best` with ties"]
        print(f"{name}: lead over {rival}: {interval(lead, part['n'])}")
    leads = means.loc["Uniform"] - means
    for wave in WAVES:
        share = leads.loc[TRANSFER, "wave4"] / leads.loc["`best` with ties", wave]
        print(f"Trained on wave2, its lead on wave4 is {share:.0%} of the held-out lead on {wave}.")


def interval(lead, counts):
    """The mean a nomination, with a 95% interval from the variation between classes."""
    mean, size = lead.sum() / counts.sum(), len(lead)
    error = np.sqrt(((lead - mean * counts) ** 2).sum() * size / (size - 1)) / counts.sum()
    low, high = t.interval(0.95, size - 1, mean, error)
    won = f"{(lead > 0).sum()} of {size} classes, {counts.sum():,.0f} nominations"
    return f"{mean:.3f} ({low:.3f} to {high:.3f}; {won})"


if __name__ == "__main__":
    main()
