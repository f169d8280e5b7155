"""The roles that columns play, and finding the header of each."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from peersim.data.validation import LOTTERY_ROLES
from peersim.errors import InputError
from peersim.files.finding import Sought
from peersim.files.problems import Problems, column_option, listed, quoted
from peersim.files.questions import Choice, Question
from peersim.files.spelling import matching, plain, plain_header
from peersim.importing.vocabulary import words

Synonyms = tuple[Collection[str], ...]
"""Groups of plain headers. A later group counts only if no header is in an earlier one: beside
"Student ID", a column "Name" is no rival."""

NAME_ROLES = ("name", "first_name", "last_name")


def keys(phrases: str) -> frozenset[str]:
    return frozenset(map(plain, phrases.split(",")))


def snake_case(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def known_as(*tables: str) -> Synonyms:
    """The headers in tables of headers.toml, English first."""
    return tuple(words("headers", table, language) for table in tables for language in ("en", None))


_PUPIL: Synonyms = (
    *(
        words("headers", t, "en") | words("headers", t, "zh")
        for t in ("student_id", "pupil", "name")
    ),
    *(words("headers", table) for table in ("student_id", "pupil", "name")),
)
_FLAGS = words("sex", "is_girl") | words("sex", "is_boy")
_SYNONYMS: dict[str, Synonyms] = {
    "student_id": _PUPIL,
    "school_id": (words("headers", "school_id"), words("headers", "school")),
    "class_id": (
        keys("class id, class code, class number, class no"),
        keys("class"),
        words("headers", "class_name"),
    ),
    "class": (keys("class, new class"), keys("class id"), words("headers", "class_name")),
    "female": (_FLAGS | words("sex", "header", "en"), words("sex", "header")),
    "prior": known_as("prior"),
    "outcome": (keys("outcome, outcome score, posttest"),),
    "randomized": (keys("randomized, randomised, random assignment"),),
    "assigned_class": (keys("assigned class, assigned class id, class assigned"),),
    "cohort": (keys("cohort"),),
    "weight": (keys("weight, sampling weight, sample weight, survey weight"),),
    "n_friends": (keys("n friends, number of friends, num friends, friend count"),),
    "previous_class": known_as("previous_class"),
    "name": known_as("name", "pupil"),
    "first_name": known_as("first_name"),
    "last_name": known_as("last_name"),
    "status": known_as("status", "role"),
    "nominator_id": ({*_PUPIL[0], *keys("nominator id, nominator, ego, source, from")}, *_PUPIL),
    "friend_id": (
        keys("friend id, nominee id, nominee, alter, target, to"),
        keys("friend, friend name"),
    ),
    "rule": (
        words("forms", "rule", "en"),
        # German comes before the English "kind", because beside "Regel", "Kind" means child.
        words("forms", "rule", "de"),
        keys("type, kind, constraint"),
        words("forms", "rule"),
    ),
    "other": (words("forms", "other", "en"), words("forms", "other")),
}
# Optional roles. If two headers could fill one of them, the file is still read.
_MINOR = ("previous_class",)


@dataclass(frozen=True, kw_only=True)
class Layout(Sought):
    """The roles in one kind of file.

    Attributes:
        chosen: The headers that the user named for roles.
        synonyms: For roles that only this kind of file has, or knows under other headers.
    """

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    chosen: Mapping[str, str] = field(default_factory=dict)
    synonyms: Mapping[str, Synonyms] = field(default_factory=dict)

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
        others = [name for by, name in self.chosen.items() if {by, role} != {"student_id", "name"}]
        taken = {header for name in others for header in matching(name, headers)}
        free = {header: plain_header(header) for header in headers if header not in taken}
        for group in self.synonyms.get(role) or _SYNONYMS[role]:
            if found := [header for header, name in free.items() if name in group]:
                return found
        # Nominations often come as Friend 1, Friend 2, ...
        numbered = [
            header for header, name in free.items() if re.fullmatch(r"friend(id)?\d+(id)?", name)
        ]
        return numbered if role == "friend_id" else []

    def recognised(self, row: Sequence[str]) -> int:
        """How many of a row's cells would fill a role if it were the header."""
        filled = [cell for cell in row if cell and (self.chosen or self._could_head(cell))]
        roles = self.roles if filled else ()
        return len({found[0] for role in roles if (found := self.candidates(role, filled))})

    def _could_head(self, cell: str) -> bool:
        """A quick test that most of a table's values fail."""
        if cell[0].isdigit():
            return False
        return (name := plain_header(cell)) in self._known or name.startswith("friend")

    @cached_property
    def _known(self) -> set[str]:
        groups = (self.synonyms.get(role) or _SYNONYMS[role] for role in self.roles)
        return {name for synonyms in groups for group in synonyms for name in group}

    def locate(
        self, headers: Sequence[str], problems: Problems, roles: Iterable[str] | None = None
    ) -> dict[str, str]:
        """The header of each role that has one; missing and contested roles are problems."""
        located: dict[str, str] = {}
        for role in roles or self.roles:
            found = self.candidates(role, headers)
            if len(found) > 1 and (role not in _MINOR or role in self.chosen):
                self._ask(
                    f"the columns {listed(found)} could each be {role}.", role, found, problems
                )
            elif found and found[0] in located.values():
                problems.add(f"cannot be both {role} and another role.", column=found[0])
            elif found:
                located[role] = found[0]
            elif role in self.chosen or role in self.required:
                self.ask_for(role, headers, problems)
        return located

    def ask_for(self, role: str, headers: Sequence[str], problems: Problems) -> None:
        name = quoted(self.chosen[role]) + " " if role in self.chosen else ""
        text = f"there is no column {name}for {role}. The columns are {listed(headers)}."
        self._ask(text, role, headers, problems, example="HEADER")

    def _ask(
        self, text: str, role: str, headers: Sequence[str], problems: Problems, example: str = ""
    ) -> None:
        if self.kind == RULES.kind:
            problems.add(
                f"{text} {f'Name one of them {role}' if example else 'Rename all but one'}."
            )
        else:
            advice = f"Say which with {column_option(role, example or headers[0])}."
            problems.ask(Question(text=text, choices=role_choices(role, headers)), advice)


def role_choices(role: str, headers: Iterable[str]) -> tuple[Choice, ...]:
    return tuple(Choice(f"use {quoted(name)}", {"columns": {role: name}}) for name in headers)


def several(name: str, names: Sequence[str]) -> list[str]:
    """The `names` meant by "Maths+Reading" or "Maths, Reading"; none unless all are found."""
    if name not in names:
        for separator in "+,;":
            found = [matching(part.strip(), names) for part in name.split(separator)]
            if len(found) > 1 and all(len(match) == 1 for match in found):
                return list(dict.fromkeys(match[0] for match in found))
    return []


STUDENTS = Layout(
    kind="student table",
    required=("student_id", "school_id", "class_id", "female"),
    optional=("prior", "outcome", "randomized", "n_friends", "previous_class", *LOTTERY_ROLES),
)
ROSTER = Layout(
    kind="roster",
    required=("student_id",),
    optional=("female", "prior", "class", "previous_class", *NAME_ROLES, "status"),
    synonyms={
        "student_id": (*known_as("student_id"), *_PUPIL),
        "class": (*_SYNONYMS["class"], words("headers", "class")),
        "previous_class": known_as("previous_class", "current_class"),
    },
    with_number_formats=True,
)
NOMINATIONS = Layout(
    kind="nominations file",
    required=("nominator_id", "friend_id"),
    sheet_option="nominations_sheet",
)
RULES = Layout(
    kind="rules file", required=("rule", "student_id", "other"), sheet_option="rules_sheet"
)
ANY = Layout(kind="table", required=tuple(role for role in _SYNONYMS if role not in LOTTERY_ROLES))
