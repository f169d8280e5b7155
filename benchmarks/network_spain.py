"""Log loss for each real nomination, leaving out one class of the Spanish school at a time.

python -m benchmarks.network_spain FOLDER

The folder holds students.csv and nominations.csv. `best` makes its choice anew for each class,
from the other nine.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.network_models import MODELS
from peersim.importing.study.sources import DataOptions, load_cohort
from peersim.network import evaluate, train


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    cohort = load_spain(parser.parse_args().folder)
    print("| Model | Log loss | Uniform's | Classes won |\n|---|---|---|---|")
    for name in ("`best`", "Traits, likelihood", "PeerNN, likelihood", "PeerNN, paper's loss"):
        count, loss, uniform = leave_one_class_out(cohort, MODELS[name]).T
        means = " | ".join(f"{np.average(each, weights=count):.3f}" for each in (loss, uniform))
        print(f"| {name} | {means} | {(loss < uniform).sum()} of {len(count)} |", flush=True)


def load_spain(folder):
    options = DataOptions(
        source="table",
        students=str(folder / "students.csv"),
        nominations=str(folder / "nominations.csv"),
        columns={"prior": "crt"},
        prior_scale="score",
        features=("female", "prior", "prosocial"),
    )
    return load_cohort(options, 0)


def leave_one_class_out(cohort, options):
    """A row a class: its nominations, and their log loss under the model and under uniform."""
    rows = []
    for code in range(len(cohort.classes)):
        held = cohort.class_codes == code
        result = evaluate(train(cohort.subset(~held), options).model, cohort.subset(held))
        rows.append(result.questions[["n", "log_loss", "uniform_log_loss"]].iloc[0])
    return np.array(rows)


if __name__ == "__main__":
    main()
