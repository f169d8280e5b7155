"""PeerNN with the paper's weights on the test classes of many simulated districts.

python -m benchmarks.network_paper [--seeds 10]
"""

import argparse

from peersim.data.simulator.district import simulate
from peersim.network import NetworkOptions, evaluate, split_classes, train


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    print("| Seed | Same-sex mass | Rounds won: sex | Rounds won: locality | Questions won |")
    print("|---|---|---|---|---|")
    for seed in range(parser.parse_args().seeds):
        training, test = split_classes(simulate(seed=seed), NetworkOptions(), seed)
        result = evaluate(train(training, seed=seed).model, test, rounds=1000, seed=seed)
        errors = result.errors
        won = (errors["model"] < errors["uniform"]).groupby(errors["question"]).mean()
        print(
            f"| {seed} | {result.metrics['same_sex_mass']:.3f} | {won['female']:.1%} "
            f"| {won['local']:.1%} | {(won > 0.5).sum()} of {len(won)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
