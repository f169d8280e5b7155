"""The Monte Carlo study of step 2's intervals and tests, spread over Ray actors."""

from dataclasses import dataclass

import pandas as pd

from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions, check_estimable
from peersim.effects.simulation.coverage import (
    Draws,
    run_draws,
    summarise_estimates,
    summarise_tests,
)
from peersim.experiment.cluster.pool import Progress, map_on_actors
from peersim.experiment.config.coverage import CoverageOptions
from peersim.experiment.records import finite
from peersim.network import FriendshipModel, NetworkOptions, split_classes, train
from peersim.report.effects.coverage import coverage_section
from peersim.report.sections import Section
from peersim.seeds import derive_seed

_BATCH = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Coverage:
    """Bias, coverage and size by network and estimator, and the tests' rejection rates."""

    estimators: pd.DataFrame
    tests: pd.DataFrame
    section: Section

    @property
    def metrics(self) -> dict[str, float]:
        """Such as `coverage/true/headline` and `rejects/random/permutation`."""
        values = {
            f"{measure}/{row['network']}/{row['spec']}": row[measure]
            for row in self.estimators.to_dict("records")
            for measure in ("bias", "coverage", "size", "power")
        } | {
            f"rejects/{r['assignment']}/{r['test']}": r["rejects"]
            for r in self.tests.to_dict("records")
        }
        return finite(values)


def run_coverage(
    district: District,
    options: CoverageOptions,
    *,
    network: NetworkOptions | None = None,
    effects: EffectsOptions | None = None,
    seed: int = 0,
    on_progress: Progress = lambda *_: None,
) -> Coverage:
    """Run step 2 on many draws of `district`. Ray must be running."""
    effects = effects or EffectsOptions()
    check_estimable(simulate(district, seed=seed), effects)
    model = (
        _learn(district, network or NetworkOptions(), seed, on_progress)
        if options.fitted_network
        else None
    )
    batches = [
        range(options.draws)[start : start + _BATCH] for start in range(0, options.draws, _BATCH)
    ]
    items = ((district, effects, model, seed, batch) for batch in batches)
    finished: dict[int, Draws] = {}
    on_progress("Simulating districts", 0, options.draws)
    for position, result in map_on_actors(run_draws, items, actors=len(batches)):
        finished[position] = result
        on_progress("Simulating districts", sum(len(batches[p]) for p in finished), options.draws)
    results = [finished[position] for position in range(len(batches))]
    estimators = summarise_estimates(pd.concat(r.estimates for r in results), district.beta)
    tests = summarise_tests(pd.concat(r.tests for r in results))
    section = coverage_section(estimators, tests, district, model.warnings if model else ())
    return Coverage(estimators=estimators, tests=tests, section=section)


def _learn(
    district: District, options: NetworkOptions, seed: int, on_progress: Progress
) -> FriendshipModel:
    cohort = simulate(district, seed=derive_seed(seed, "coverage", "network"))
    training, _ = split_classes(cohort, options, seed)
    return train(
        training,
        options,
        seed=seed,
        on_epoch=lambda done, total: on_progress("Learning friendships", done, total),
    ).model
