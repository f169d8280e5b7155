"""One `optimize(method="ga")` call against the paper's algorithm as written, on one thread.

The literal side runs PeerNN in PyTorch on both classes for every feasible candidate, without
gradients. The other side is timed from the features too: one forward pass, then `optimize`.
The network's weights are random, which does not change what either side costs.
The two sides take short turns, since a shared machine's speed drifts.
"""

import argparse
import time
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from benchmarks.search_schools import School, simulated_school
from peersim.assign import SearchOptions, optimize, random_labels, score

PAPER = SearchOptions()
# In a turn, the literal side makes so many rounds, and the other so many calls.
TURN = 15


class PeerNN(torch.nn.Module):
    """The paper's network: σ = ReLU(X W0), δ = ReLU(ReLU(σ W1) W2) and Υ = δ σ'."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.w0, self.w1, self.w2 = (torch.randn(n, 10) / n**0.5 for n in (features, 10, 10))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        latent = torch.relu(features @ self.w0)
        return torch.relu(torch.relu(latent @ self.w1) @ self.w2) @ latent.T


def literal_ga(
    network: PeerNN, features: torch.Tensor, school: School, equity: float, seed: int
) -> Iterator[tuple[np.ndarray, float]]:
    """The labels and fitness after each round."""
    rng, prior = np.random.default_rng(seed), torch.tensor(school.prior, dtype=torch.float32)
    minority = min(school.female == 1, school.female == 0, key=np.sum)

    def fit(labels: np.ndarray) -> float:
        if not 0.35 <= labels[minority].mean() <= 0.65:
            return -np.inf
        exposures = []
        for label in (0, 1):
            rows = torch.from_numpy(np.flatnonzero(labels == label))
            utility = network(features[rows]).fill_diagonal_(-torch.inf)
            exposures.append(torch.softmax(utility, dim=1) @ prior[rows])
        everyone = torch.cat(exposures)
        spread = sum(x.std() / len(x) ** 0.5 for x in (*exposures, everyone)) if equity else 0.0
        return everyone.mean().item() - equity * float(spread)

    def swaps(labels: np.ndarray, count: int) -> np.ndarray:
        candidates = np.tile(labels, (count, 1))
        for label in (0, 1):
            movers = rng.choice(np.flatnonzero(labels == label), count)
            candidates[np.arange(count), movers] = 1 - label
        return candidates

    labels = random_labels(len(prior), classes=2, female=school.female, seed=seed)[0]
    policy = labels, fit(labels)
    for _ in range(PAPER.rounds):
        tries = ((row, fit(row)) for row in swaps(policy[0], PAPER.candidates))
        if rng.random() < PAPER.mutation:
            policy = next(tried for tried in tries if tried[1] > -np.inf)
        else:
            policy = max(policy, *tries, key=itemgetter(1))
        yield policy


def compare(school: School, equity: float, repeats: int) -> list[str]:
    standardised = (school.features - school.features.mean(0)) / school.features.std(0).clip(1e-9)
    features = torch.tensor(standardised, dtype=torch.float32)
    torch.manual_seed(0)
    network = PeerNN(features.shape[1])

    def incremental(seed: int) -> float:
        terms = {"classes": 2, "female": school.female, "equity": equity, "seed": seed}
        return optimize(network(features).numpy(), school.prior, method="ga", **terms).fitness

    incremental(0)
    slow, fast, literal_fitness, fitness = 0.0, 0.0, [], []
    for seed in range(repeats):
        rounds, history = literal_ga(network, features, school, equity, seed), []
        while len(history) < PAPER.rounds:
            start = time.process_time()
            history += islice(rounds, TURN)
            middle = time.process_time()
            fitness += [incremental(len(fitness) + call) for call in range(TURN)]
            slow += middle - start
            fast += time.process_time() - middle
        labels, found = max(history, key=itemgetter(1))
        literal_fitness.append(found)
        rescored = score(network(features).numpy(), school.prior, labels, equity=equity).fitness
        assert abs(found - rescored) < 1e-5, "The two sides do not share one objective."
    slow, fast = slow / repeats, fast / len(fitness)
    times = [f"{slow:.2f} s", f"{fast * 1e3:.2f} ms", f"{slow / fast:,.0f}"]
    return [*times, f"{np.mean(literal_fitness):.4f}", f"{np.mean(fitness):.4f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats, school = parser.parse_args().repeats, simulated_school(86)
    torch.set_num_threads(1)
    print("| 86 pupils | Literal | `optimize` | Times faster | Fitness, literal | `optimize` |")
    print("|---" * 6 + "|")
    with torch.inference_mode(), threadpool_limits(1):
        for name, equity in (("GA", 0.0), ("AFGA, equity 1", 1.0)):
            print(f"| {' | '.join([name, *compare(school, equity, repeats)])} |", flush=True)


if __name__ == "__main__":
    main()
