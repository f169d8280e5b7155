"""The pupils of a group: those with a value in a column, with any, with several, or in a list."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray
from peersim.assign.gains.groups import check_groups, group_column, named_groups
from peersim.data.yes_no import NO
from peersim.errors import InputError
from peersim.files.problems import counted, listed, quoted
from peersim.files.spelling import fold, matching, plain
from peersim.importing.columns.words import YES_NO
from peersim.importing.roster.reading import Roster
from peersim.importing.rules.groups import GroupRule

_YES = {word for word, value in YES_NO.items() if value == 1}
# A single letter may be a code, as among the classes A to N.
_NONE = {word for word in NO if word not in ("n", "f")} | {"none", "nil", "0.0"}
_ANY = "*"
_NAMED = 6
_CALLED = {
    "spread": "spreading {}",
    "cap": "the cap on {}",
    "together": "keeping {} together",
    "apart": "keeping {} apart",
    "never_alone": "the never-alone rule for {}",
    "only_in": "the choice of classes for {}",
}


class Found(NamedTuple):
    """One group of a roster.

    Attributes:
        column, level: Its headers and its values, as in "Stage+Sex" and "Y3+F".
        subject: What messages call it after its number, as in "pupils with Need = ASD".
    """

    column: str
    level: str
    subject: str
    members: BoolArray


@dataclass(frozen=True, eq=False)
class Groups:
    """Finds the groups that rules name.

    Attributes:
        columns: The column of `roster.students` for each one that a rule names.
        names: Each pupil, as messages name them.
    """

    roster: Roster
    columns: Mapping[str, str]
    names: Sequence[str]

    def of(self, rule: GroupRule) -> list[Found]:
        """The groups of a rule: one for each value or combination, unless it gives the values."""
        if not rule.group.name:
            members = self.roster.students["student_id"].isin(rule.group.pupils).to_numpy()
            return [self._listed(rule, members)] if members.any() else []
        parts = [self._of_column(part, rule) for part in self.conditions(rule.group.name)]
        found = [group for group in map(_combined, product(*parts)) if group.members.any()]
        if not found and (rule.kind != "spread" or len(parts) > 1):
            raise InputError(f"No pupil is in the group {quoted(rule.group.name)}.")
        return found

    def lack(self, rule: GroupRule) -> str:
        """Why the rule's group cannot be found, if it cannot."""
        try:
            self.of(rule)
        except InputError as error:
            return str(error)
        return ""

    def conditions(self, name: str) -> list[str]:
        return conditions(name, self.roster.sheet.headers)

    def own_column(self, name: str) -> str:
        """The column of `roster.students` behind COLUMN or COLUMN=VALUE."""
        return self.columns.get(name) or self.columns[group_column(name)]

    def whole_column(self, rule: GroupRule) -> str | None:
        """The column of `roster.students`, if the rule names one column and no value."""
        return self.columns.get(rule.group.name)

    def with_any(self, own: str) -> Found:
        """The pupils with anything in a column of `roster.students`, other than a no or a 0."""
        values, header = self.roster.values(own), self.roster.headers[own]
        members = values.notna() & ~values.astype(object).map(means_none).astype(bool)
        return Found(header, "any", f"pupils with any {header}", members.to_numpy(bool))

    def _of_column(self, name: str, rule: GroupRule) -> list[Found]:
        own = self.own_column(name)
        header, value = self.roster.headers[own], "" if name in self.columns else group_value(name)
        if value == _ANY and not (self.roster.sheet.cells[header] == _ANY).any():
            return [self.with_any(own)]
        is_tick = self.roster.kinds.get(own) == "yes-no" and rule.kind in ("together", "apart")
        if value or is_tick or rule.kind in ("cap", "only_in"):
            words = f"pupils with {group_column(name) if is_sex_role(name) else header}"
            members = members_of(name, self.roster, own)
            return [Found(header, value or "yes", f"{words} = {value or 'yes'}", members)]
        return [
            Found(header, level, f"pupils with {header} = {level}", members)
            for level, members in self._by_value(own).items()
        ]

    def _by_value(self, own: str) -> dict[str, BoolArray]:
        """The pupils with each value, under the spelling that the file has first."""
        values = self.roster.values(own)
        each = (
            values.explode().dropna() if self.roster.kinds.get(own) == "tags" else values.dropna()
        )
        written = self.roster.sheet.cells[self.roster.headers[own]]
        is_text = self.roster.kinds.get(own) in ("tags", "label", "levels", "yes-no")
        return {
            str(value if is_text else written.iloc[rows[0]]): values.index.isin(rows)
            for value, rows in each.groupby(each, observed=True).groups.items()
        }

    def _listed(self, rule: GroupRule, members: BoolArray) -> Found:
        names = [self.names[at] for at in np.flatnonzero(members).tolist()]
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        place = ", ".join(str(part) for part in (rule.row, rule.source) if part not in (None, ""))
        subject = f"pupils {', '.join(names[:_NAMED])}{more}" + (f" (row {place})" if place else "")
        return Found("Listed pupils", f"row {place}" if place else names[0], subject, members)


def conditions(name: str, headers: Sequence[str]) -> list[str]:
    """The parts of a combination such as Stage+Sex=F. A plus may also be in a header or a value."""
    if name in headers:
        return [name]
    column = name.partition("=")[0]
    if "+" in column.strip("+ ") and not matching(column, headers):
        first, _, rest = name.partition("+")
        return [first.strip(), *conditions(rest.strip(), headers)]
    for plus in re.finditer(r"\+(?=([^+=]+))", name):
        if plus.start() > len(column) and matching(plus[1], [*headers, "female", "prior"]):
            return [name[: plus.start()].strip(), *conditions(name[plus.end() :].strip(), headers)]
    return [name]


def columns_of(rules: Iterable[GroupRule], headers: Sequence[str]) -> tuple[list[str], list[str]]:
    """The columns that rules name, and those of them whose values are codes and not amounts."""
    named, codes, amounts = [], [], set()
    for rule in (rule for rule in rules if rule.group.name):
        parts = conditions(rule.group.name, headers)
        own = [part if part in headers else group_column(part) for part in parts]
        named += own
        if rule.kind == "spread" and own == [rule.group.name]:
            amounts.update(matching(own[0], headers))
        elif rule.kind != "cap":
            codes += own
    return named, [name for name in codes if amounts.isdisjoint(matching(name, headers))]


def means_none(value: object) -> bool:
    """Whether a cell's value, or each of its tags, only says that the pupil has nothing there."""
    return all(fold(str(one)) in _NONE for one in (value if isinstance(value, tuple) else [value]))


def called(rule: GroupRule) -> str:
    """The rule as a noun, such as "spreading Need"."""
    group = rule.group.name or counted(len(rule.group.pupils), "listed pupil")
    return _CALLED[rule.kind].format(group) + (f" (row {rule.row})" if rule.row else "")


def in_words(rule: GroupRule) -> str:
    """What a rule demands, without its group."""
    demand = {
        "spread": "Spread evenly",
        "cap": f"At most {rule.limit} in a class",
        "together": "Each group shares a class",
        "apart": "No two of a group share a class",
        "never_alone": "Nobody is the only one of their group in a class",
        "only_in": f"Only in class {' or '.join(rule.classes)}",
    }[rule.kind]
    return f"{demand}, if possible." if rule.soft else f"{demand}."


def _combined(parts: Sequence[Found]) -> Found:
    columns, levels, subjects, members = zip(*parts, strict=True)
    subject = " and ".join(subject.removeprefix("pupils with ") for subject in subjects)
    return Found(
        "+".join(columns), "+".join(levels), f"pupils with {subject}", np.all(members, axis=0)
    )


def members_of(name: str, roster: Roster, own: str) -> BoolArray:
    """A group, named in the file's words (sex=F), with all who were read alike ("female").

    Args:
        own: The group's column in `roster.students`.
    """
    if roster.kinds.get(own) == "tags":
        return _tagged(name, roster.values(own), group_value(name))
    column = group_column(name)
    typed = roster.students[own].to_frame(column)
    written = roster.original[roster.headers[own]].astype("str").to_frame(column)
    members = named_groups(typed, [name])[name]
    if not is_sex_role(name):
        as_written = named_groups(written, [name])[name]
        # The column of sex was recoded as 1 for a girl, which may contradict the file's own codes
        # (sex=1 may be a boy). So for that column only the file's text is matched.
        members = as_written if own == "female" else members | as_written
    if own != "female" and fold(group_value(name)) in _YES - {"y", "t", "1"} | {""}:
        members = members | written[column].fillna("").map(_says_yes).to_numpy(bool)
    if not members.any():
        check_groups(typed if is_sex_role(name) else written, [name])
    return members | typed[column].isin(typed[column][members].dropna()).to_numpy()


def group_value(name: str) -> str:
    return name.partition("=")[2].strip()


def is_sex_role(name: str) -> bool:
    """Whether a group is `female` or `female=no`, whatever header and codes the file has."""
    is_flag = fold(group_value(name)) in ("", "yes", "no", "1", "0")
    return plain(group_column(name)) == "female" and is_flag


def _says_yes(cell: str) -> bool:
    """Several teachers fill in one column: "Ja", "x" and "yes (mornings)" are all a yes."""
    return re.split(r"\s*[(,:;]| [-–] ", fold(cell))[0] in _YES | {"x"}


def _tagged(name: str, tags: pd.Series, tag: str) -> BoolArray:
    """The pupils who have a tag, or without one those who have any."""
    members = np.array([fold(tag) in map(fold, own) if tag else bool(own) for own in tags])
    if not members.any():
        known = listed(sorted({one for own in tags for one in own}))
        raise InputError(f"No pupil is in the group {quoted(name)}. This column holds {known}.")
    return members
