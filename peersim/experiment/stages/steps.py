"""Each stage: compute, write to the output folder, and return the record of what was found."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import starmap
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from peersim.effects import Effects, estimate_effects
from peersim.errors import InputError
from peersim.experiment.cluster.pool import Pool, Progress
from peersim.experiment.folder import OutputFolder
from peersim.experiment.inputs import NO_FRIENDSHIPS, Inputs
from peersim.experiment.records import Measures, StageRecord, curves, finite
from peersim.experiment.stages.coverage import run_coverage
from peersim.experiment.stages.given_effect import (
    assumed_effect,
    check_direction,
    given_row,
    stored_effect,
    with_given_effect,
)
from peersim.experiment.stages.learning import learn_network, review_network
from peersim.experiment.stages.power import run_power
from peersim.experiment.stages.replicates import assign_schools
from peersim.experiment.tracking import measures
from peersim.files.writing import write_bytes
from peersim.network import FriendshipModel, load_model
from peersim.parallel import working_through
from peersim.report.effects.power import power_section
from peersim.report.effects.section import effects_section
from peersim.report.policies.lists import Lists
from peersim.report.policies.section import policies_section
from peersim.report.publishing import SavedSection, save_rows, save_section
from peersim.report.sections import Section


@dataclass(frozen=True, eq=False)
class RunContext:
    """What a stage works with."""

    inputs: Inputs
    folder: OutputFolder
    progress: Progress

    def model(self) -> FriendshipModel:
        """The model as stored, so that a resumed run sees just what an undisturbed one does."""
        return load_model(self.folder.model)

    def publish(self, section: Section) -> SavedSection:
        return save_section(section, self.folder.path, simulated=self.inputs.cohort.simulated)

    def write(self, name: str, rows: pd.DataFrame, caveat: str = "") -> None:
        simulated = self.inputs.cohort.simulated
        save_rows(self.folder.path / name, rows, simulated=simulated, caveat=caveat)


def network_stage(context: RunContext) -> StageRecord:
    config, cohort, given = context.inputs.config, context.inputs.cohort, context.inputs.model
    if not context.inputs.has_network:
        skipped = Section("Step 1: who befriends whom", (f"Skipped. {NO_FRIENDSHIPS}",))
        return StageRecord(section=context.publish(skipped))
    if given is not None:
        learned = review_network(given, cohort, config.network, config.seed)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            learned = learn_network(
                cohort,
                config.network,
                config.tune,
                seed=config.seed,
                scratch=Path(scratch),
                on_progress=context.progress,
            )
    context.folder.claim("network")
    learned.model.save(context.folder.model)
    return StageRecord(
        section=context.publish(learned.section),
        parent=Measures(
            metrics=finite(learned.metrics, "network/"), curves=curves(learned.history)
        ),
        children=tuple(measures.of_trial(trial) for trial in learned.trials),
        files=("model",),
    )


def effects_stage(context: RunContext) -> StageRecord:
    model = context.model() if context.inputs.has_network else None
    effects, section = _estimate(context, model)
    estimates, estimated = (
        (effects.estimates, effects.effect) if effects else (pd.DataFrame(), None)
    )
    own = assumed_effect(context.inputs, estimated) or estimated
    direction_warnings = check_direction(context.inputs, uses_stored=own is None)
    effect = own or stored_effect(context.inputs)
    if effect is not None and effect is not estimated:
        estimates = pd.concat([estimates, given_row(effect)], ignore_index=True)
        section = with_given_effect(section, effect)
    if effect is None and context.inputs.config.goal == "assign":
        raise InputError("Step 2 gave no estimate of β. To assume one, give beta=NUMBER.")
    section = replace(section, warnings=(*direction_warnings, *section.warnings))
    context.folder.claim("effects")
    if model is not None:
        model.with_effect(effect).save(context.folder.model)
    context.write("estimates.csv", estimates)
    files = ["estimates.csv"]
    if effects and effects.design is not None:
        write_bytes(context.folder.path / "design.parquet", effects.design.to_parquet(index=False))
        files.append("design.parquet")
    parent, children = measures.of_estimates(estimates, effect, effects)
    return StageRecord(
        section=context.publish(section), parent=parent, children=children, files=tuple(files)
    )


def assign_stage(context: RunContext) -> StageRecord:
    config, cohort, model = context.inputs.config, context.inputs.cohort, context.model()
    assert model.effect is not None, "step 2 stores an effect, or stops the run"
    outcome = assign_schools(config, cohort, model, model.effect, context.folder, context.progress)
    results = outcome.results
    section = policies_section(results, cohort, model, model.effect, config.assign)
    context.write("improvement.csv", results.improvement, section.caveat)
    if outcome.failures:
        failures = pd.DataFrame(outcome.failures.items(), columns=["school_id", "reason"])
        context.write("failed_schools.csv", failures)
        section = replace(section, warnings=(*section.warnings, outcome.describe_failures()))
    gains = measures.of_gains(Lists(results, cohort, model.effect, config.assign))
    return StageRecord(
        section=context.publish(section),
        parent=Measures(metrics=gains | finite(outcome.counts, "assign/")),
        children=measures.of_improvement(results.improvement, section.caveat),
        files=(*outcome.files, "improvement.csv"),
    )


def coverage_stage(context: RunContext) -> StageRecord:
    config = context.inputs.config
    study = run_coverage(
        config.data.district,
        config.coverage,
        network=config.network,
        effects=config.effects,
        seed=config.seed,
        on_progress=context.progress,
    )
    context.folder.claim("coverage")
    return StageRecord(
        section=context.publish(study.section), parent=Measures(metrics=study.metrics)
    )


def power_stage(context: RunContext) -> StageRecord:
    inputs = context.inputs
    power = run_power(inputs.config, inputs.cohort, context.model(), context.progress)
    context.folder.claim("power")
    metrics = {
        f"{measure}/{row['spec']}": row[measure]
        for row in power.summary.to_dict("records")
        for measure in ("detectable_beta", "power", "schools_needed")
    }
    return StageRecord(
        section=context.publish(power_section(power)), parent=Measures(metrics=finite(metrics))
    )


STAGES: dict[str, Callable[[RunContext], StageRecord]] = {
    "network": network_stage,
    "effects": effects_stage,
    "assign": assign_stage,
    "coverage": coverage_stage,
    "power": power_stage,
}


def run_stage(name: str, context: RunContext) -> StageRecord:
    start = time.perf_counter()
    context.folder.begin(name)
    record = STAGES[name](context)
    record.parent.metrics[f"seconds/{name}"] = time.perf_counter() - start
    context.folder.finish(name, record)
    return record


@contextmanager
def _on_actors(inputs: Inputs) -> Iterator[None]:
    """Use Ray actors for a large district only. For a small one, they take too long to start."""
    with closing(Pool()) as pool, working_through(pool.starmap if inputs.is_large else starmap):
        yield


def _estimate(context: RunContext, model: FriendshipModel | None) -> tuple[Effects | None, Section]:
    """Step 2 proper. With a β from elsewhere, data that cannot support it is no obstacle."""
    config, cohort = context.inputs.config, context.inputs.cohort
    try:
        # One BLAS thread is used: the matrices are only as large as a school, so on a busy machine
        # more threads would mostly wait for each other.
        with threadpool_limits(1), _on_actors(context.inputs):
            effects = estimate_effects(cohort, None, config.effects, model=model, seed=config.seed)
    except InputError as error:
        if config.goal == "effects" or (config.beta is None and not stored_effect(context.inputs)):
            raise
        skipped = Section("Step 2: how much friends matter", (f"Nothing was estimated. {error}",))
        return None, skipped
    return effects, effects_section(effects)
