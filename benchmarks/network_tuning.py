"""Ray Tune's weights beside the paper's, on the test classes of simulated districts.

python -m benchmarks.network_tuning [--seeds 3]
"""

import argparse
import tempfile
from pathlib import Path

from omegaconf import OmegaConf

from benchmarks.network_models import CONF
from peersim.data.simulator import simulate
from peersim.experiment.cluster import ClusterOptions, ray_session
from peersim.experiment.learning import learn_network
from peersim.experiment.tuning import TuneOptions
from peersim.network import NetworkOptions

TUNE = TuneOptions(**OmegaConf.load(CONF / "tune" / "optuna.yaml"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = parser.parse_args().seeds
    print("| Seed | Winner (μ, κ, λ) | Stopped early | Test log loss | With the paper's weights |")
    print("|---|---|---|---|---|")
    with ray_session(ClusterOptions()):
        for seed in range(seeds):
            print(f"| {seed} | {' | '.join(tune(seed))} |", flush=True)


def tune(seed):
    with tempfile.TemporaryDirectory() as scratch:
        cohort = simulate(seed=seed)
        learned = learn_network(cohort, NetworkOptions(), TUNE, seed=seed, scratch=Path(scratch))
    stopped = sum(trial.metrics["stopped"] for trial in learned.trials)
    return (
        learned.model.label.partition("loss ")[2],
        f"{stopped:.0f} of {len(learned.trials)}",
        f"{learned.metrics['log_loss']:.4f}",
        f"{learned.metrics['untuned_log_loss']:.4f}",
    )


if __name__ == "__main__":
    main()
