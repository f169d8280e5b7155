"""The roles that columns play, and the headers under which people file them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from peersim.errors import InputError
from peersim.files.problems import Problems, column_option, listed, quoted
from peersim.files.sheet import Sought
from peersim.files.spelling import bare_key, key, matching

FEMALE_HEADERS = "female, is female, girl, is girl"
MALE_HEADERS = "male, is male, boy, is boy"

_PUPIL = (
    "student id, pupil id, child id, student number, pupil number, student no, pupil no, "
    "student code, id, 学号, 学生编号",
    "student, pupil, child",
    "name, student name, pupil name, full name, 姓名",
)
_CLASS = "class name, classroom, classroom id, homeroom, form, section, 班级"

# A later group of synonyms counts only if no header is in an earlier one: beside "Student ID",
# a column "Name" is no rival.
_SYNONYMS = {
    "student_id": _PUPIL,
    "school_id": ("school id, school code, school number, school no", "school, school name, 学校"),
    "class_id": ("class id, class code, class number, class no", "class", _CLASS),
    "class": ("class, new class", "class id", _CLASS),
    "female": (f"{FEMALE_HEADERS}, {MALE_HEADERS}, sex, gender, 性别, sexo, sexe, geschlecht",),
    "prior": (
        "prior, prior achievement, prior attainment, prior score, prior rank, prior quantile, "
        "prior percentile, previous score, baseline, baseline score, pretest",
    ),
    "outcome": ("outcome, outcome score, posttest",),
    "randomized": ("randomized, randomised, random assignment",),
    "n_friends": ("n friends, number of friends, num friends, friend count",),
    "nominator_id": (f"{_PUPIL[0]}, nominator id, nominator, ego, source, from", *_PUPIL[1:]),
    "friend_id": ("friend id, nominee id, nominee, alter, target, to", "friend, friend name"),
    "rule": ("rule, rule type", "type, kind, constraint"),
    "other": ("other, other id, other student, other student id, other pupil, other pupil id",),
}


def keys(phrases: str) -> frozenset[str]:
    return frozenset(map(key, phrases.split(",")))


def snake_case(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


_GROUPS = {role: tuple(map(keys, groups)) for role, groups in _SYNONYMS.items()}


@dataclass(frozen=True, kw_only=True)
class Layout(Sought):
    """The roles in one kind of file. `chosen` holds the headers that the user named for them."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    chosen: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def roles(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.required, *self.optional, *self.chosen)))

    def choosing(self, columns: Mapping[str, str | None] | None) -> "Layout":
        chosen = {role: str(name) for role, name in (columns or {}).items() if name is not None}
        for role, header in chosen.items():
            if role not in self.roles and not re.match("(self|friends|n_friends)_.", role):
                raise InputError(
                    f"{column_option(role, header)}: a {self.kind} has no role {quoted(role)}. "
                    f"Its roles are {', '.join(self.roles)}."
                )
        return replace(self, chosen=chosen)

    def candidates(self, role: str, headers: Sequence[str]) -> list[str]:
        """The headers with the best claim to `role`."""
        if role in self.chosen:
            return matching(self.chosen[role], headers)
        taken = {header for name in self.chosen.values() for header in matching(name, headers)}
        free = {header: bare_key(header) for header in headers if header not in taken}
        for group in _GROUPS[role]:
            if found := [header for header, name in free.items() if name in group]:
                return found
        # Nominations often come as Friend 1, Friend 2, ...
        numbered = [
            header for header, name in free.items() if re.fullmatch(r"friend(id)?\d+(id)?", name)
        ]
        return numbered if role == "friend_id" else []

    def recognised(self, row: Sequence[str]) -> int:
        """How many of the required roles a row would fill if it were the header."""
        filled = [cell for cell in row if cell and (self.chosen or not cell[0].isdigit())]
        return sum(bool(self.candidates(role, filled)) for role in self.required)

    def locate(
        self, headers: Sequence[str], problems: Problems, roles: Iterable[str] | None = None
    ) -> dict[str, str]:
        """The header of each role that has one; missing and contested roles are problems."""
        located: dict[str, str] = {}
        for role in roles or self.roles:
            found = self.candidates(role, headers)
            if len(found) > 1:
                way_out = self._way_out(role, found[0], "Rename all but one")
                problems.add(f"the columns {listed(found)} could each be {role}. {way_out}.")
            elif found and found[0] in located.values():
                problems.add(f"cannot be both {role} and another role.", column=found[0])
            elif found:
                located[role] = found[0]
            elif role in self.chosen or role in self.required:
                name = quoted(self.chosen[role]) + " " if role in self.chosen else ""
                problems.add(
                    f"there is no column {name}for {role}. The columns are {listed(headers)}. "
                    f"{self._way_out(role, 'HEADER', f'Name one of them {role}')}."
                )
        return located

    def _way_out(self, role: str, header: str, by_hand: str) -> str:
        return (
            by_hand if self.kind == RULES.kind else f"Say which with {column_option(role, header)}"
        )


STUDENTS = Layout(
    kind="student table",
    required=("student_id", "school_id", "class_id", "female", "prior"),
    optional=("outcome", "randomized", "n_friends"),
)
ROSTER = Layout(kind="roster", required=("student_id", "female", "prior"), optional=("class",))
NOMINATIONS = Layout(
    kind="nominations file",
    required=("nominator_id", "friend_id"),
    sheet_option="nominations_sheet",
)
RULES = Layout(
    kind="rules file", required=("rule", "student_id", "other"), sheet_option="rules_sheet"
)
ANY = Layout(kind="table", required=tuple(_SYNONYMS))
