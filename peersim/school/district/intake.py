"""A district's intake, as the inputs that each school would have given to `assign`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from peersim.errors import InputError
from peersim.files.problems import option, quoted
from peersim.files.questions import Row
from peersim.files.sheet import Sheet
from peersim.importing.district.requests import (
    RequestFile,
    Shares,
    Unused,
    divide,
    request_file,
    requests_in_roster,
    share_of,
    ties_by_school,
)
from peersim.importing.district.roster import DistrictRoster
from peersim.importing.names.finder import Finder
from peersim.school.district.school_input import SchoolInput
from peersim.school.district.settings import Settings
from peersim.school.options import ListOptions
from peersim.school.plan import Classes
from peersim.school.sources import read_table

Kind = Literal["rules", "friends"]
_KINDS: tuple[Kind, ...] = ("rules", "friends")
_IMPOSSIBLE_ACROSS_SCHOOLS = ("together", "with_one_of")


@dataclass
class Intake:
    """What was read.

    Attributes:
        questions: By school, why its part could not be made.
        unused: The requests that name nobody, or reach across schools.
        unanswered: The schools without a row in the district's friends file.
        files: The schools' own files.
    """

    schools: dict[str, SchoolInput] = field(default_factory=dict)
    questions: dict[str, str] = field(default_factory=dict)
    unused: list[Unused] = field(default_factory=list)
    unanswered: set[str] = field(default_factory=set)
    files: list[Path] = field(default_factory=list)


def divide_intake(
    district: DistrictRoster,
    options: ListOptions,
    classes: Classes | None,
    settings: Mapping[str, Settings],
    requests: Mapping[Kind, Sheet],
    ties: Sheet | None,
) -> Intake:
    """A fault in a district's file is raised, and one in a school's own becomes its question."""
    files = {kind: request_file(kind, sheet, district, options) for kind, sheet in requests.items()}
    shares = {kind: divide(file, district, options) for kind, file in files.items()}
    divider = _Divider(
        district=district,
        options=options,
        classes=classes,
        everyone=Finder(district.everyone, options),
        roster=requests_in_roster(district, options),
        files=files,
        shares=shares,
        ties={} if ties is None else ties_by_school(ties, district),
        selectors={
            name: district.selectors_by_school(name, getattr(options, name))
            for name in ("keep", "leave_out")
        },
    )
    intake = Intake(unused=[row for share in shares.values() for row in share.unused])
    for name in district.rows:
        own = settings.get(name, Settings())
        intake.files += own.files.values()
        try:
            intake.schools[name] = divider.school(name, own, intake.unused)
        except InputError as error:
            intake.questions[name] = str(error)
    if "friends" in requests:
        intake.unanswered = {n for n, s in intake.schools.items() if "friends" not in s.sheets}
    return intake


@dataclass(frozen=True, kw_only=True)
class _Divider:
    district: DistrictRoster
    options: ListOptions
    classes: Classes | None
    everyone: Finder
    roster: RequestFile
    files: dict[Kind, RequestFile]
    shares: dict[Kind, Shares]
    ties: dict[str, Sheet]
    selectors: dict[str, dict[str, list[str]]]

    def school(self, name: str, own: Settings, unused: list[Unused]) -> SchoolInput:
        """Adds to `unused` what the school asks about pupils elsewhere."""
        questions = [text for share in self.shares.values() for text in share.questions[name]]
        if own.problem or questions:
            raise InputError(own.problem or "\n".join(questions[:5]))
        chosen: dict[str, Any] = {key: found[name] for key, found in self.selectors.items()}
        options = replace(self.options, aliases={}, **chosen).answered(own.options)
        parts = {"roster": (self.roster, list(self.district.rows[name]))}
        parts |= {k: part for k in _KINDS if (part := self._part(k, name, own, options))}
        texts = (file.sheet.cells.loc[rows] for file, rows in parts.values())
        aliases = self.district.aliases_for(name, self.options.aliases, texts)
        options = replace(options, aliases={**aliases, **options.aliases})
        finder = Finder(self.district.directory(self.district.rows[name]), options)
        sheets, crossing = {}, list[Unused]()
        for kind, (file, rows) in parts.items():
            sheet, taken_out = share_of(file, rows, name, finder, self.everyone, self.district)
            crossing += taken_out
            if len(sheet.cells):
                sheets[kind] = sheet
        unused += crossing
        if not options.skip_unknown:
            _refuse_impossible(crossing)
        if name in self.ties:
            sheets["previous_ties"] = self.ties[name]
        return SchoolInput(
            name=name,
            sheets=sheets,
            classes=self.classes if own.classes is None else own.classes,
            options=options,
            district_rules=self.options.group_rules,
        )

    def _part(
        self, kind: Kind, name: str, own: Settings, options: ListOptions
    ) -> tuple[RequestFile, list[Row]] | None:
        rows = self.shares[kind].rows[name] if kind in self.shares else []
        if kind not in own.files:
            return (self.files[kind], rows) if rows else None
        if rows:
            raise InputError(
                f"This school has {kind} both in {own.files[kind].name} and in "
                f"{self.files[kind].sheet.place}, first in row {rows[0]}. Put them in one file."
            )
        sheet = read_table(kind, own.files[kind], options)
        file = request_file(kind, sheet, self.district, replace(options, aliases={}))
        return file, list(file.sheet.cells.index)


def _refuse_impossible(crossing: list[Unused]) -> None:
    """Any other rule about two schools' pupils is soft, or is kept whatever the lists are."""
    lines = [
        f"{row.file}, row {row.row}: the rule {quoted(row.rule)} {row.reason} "
        f"({quoted(row.names)}), who cannot be in a class of this school."
        for row in crossing
        if row.rule in _IMPOSSIBLE_ACROSS_SCHOOLS
    ]
    if lines:
        way_out = f"Correct it, or leave such names out with {option('skip_unknown', True)}."
        raise InputError("\n".join([*lines[:5], way_out]))
