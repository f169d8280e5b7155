"""One school's part of an intake, and reading it."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from peersim.errors import InputError
from peersim.files.problems import quoted
from peersim.files.sheet import Sheet
from peersim.importing.rules.groups import GroupRule
from peersim.network import FriendshipModel
from peersim.school.assign import open_year
from peersim.school.options import ListOptions
from peersim.school.plan import Classes
from peersim.school.year_group import YearGroup

# Options that only get a school past an error. They change nothing in a school that was placed
# without them, so `digest` leaves them out, and setting one does not count as changed input.
_WAYS_PAST_A_STOP = ("accept_suggestions", "skip_unknown", "break_fewest")


@dataclass(frozen=True, eq=False, kw_only=True)
class SchoolInput:
    """One school's tables and options, which name no pupil of another school.

    Attributes:
        sheets: The `roster`, and any `rules`, `friends` and `previous_ties`.
        district_rules: The rules about groups that the `options` have from the district.
    """

    name: str
    sheets: dict[str, Sheet]
    classes: Classes | None
    options: ListOptions
    district_rules: tuple[GroupRule, ...] = ()

    @cached_property
    def digest(self) -> str:
        """A hash of all that decides the lists, which excludes row numbers and file names.

        Options at their defaults are left out, so that a release may add some.
        """
        tables = {name: [s.headers, s.cells.to_numpy().tolist()] for name, s in self.sheets.items()}
        usual = vars(ListOptions())
        chosen = {name: value for name, value in vars(self.options).items() if value != usual[name]}
        chosen = {name: value for name, value in chosen.items() if name not in _WAYS_PAST_A_STOP}
        text = json.dumps([tables, repr(self.classes), chosen], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def read(self, model: FriendshipModel | None) -> YearGroup:
        """As `assign` reads it, except that a district's group may have no pupil in this school."""
        year = self.open(model)
        if not (idle := [rule for rule in self.district_rules if year.groups.lack(rule)]):
            return year
        kept = (rule for rule in year.options.group_rules if rule not in idle)
        notes = (f"No pupil here is in the district's group {quoted(r.group.name)}." for r in idle)
        return replace(year, options=year.options.with_group_rules(kept)).noting(*notes)

    def open(self, model: FriendshipModel | None) -> YearGroup:
        given: dict[str, Any] = {"classes": self.classes, "model": model, "options": self.options}
        given.update(self.sheets)
        return open_year(**given)


def refuse_empty_groups(schools: list[SchoolInput], model: FriendshipModel | None) -> None:
    """A group with no pupil in any school is a slip. Usually the first school settles that."""
    lacking = dict.fromkeys(schools[0].district_rules if schools else (), "")
    for school in schools:
        if not lacking:
            return
        with suppress(InputError):
            year = school.open(model)
            lacking = {rule: reason for rule in lacking if (reason := year.groups.lack(rule))}
    if reason := next(iter(lacking.values()), ""):
        raise InputError(f"In every school: {reason}")
