"""The `data.*` options, and the Cohort that they describe."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from peersim.data.ceps.options import CepsOptions
from peersim.data.cohort import Cohort
from peersim.data.simulator.district import District, simulate
from peersim.data.validation import LOTTERY_ROLES
from peersim.errors import InputError
from peersim.files.limits import MAX_CLASS, MAX_ROWS, MAX_SCHOOL
from peersim.files.paths import expand_home
from peersim.files.problems import option_style
from peersim.files.sheet import read_sheet
from peersim.files.spelling import matching
from peersim.importing.column_roles import Wanted
from peersim.importing.columns.headers import NOMINATIONS, STUDENTS, Layout, keys
from peersim.importing.options import ReadingOptions
from peersim.importing.pupil_table import read_pupils
from peersim.importing.study.lottery import read_lists, with_leavers_classes, with_lottery
from peersim.importing.study.nominations import nominations_from, nominations_layout
from peersim.importing.study.previous_ties import PREVIOUS_TIES, ties_from
from peersim.importing.study.students import cohort_of

if TYPE_CHECKING:
    from peersim.network import FriendshipModel

_SHARED = ("source", "features", "controls", "lower_is_better")
_OWNERS = {"district": "synthetic", "path": "ceps", "ceps": "ceps"}


def _files(given: str | tuple[str, ...] | None) -> tuple[str, ...]:
    several = isinstance(given, tuple | list | None)
    return tuple(map(str, (given or ()) if several else [given]))


def _no_columns() -> dict[str, str | None]:
    return dict.fromkeys((*STUDENTS.roles, *NOMINATIONS.roles))


@dataclass(frozen=True, kw_only=True)
class DataOptions(ReadingOptions):
    """Where the pupils come from, and how to read them (see also `ReadingOptions`).

    Attributes:
        source: The simulator, a student table, or the CEPS release.
        features: The inputs of step 1, by role or header. Unset, the source's default.
        controls: The controls of step 2, besides own prior. Unset, the source's default.
        lower_is_better: For an outcome such as days absent.
        students: The student table.
        nominations: A file of named friends.
        previous_ties: A file of friendships and conflicts that were reported before placement; or
            one for each year.
        lottery: A file of equally likely lists, of which draw 0 was used; or one for each year.
        categorical: Columns to read as categories although they hold numbers.
        nominations_sheet, previous_ties_sheet: Needed if several sheets of a workbook fit.
        district: The size and the truth of the simulated district.
        path: The folder of the CEPS files.
        ceps: The CEPS sample, fills and variables.
    """

    source: Literal["synthetic", "table", "ceps"] = "synthetic"
    features: tuple[str, ...] | None = None
    controls: tuple[str, ...] | None = None
    lower_is_better: bool = False
    students: str | None = None
    nominations: str | None = None
    previous_ties: str | tuple[str, ...] | None = None
    lottery: str | tuple[str, ...] | None = None
    columns: dict[str, str | None] = field(default_factory=_no_columns)
    categorical: tuple[str, ...] = ()
    nominations_sheet: str | None = None
    previous_ties_sheet: str | None = None
    district: District = field(default_factory=District)
    path: str | None = None
    ceps: CepsOptions = field(default_factory=CepsOptions)

    def __post_init__(self) -> None:
        with option_style("hydra"):
            super().__post_init__()
        object.__setattr__(self, "columns", _no_columns() | dict(self.columns))
        self._refuse_strays()
        if self.source == "table" and not self.students:
            raise InputError("data=table needs the student table: add data.students=FILE.")
        if self.source == "ceps" and not self.path:
            raise InputError("data=ceps needs the folder of your CEPS files: add data.path=DIR.")
        headers = [self.columns[role] for role in NOMINATIONS.roles]
        if self.nominations is None and (self.nominations_sheet or any(headers)):
            raise InputError("The options for nominations need a file: add data.nominations=FILE.")
        if self.previous_ties is None and self.previous_ties_sheet:
            raise InputError("data.previous_ties_sheet needs a file: add data.previous_ties=FILE.")
        if self.features is not None and not self.features:
            raise InputError("data.features is empty. Name a column, or leave the option out.")
        with option_style("hydra"):
            _students_layout(self)
        _check_size(self.district)

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files and folders that are read, and so must never be written."""
        names = (self.students, self.nominations, *self.ties_files, self.path, *self.lottery_files)
        return tuple(expand_home(name) for name in names if name)

    @property
    def lottery_files(self) -> tuple[str, ...]:
        return _files(self.lottery)

    @property
    def ties_files(self) -> tuple[str, ...]:
        return _files(self.previous_ties)

    def _refuse_strays(self) -> None:
        for item in fields(self):
            owner = self.source if item.name in _SHARED else _OWNERS.get(item.name, "table")
            default = item.default_factory() if callable(item.default_factory) else item.default
            if owner != self.source and getattr(self, item.name) not in (default, []):
                raise InputError(
                    f"data.{item.name} applies to data={owner}, but the source is {self.source}. "
                    f"Pass data={owner}, or leave the option out."
                )


def load_cohort(
    options: DataOptions, seed: int = 0, *, model: "FriendshipModel | None" = None
) -> Cohort:
    """Read or simulate the cohort. Only the simulator uses `seed`.

    With a `model`, a table's columns are read as that model's features were in training.
    """
    with option_style("hydra"):
        if options.source == "table":
            cohort = _read_table(options, model)
            return replace(cohort, lower_is_better=True) if options.lower_is_better else cohort
        if options.source == "ceps":
            from peersim.data.ceps.sample import read_ceps

            cohort = read_ceps(expand_home(str(options.path)), options.ceps)
        else:
            cohort = simulate(options.district, seed=seed)
    chosen = {name: getattr(options, name) for name in ("features", "controls")}
    chosen = {name: value for name, value in chosen.items() if value is not None}
    if options.lower_is_better:
        chosen["lower_is_better"] = True
    return replace(cohort, **chosen) if chosen else cohort


def _students_layout(options: DataOptions) -> Layout:
    columns = options.columns
    return STUDENTS.choosing(
        {role: columns[role] for role in columns if role not in NOMINATIONS.roles}
    )


def _read_table(options: DataOptions, model: "FriendshipModel | None") -> Cohort:
    layout, encoding = _students_layout(options), options.encoding
    sheet = read_sheet(str(options.students), sheet=options.sheet, encoding=encoding, layout=layout)
    features, controls = options.features or (), options.controls or ()
    wanted = Wanted(
        names=(*features, *controls),
        learned=model.features if model else (),
        amounts=getattr(model, "amounts", ()),
        categories=dict.fromkeys(options.categorical, ()) | (model.categories if model else {}),
        text_advice=" If the column holds categories, list it in data.categorical.",
    )
    asked = {*wanted.names, *wanted.learned} - {"previous_class"}
    if any(matching(name, layout.candidates("previous_class", sheet.headers)) for name in asked):
        # A feature was asked for under a header that could also fill the previous_class role. The
        # role is narrowed to the header "previous class", so that the feature keeps its name, which
        # a saved friendship model may rely on.
        layout = replace(layout, synonyms={"previous_class": (keys("previous class"),)})
    traits = _used_as_traits(layout, sheet.headers, (*wanted.names, *wanted.learned))
    layout = replace(layout, optional=tuple(r for r in layout.optional if r not in traits))
    lists = read_lists(options.lottery_files, encoding) if options.lottery_files else None
    if lists is not None:
        sheet = with_leavers_classes(sheet, layout, lists)
    problems = sheet.problems()
    try:
        pupils = read_pupils(sheet, layout, options, problems, wanted)
    except InputError as error:
        classes = layout.candidates("class_id", sheet.headers)
        if len(sheet.cells) and not (sheet.cells[classes] != "").any(axis=None):
            error.args = (
                f"{error}\nIf these pupils are still to be placed, run +experiment=place.",
            )
        raise
    learned = [name for name in wanted.learned if name in traits and name not in features]
    cohort = cohort_of(pupils, problems, (*features, *learned), controls)
    cohort = cohort if lists is None else with_lottery(cohort, lists)
    cohort = cohort if options.nominations is None else _with_nominations(cohort, options)
    return _with_ties(cohort, options) if options.ties_files else cohort


def _used_as_traits(layout: Layout, headers: Sequence[str], names: Sequence[str]) -> list[str]:
    """The lottery's roles whose column was asked for as a feature or a control instead."""
    traits = [
        role
        for role in LOTTERY_ROLES
        if any(matching(name, [role, *layout.candidates(role, headers)]) for name in names)
    ]
    for role in traits:
        if role in layout.chosen:
            raise InputError(
                f"data.columns.{role} gives that column a role, so it cannot also be a feature or "
                "a control. Remove it from data.features and data.controls."
            )
    return traits


def _with_nominations(cohort: Cohort, options: DataOptions) -> Cohort:
    layout = nominations_layout(options.columns)
    friends = read_sheet(
        str(options.nominations),
        sheet=options.nominations_sheet,
        encoding=options.encoding,
        layout=layout,
    )
    problems = friends.problems()
    pairs = nominations_from(friends, cohort.students["student_id"], options.columns, problems)
    source, notes = f"{cohort.source} and {friends.place}", (*cohort.notes, *problems.notes)
    return replace(cohort, nominations=pairs, source=source, notes=notes)


def _with_ties(cohort: Cohort, options: DataOptions) -> Cohort:
    tables, places, notes = [], list[str](), list(cohort.notes)
    for file in options.ties_files:
        sheet = read_sheet(
            file, sheet=options.previous_ties_sheet, encoding=options.encoding, layout=PREVIOUS_TIES
        )
        problems = sheet.problems()
        tables.append(ties_from(sheet, cohort.students["student_id"], problems))
        places, notes = [*places, sheet.place], notes + problems.notes
    source = f"{cohort.source}, with the previous ties in {' and '.join(places)}"
    ties = pd.concat(tables, ignore_index=True)
    return replace(cohort, previous_ties=ties, source=source, notes=tuple(notes))


def _check_size(district: District) -> None:
    school = district.class_size * district.classes_per_school
    sizes = (
        ("a class", district.class_size, MAX_CLASS),
        ("a school", school, MAX_SCHOOL),
        ("all", school * district.schools, MAX_ROWS),
    )
    for where, size, limit in sizes:
        if size > limit:
            raise InputError(
                f"data.district asks for about {size:,.0f} pupils in {where}; "
                f"the limit is {limit:,}."
            )
