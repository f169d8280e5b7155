"""One experiment from start to finish: check, run what is missing, write the page, track."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import yaml

from peersim import __version__
from peersim.experiment.cluster.session import ray_session
from peersim.experiment.config.schema import Config
from peersim.experiment.config.settings import as_plain, flatten
from peersim.experiment.folder import OutputFolder, open_folder
from peersim.experiment.inputs import Inputs, read_inputs
from peersim.experiment.place.inputs import DistrictInputs, read_district
from peersim.experiment.place.stage import Placing
from peersim.experiment.records import Measures, StageRecord
from peersim.experiment.stages.learning import is_one_fit
from peersim.experiment.stages.steps import RunContext, run_stage
from peersim.experiment.terminal import Terminal
from peersim.experiment.tracking.passwords import without_password
from peersim.experiment.tracking.tracker import Tracker
from peersim.files.writing import write_text
from peersim.report.cohort import cohort_section
from peersim.report.page import write_page

_NOT_IN_NAME = re.compile(
    r"[+~]*(experiment|seed|output_dir|cluster|tracking|hydra|place(?==|\.(aliases|keep|leave_out)))\b"
)
"""Overrides that a run's name has anyway, or that may hold a password or a pupil's name."""


def run_experiment(config: Config, *, overrides: Sequence[str] = ()) -> None:
    """Run or resume an experiment. The `overrides` of the command line name it in MLflow."""
    inputs = read_district(config) if config.goal == "place" else read_inputs(config)
    terminal = Terminal()
    terminal.introduce(config.name, inputs.about)
    if isinstance(inputs, Inputs):
        terminal.describe_cohort(inputs.cohort)
    with open_folder(Path(config.output_dir), inputs.plan()) as folder:
        names_pupils = config.place != config.place.without_names()
        tracker = Tracker(config.tracking, folder, terminal.warn, private_config=names_pupils)
        try:
            with terminal.progress_bars():
                if isinstance(inputs, Inputs):
                    context = RunContext(inputs, folder, terminal.progress)
                    records = _run(context, tracker, terminal, overrides)
                else:
                    records = _place(Placing(inputs, folder), tracker, terminal, overrides)
                _write_report(inputs, folder, records)
                tracker.log_folder()
        except BaseException as error:
            tracker.end(error)
            terminal.stopped(folder)
            raise
        tracker.end(None)
    terminal.conclude(records, folder.path, simulated=inputs.about.simulated, run_id=tracker.run_id)


def _run(
    context: RunContext, tracker: Tracker, terminal: Terminal, overrides: Sequence[str]
) -> list[StageRecord]:
    inputs, folder = context.inputs, context.folder
    kept = folder.kept_records()
    pending = [stage for stage in inputs.config.stages if stage not in kept]
    _write_config(inputs.config, folder)
    tracker.start(_parent(inputs, overrides), _tags(inputs), finished=not pending)
    records = [StageRecord(section=context.publish(cohort_section(inputs.cohort)))]
    with ExitStack() as stack:
        if _needs_ray(inputs, pending):
            terminal.status("Connecting to Ray")
            stack.enter_context(ray_session(inputs.config.cluster))
        for stage in inputs.config.stages:
            terminal.begin(stage, kept=stage in kept)
            records.append(kept.get(stage) or run_stage(stage, context))
            tracker.log_stage(records[-1])
    return records


def _place(
    placing: Placing, tracker: Tracker, terminal: Terminal, overrides: Sequence[str]
) -> list[StageRecord]:
    """Unlike the other stages it is kept school by school, and summed up anew on every run."""
    inputs, folder = placing.district, placing.folder
    finished = not placing.pending and folder.record("place") is not None
    _write_config(inputs.config, folder)
    tracker.start(_parent(inputs, overrides), _tags(inputs), finished=finished)
    terminal.begin("place", kept=finished)
    if placing.pending:
        terminal.status("Connecting to Ray")
        with ray_session(inputs.config.cluster):
            placing.run(terminal.progress)
    record = placing.finish()
    tracker.log_stage(record)
    return [record]


def _needs_ray(inputs: Inputs, pending: list[str]) -> bool:
    trains = "network" in pending and inputs.model is None and inputs.has_network
    several_fits = trains and not is_one_fit(inputs.config.network, inputs.config.tune)
    redraws = "effects" in pending and inputs.is_large
    return several_fits or redraws or bool({"assign", "coverage", "power"} & set(pending))


def _public(config: Config) -> Config:
    """The config without the password that a tracking URI may hold."""
    uri = config.tracking.uri
    return replace(config, tracking=replace(config.tracking, uri=uri and without_password(uri)))


def _write_config(config: Config, folder: OutputFolder) -> None:
    text = yaml.safe_dump(as_plain(_public(config)), sort_keys=False, allow_unicode=True)
    write_text(folder.path / "config.yaml", text)


def _parent(inputs: Inputs | DistrictInputs, overrides: Sequence[str]) -> Measures:
    config = inputs.config
    data = "simulated" if inputs.about.simulated else config.data.source
    settings = [text for text in overrides if not _NOT_IN_NAME.match(text)]
    shown = replace(_public(config), place=config.place.without_names())
    params = {key: str(value) for key, value in flatten(as_plain(shown)).items()}
    # The folder differs between any two runs, so as a parameter it would clutter MLflow's
    # comparison of their settings. It is logged as a tag instead.
    del params["output_dir"]
    name = f"{config.name} ({', '.join([*settings, data, f'seed {config.seed}'])})"
    return Measures(name=name, kind="experiment", params=params)


def _tags(inputs: Inputs | DistrictInputs) -> dict[str, str]:
    return {
        "experiment": inputs.config.name,
        "seed": str(inputs.config.seed),
        "data_fingerprint": inputs.about.fingerprint,
        "simulated": str(inputs.about.simulated).lower(),
        "version": __version__,
    }


def _write_report(
    inputs: Inputs | DistrictInputs, folder: OutputFolder, records: list[StageRecord]
) -> None:
    config, about = inputs.config, inputs.about
    write_page(
        folder.path,
        [record.section for record in records],
        subtitle=about.description,
        simulated=about.simulated,
        provenance={
            "Experiment": config.name,
            "Data": about.source,
            "Fingerprint of the data": about.fingerprint,
            "Seed": str(config.seed),
            "peersim": __version__,
        },
    )
