"""Reading the intake that a config names, before any long work starts."""

import hashlib
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from peersim.assign.protocol.options import PolicyOptions
from peersim.errors import InputError
from peersim.experiment.config.schema import Config
from peersim.experiment.folder import PLACE_FILES
from peersim.experiment.inputs import About, given_model
from peersim.files.paths import expand_home
from peersim.files.problems import counted, listed, option_style
from peersim.files.sheet import Sheet, read_sheet
from peersim.files.writing import refuse_overwrite
from peersim.importing.district.roster import SCHOOL, DistrictRoster, district_layout
from peersim.importing.options import ReadingOptions
from peersim.importing.study.previous_ties import PREVIOUS_TIES
from peersim.importing.study.sources import DataOptions, load_cohort
from peersim.network import FriendshipModel
from peersim.school.assign import refuse_peer_aims
from peersim.school.district.intake import Intake, Kind, divide_intake
from peersim.school.district.school_input import refuse_empty_groups
from peersim.school.district.settings import Settings, read_settings
from peersim.school.options import ListOptions
from peersim.school.sources import open_pupils, read_table
from peersim.school.workbook.template import RULES_SHEET, rules_in_template, unread_rules

_OF_STUDIES = ("nominations", "lottery", "features", "controls", "categorical", "lower_is_better")


@dataclass(frozen=True, eq=False, kw_only=True)
class DistrictInputs:
    """What `place` starts from. `pupils` has the ids in each school's rows of the roster."""

    config: Config
    intake: Intake
    pupils: dict[str, list[str]]
    about: About
    model: FriendshipModel | None
    model_fingerprint: str | None
    warnings: tuple[str, ...]

    def plan(self) -> dict[str, dict[str, Any]]:
        """What all the schools' lots share. The rest is compared school by school."""
        config, source = self.config, self.config.data.source
        shared = {"seed": config.seed, "place.lottery": config.place.lottery}
        return {"place": shared | {"model": self.model_fingerprint, "data.source": source}}


def read_district(config: Config) -> DistrictInputs:
    config.tracking.check()
    _refuse_strays(config)
    with option_style("place"):
        return _read(config, _list_options(config))


def _read(config: Config, options: ListOptions) -> DistrictInputs:
    place, data, simulated = config.place, config.data, config.data.source == "synthetic"
    model, model_fingerprint = given_model(config)
    if model is None:
        refuse_peer_aims(options, (), place.previous_ties or next(iter(data.ties_files), None))
    roster, ties = _simulated(config, model) if simulated else (_roster(config, options), None)
    district = DistrictRoster.of(roster, options.columns)
    if strangers := [name for name in place.redraw if name not in district.rows]:
        raise InputError(f"place.redraw names {listed(strangers)}, which the roster does not.")
    options = replace(options, columns={r: h for r, h in options.columns.items() if r != SCHOOL})
    intake, warnings = _intake(config, options, district, ties)
    refuse_empty_groups(list(intake.schools.values()), model)
    digests = "".join(school.digest for school in intake.schools.values())
    pupils, schools = counted(len(roster.cells), "pupil"), counted(len(district.rows), "school")
    about = About(
        f"{pupils} to place in {schools}",
        "a simulated district" if simulated else f"the roster {roster.place}",
        hashlib.sha256(digests.encode()).hexdigest()[:16],
        simulated,
    )
    return DistrictInputs(
        config=config,
        intake=intake,
        pupils={name: district.ids[rows].tolist() for name, rows in district.rows.items()},
        about=about,
        model=model,
        model_fingerprint=model_fingerprint,
        warnings=(*roster.notes, *district.doubts, *warnings),
    )


def _intake(
    config: Config, options: ListOptions, district: DistrictRoster, ties: Sheet | None
) -> tuple[Intake, list[str]]:
    """Each school's part of the files beside the roster, and warnings about those files."""
    place, data = config.place, config.data
    rules = place.rules or rules_in_template(data.students)
    if rules and not place.rules:
        options = replace(options, rules_sheet=RULES_SHEET)
    paths: dict[Kind, str | Path | None] = {"rules": rules, "friends": place.friends}
    requests = {kind: read_table(kind, path, options) for kind, path in paths.items() if path}
    warnings = [*unread_rules(data.students, rules)]
    warnings += [note for sheet in requests.values() for note in sheet.warnings]
    if ties_file := place.previous_ties or next(iter(data.ties_files), None):
        sheet = options.previous_ties_sheet or data.previous_ties_sheet
        ties = read_sheet(ties_file, sheet=sheet, encoding=options.encoding, layout=PREVIOUS_TIES)
    classes: Any = place.classes
    settings, read = dict[str, Settings](), [*paths.values(), ties_file]
    if isinstance(classes, str):
        settings, unread = read_settings(classes, district, options.encoding)
        classes, warnings, read = None, [*warnings, *unread], [*read, classes]
    elif classes is None and options.max_size is None:
        classes = _usual_classes(config)
    intake = divide_intake(district, options, classes, settings, requests, ties)
    outputs = [expand_home(config.output_dir) / name for name in (*PLACE_FILES, "assignments.csv")]
    refuse_overwrite(outputs, [data.students, *read, *intake.files])
    return intake, warnings


def _refuse_strays(config: Config) -> None:
    usual = DataOptions()
    strays = [f"data.{n}" for n in _OF_STUDIES if getattr(config.data, n) != getattr(usual, n)]
    strays += ["a list in data.previous_ties"] if config.data.ties_files[1:] else []
    strays += ["assign.*"] if config.assign != PolicyOptions() else []
    strays += ["data=ceps"] if config.data.source == "ceps" else []
    if strays:
        raise InputError(
            f"+experiment=place does not use {strays[0]}. It takes the roster as data.students, "
            "wishes as place.friends, and the options of peersim assign, such as place.effort."
        )


def _list_options(config: Config) -> ListOptions:
    """How to read the roster may be said under `data`, as in a study, or under `place`."""
    own, usual, shared = config.place.list_options, ListOptions(), dict[str, Any]()
    elsewhere = {item.name: getattr(config.data, item.name) for item in fields(ReadingOptions)}
    elsewhere["columns"] = {role: header for role, header in config.data.columns.items() if header}
    for name, value in (elsewhere | {"beta": config.beta}).items():
        mine = getattr(own, name)
        if isinstance(value, dict) and all(mine.get(key, one) == one for key, one in value.items()):
            shared[name] = {**mine, **value}
        elif value != getattr(usual, name):
            if mine not in (value, getattr(usual, name)):
                other = name if name == "beta" else f"data.{name}"
                raise InputError(f"{other} and place.{name} differ. Give one of them.")
            shared[name] = value
    return replace(own, **shared, threads=None)


def _roster(config: Config, options: ListOptions) -> Sheet:
    path, layout = str(config.data.students), district_layout(options.columns)
    return read_sheet(path, sheet=options.sheet, encoding=options.encoding, layout=layout)


def _simulated(config: Config, model: FriendshipModel | None) -> tuple[Sheet, Sheet | None]:
    """The simulated pupils as they were before placement, with any ties that a model can use."""
    cohort, plain = load_cohort(config.data, config.seed), ListOptions()
    known = ("student_id", SCHOOL, "female", "prior", "previous_class", *cohort.features)
    pupils = cohort.students[[name for name in dict.fromkeys(known) if name in cohort.students]]
    ties = cohort.previous_ties if model else None
    return (
        open_pupils(pupils, plain, "the simulated roster"),
        None if ties is None else open_pupils(ties, plain, "the simulated ties"),
    )


def _usual_classes(config: Config) -> int:
    if config.data.source == "synthetic":
        return config.data.district.classes_per_school
    raise InputError(
        "Say how many classes each school has with place.classes=4 or place.classes=FILE, or how "
        "large they may be with place.max_size=30."
    )
