"""What a workbook remembers on its hidden sheet, so that an edited copy can be scored as it is.

Cell A1 names the sheet's purpose and B1 holds the format. From A2 down stands one JSON document,
cut to fit the cells, each piece between bars because spreadsheet programs trim spaces.

Format 2 added `sizes_demanded`, `names`, `model`, `previous_ties`, some options, and rules with
several classes or a source. Their defaults are what format 1 meant.
"""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from peersim.assign.rules.definition import RuleRow
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.files.formats.workbooks import open_workbook
from peersim.files.paths import expand_home
from peersim.files.sheet import sheet_names
from peersim.files.spelling import matching
from peersim.importing.rules.groups import Group, GroupRule
from peersim.school.groups import is_sex_role
from peersim.school.options import GROUP_OPTIONS, ListOptions
from peersim.school.plan import Placement
from peersim.school.requests.reading import aliases_in_force
from peersim.school.sources import without_class_role
from peersim.school.workbook.model import origin_of
from peersim.school.year_group import YearGroup

FORMAT = 2
SHEET = "peersim"
_TITLE = "peersim score reads this sheet. Please leave it as it is. Format:"
_CELL = 30_000
_OPTIONS = (
    *("sex_tolerance", "balance", "balance_tolerance", "equity", "spread", "floor"),
    *("protect_lowest", "protect", "beta", "beta_by", "method", "effort", "seed"),
    *("columns", "prior_scale", "female_code", "male_code", "decimal"),
    *("at_most", "max_size", "read_as", "prior_levels", "missing"),
    *("aliases", "rule_columns", "accept_suggestions", "skip_unknown", "any_mix", "priority"),
    *GROUP_OPTIONS,
)
"""The options that this format stores. Another option is stored only once it is added here."""


class StoredRule(NamedTuple):
    """`pupil` is a position in `Record.placed`; `other` is another, or classes counted from 0."""

    rule: str
    pupil: int
    other: int | tuple[int, ...]
    row: int | str
    source: str = ""


@dataclass(frozen=True, kw_only=True)
class Record:
    """The lists as they were written, and what was asked of them.

    Attributes:
        classes: The number of classes or their sizes, as planned; None if they are not known.
        sizes_demanded: Whether other sizes break a rule.
        placed: The class of each pupil's id, in the roster's order.
        names: The name of each pupil of `placed`, to say who has gone missing.
        options: Spelled for the workbook's own headers.
        order: Classes with names, as rules and sizes count them. If empty, they are numbers.
        model: The digest and the folder of the model with which the lists were made or last scored.
        previous_ties: Two ids and the kind of each tie that was given for the model alone.
        group_rules: Those of the rules file that are about a whole list of pupils.
    """

    classes: int | tuple[int, ...] | None
    placed: dict[str, int | str]
    rules: tuple[StoredRule, ...]
    options: dict[str, Any]
    order: tuple[str, ...] = ()
    sizes_demanded: bool = True
    names: tuple[str, ...] = ()
    model: tuple[str, str | None] | None = None
    previous_ties: tuple[tuple[str, str, str], ...] = ()
    group_rules: tuple[GroupRule, ...] = ()

    @classmethod
    def of(cls, year: YearGroup, placement: Placement) -> "Record":
        def respelled(name: str) -> str:
            if len(parts := year.groups.conditions(name)) > 1:
                return "+".join(map(respelled, parts))
            if is_sex_role(name):
                return name
            header = year.header(name)
            value = "" if name in year.columns else "".join(name.partition("=")[1:])
            return renamed.get(header, header) + value

        def now(name: str) -> str:
            return next((renamed[old] for old in matching(name, list(renamed))), name)

        given, renamed = without_class_role(year.options), year.renamed_headers(placement)
        given = given.with_group_rules(
            replace(rule, group=Group(respelled(rule.group.name))) for rule in given.group_rules
        )
        options = {name: getattr(given, name) for name in _OPTIONS}
        options |= {"equity": placement.equity}
        options["columns"] = {role: now(name) for role, name in given.columns.items() if name}
        if "previous_class" in year.columns:
            options["columns"]["previous_class"] = respelled("previous_class")
        options["read_as"] = {now(name): kind for name, kind in given.read_as.items()}
        options["aliases"] = aliases_in_force(given.aliases, year.roster)
        options["rule_columns"] = dict(given.rule_columns)
        if year.model:
            options["protect"] = [*map(respelled, given.protect)]
        ties = () if year.previous_ties is None else year.previous_ties.to_numpy()
        return cls(
            classes=year.plan.sizes,
            sizes_demanded=year.plan.demanded,
            model=origin_of(year),
            previous_ties=tuple(map(tuple, ties)),
            placed=dict(zip(year.ids, placement.column, strict=True)),
            rules=tuple(StoredRule(*row) for row in year.rule_rows),
            group_rules=year.group_rules,
            names=tuple(year.roster.names["name"]),
            options=options,
            order=tuple(map(str, year.plan.own_names or ())),
        )

    @cached_property
    def list_options(self) -> ListOptions:
        stored = {name: self.options[name] for name in _OPTIONS if name in self.options}
        return TypeAdapter(ListOptions).validate_python(stored)

    @property
    def names_by_id(self) -> dict[str, str]:
        return dict.fromkeys(self.placed, "") | dict(zip(self.placed, self.names, strict=False))

    def rules_for(self, student_ids: list[str]) -> tuple[RuleRow, ...]:
        """The rules over new positions, without those about pupils who are gone."""
        position = {pupil: at for at, pupil in enumerate(student_ids)}
        now: dict[Any, int] = {
            old: position[pupil] for old, pupil in enumerate(self.placed) if pupil in position
        }
        rows = [RuleRow(*rule) for rule in self.rules]
        if unknown := {row.rule for row in rows} - KINDS.keys():
            raise InputError(f"The workbook has the rule {min(unknown)!r}. Upgrade peersim.")
        kept = []
        for row in rows:
            other = row.other if row.names_class else now.get(row.other)
            if row.pupil in now and other is not None:
                kept.append(row._replace(pupil=now[row.pupil], other=other))
        return tuple(kept)

    def as_rows(self) -> list[tuple[str | int, ...]]:
        text = json.dumps(TypeAdapter(Record).dump_python(self, mode="json"))
        pieces = (text[start : start + _CELL] for start in range(0, len(text), _CELL))
        return [(_TITLE, FORMAT), *((f"|{piece}|",) for piece in pieces)]


def saved_options(path: str | Path) -> ListOptions:
    """The options that a workbook from peersim was made with; the defaults for any other file."""
    record = read_record(expand_home(path))
    return record.list_options if record else ListOptions()


def read_record(path: Path) -> Record | None:
    if not sheet_names(path):
        return None
    with open_workbook(path, path.name) as workbook:
        if SHEET not in workbook.sheet_names:
            return None
        rows = workbook.get_sheet_by_name(SHEET, load_merged_cells=False).to_python()
    if not rows or not str(rows[0][0]).startswith("peersim score"):
        return None
    version = rows[0][1] if len(rows[0]) > 1 else None
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"{path.name} has workbook format {version:g}, and this peersim reads formats up to "
            f"{FORMAT}. Upgrade peersim."
        )
    try:
        record = TypeAdapter(Record).validate_json("".join(str(row[0])[1:-1] for row in rows[1:]))
        _ = record.list_options
    except ValidationError:
        raise InputError(
            f'{path.name}: the hidden sheet "{SHEET}" is damaged. Delete that sheet, and give the '
            "rules and options again."
        ) from None
    return record
