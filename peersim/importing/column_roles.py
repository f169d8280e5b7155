"""Which of a file's columns plays each role or was asked for, and the name that it gets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from peersim.data import survey
from peersim.data.validation import LABELS
from peersim.errors import InputError
from peersim.files.problems import Problems, listed, option, quoted
from peersim.files.sheet import Sheet
from peersim.files.spelling import fold, matching, plain
from peersim.importing.columns.headers import NAME_ROLES, Layout, several, snake_case
from peersim.importing.options import ReadingOptions

# The regression tables of step 2 (the peer effect) look for columns with these names, so a header
# such as "Father Education" is renamed to the spelling here.
STANDARD = {
    plain(name): name
    for name in (
        *("age", "rural", "local", "minority", "father_education", "mother_education"),
        *("persistence", "teacher_female", "teacher_experience"),
    )
}
ALWAYS = ("female", "prior")
TAG = ": "
"""Stands between a column and one of its tags, in the name of that tag's yes/no column."""


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The columns that will be used, so they must exist and be sound.

    Attributes:
        names: By role, or by header in any case.
        learned: A model's features. They hold numbers, unless they are among `categories`.
        amounts: Those of them that were not dates in training, and so are none here.
        categories: Columns to read as text, each with the levels whose spelling to follow.
        codes: Columns whose values name groups, so that digits in them are no amounts or dates.
        text_advice: Added to the message about text in a column of mostly numbers.
    """

    names: Sequence[str] = ()
    learned: Sequence[str] = ()
    amounts: Sequence[str] = ()
    categories: Mapping[str, Sequence[str]] = field(default_factory=dict)
    codes: Sequence[str] = ()
    text_advice: str = ""


NOTHING = Wanted()


@dataclass
class Naming:
    """The columns of one table.

    Attributes:
        roles: The header of each role that has one.
        subjects: The headers of the prior.
        headers: The header behind each canonical name.
        names: The canonical name of each wanted column.
        answers: The form of each column that holds survey answers.
    """

    wanted: Wanted
    problems: Problems
    roles: dict[str, str]
    subjects: list[str]
    headers: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)

    def name_columns(self, layout: Layout, usable: list[str]) -> None:
        """Find the header behind each canonical name, and the name of each wanted column."""
        self.headers = dict(self.roles) | dict(zip(["prior"], self.subjects, strict=False))
        wanted = self.wanted
        for name in dict.fromkeys((*wanted.learned, *wanted.names, *wanted.categories)):
            self._find(name, layout, usable)
        taken = {header for name, header in self.headers.items() if not self.is_derived(name)}
        for header in usable:
            if header not in taken:
                name = _canonical(header)
                while name in self.headers or name in ALWAYS:
                    name += " (unused)"
                self.headers[name] = header
        # Survey answers are looked for only in a study's student table. A roster's are not used.
        for question in survey.find_questions(pd.Index(self.headers)) if self.is_study else ():
            self.answers |= {question.own_column: "own", question.answer_column: question.form}

    @property
    def is_study(self) -> bool:
        return "school_id" in self.roles

    def is_derived(self, name: str) -> bool:
        """Whether a column is a tag, or the prior of several subjects, and not a header's own."""
        is_tag = name in self.wanted.learned and not matching(name, [self.headers[name]])
        return (name == "prior" and len(self.subjects) > 1) or (is_tag and TAG in name)

    def _find(self, name: str, layout: Layout, usable: list[str]) -> None:
        problems, learned = self.problems, name in self.wanted.learned
        if role := matching(
            name, [role for role in self.headers if role in (*self.roles, "prior")]
        ):
            self.names[name] = role[0]
            return
        found = matching(name, usable)
        if not found and learned:
            found = matching(name.partition(TAG)[0], usable) if TAG in name else []
            if len(found) == 1:
                self.headers[name] = found[0]
        if len(found) == 1:
            own = (n for n, h in self.headers.items() if h == found[0] and not self.is_derived(n))
            column = name if name in self.headers else next(own, name)
            # A friendship model saved before the previous_class role existed knows that column by
            # its header, so the column is made available under the model's name too.
            self.names[name] = name if learned and column == "previous_class" else column
            self.headers.setdefault(self.names[name], found[0])
        elif found:
            problems.add(f"the columns {listed(found)} could each be {name}. Rename all but one.")
        elif name not in ALWAYS:
            problems.add(
                f"there is no column {quoted(name)}. The columns are {listed(usable, 40)}."
            )
        elif name not in (*layout.required, *layout.chosen) and not layout.candidates(name, usable):
            layout.ask_for(name, usable, problems)

    def levels(self, name: str) -> Sequence[str] | None:
        found = (v for asked, v in self.wanted.categories.items() if self.names.get(asked) == name)
        return next(found, None)


def declared_kinds(sheet: Sheet, options: ReadingOptions) -> dict[str, str]:
    """`read_as` under the file's own headers."""
    kinds = {}
    for name, kind in options.read_as.items():
        if len(found := matching(name, sheet.headers)) != 1:
            raise InputError(
                f"{option('read_as', {name: kind})}: {sheet.place} has not just one column "
                f"{quoted(name)}. The columns are {listed(sheet.headers, 40)}."
            )
        kinds[found[0]] = kind
    return kinds


def locate_roles(
    layout: Layout, headers: list[str], kinds: Mapping[str, str], problems: Problems
) -> tuple[dict[str, str], list[str]]:
    """The header of each role, and the headers of the prior, of which there may be several."""
    subjects = several(layout.chosen.get("prior", ""), headers)
    elsewhere = [*NAME_ROLES, "status"]
    if subjects:
        elsewhere.append("prior")
    roles = layout.locate(headers, problems, [r for r in layout.roles if r not in elsewhere])
    for role, header in list(roles.items()):
        own = "label" if role in (*LABELS, "class", "previous_class") else "number"
        if kinds.get(header, own) == own:
            continue
        if role in ("class", "previous_class"):
            del roles[role]
        else:
            problems.add(f"is {role}, so it cannot be read as {kinds[header]}.", column=header)
    return roles, subjects or [roles[role] for role in ("prior",) if role in roles]


def _canonical(header: str) -> str:
    name = snake_case(header)
    if name.startswith((survey.OWN, survey.LEVELS, survey.COUNTS)):
        return name
    # A header with accents, such as "Âge", is not renamed, because saved friendship models know the
    # column by that header.
    return STANDARD.get(plain(header), header) if fold(header).isascii() else header
