"""From a saved project to the year group that `peersim.school` works on."""

import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from peersim.assign.inputs import as_sizes
from peersim.assign.rules.definition import Rule, RuleRow
from peersim.errors import InputError
from peersim.files.sheet import Sheet
from peersim.school import sources
from peersim.school.assign import open_year
from peersim.school.facts.balance import Trait, traits
from peersim.school.options import ListOptions
from peersim.school.plan import Classes, Placement, Plan, numbers, plan_classes
from peersim.school.score import read_lists
from peersim.school.workbook.record import read_record
from peersim.school.year_group import YearGroup, read_year
from peersim.web.project import PageRule, Project, Role, SchoolClass

THE_PAGE = "added on the page"
"""The source of the rules that were added on it."""

OPTIONS = TypeAdapter(ListOptions)
_INPUTS = {"files", "options", "classes", "rules", "set_aside", "left"}
_KEPT_OPEN = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Opened:
    """A project's files, read as far as they can be.

    Attributes:
        key: A digest of all that the reading depends on.
        year: If there is an `error`, this is the roster alone, without rules or model.
        sheet: The roster's cells, even if they could not be understood.
        every_rule: Also those that are set aside.
        written: The lists in the roster, if it is a workbook from peersim.
    """

    key: str
    options: ListOptions
    year: YearGroup | None = None
    sheet: Sheet | None = None
    error: InputError | None = None
    every_rule: tuple[RuleRow, ...] = ()
    written: Placement | None = None

    @property
    def ready(self) -> YearGroup:
        if self.error or self.year is None:
            raise InputError(f"The files cannot be used yet. {self.error or ''}".strip())
        return self.year

    @cached_property
    def positions(self) -> dict[str, int]:
        return {pupil: at for at, pupil in enumerate(self.year.ids if self.year else ())}

    @cached_property
    def traits(self) -> list[Trait]:
        return traits(self.ready)

    def name(self, pupil: str) -> str:
        if pupil not in self.positions or self.year is None:
            raise InputError(f"There is no pupil {pupil!r} in the roster.")
        return self.year.plain_names[self.positions[pupil]]

    def placement(self, project: Project) -> Placement:
        year = self.ready
        if not project.placed:
            raise InputError("There are no lists yet. Make them first.")
        return Placement(
            labels=np.array([project.placed[pupil] for pupil in year.ids], dtype=np.int64),
            names=year.plan.names,
            equity=year.options.equity,
            new=self.written is None,
            edited=project.searched != self.digest(project.placed),
        )

    def digest(self, placed: Mapping[str, int]) -> str:
        return sha256(repr((self.key, sorted(placed.items()))).encode()).hexdigest()[:16]


class Reader:
    """Keeps the last projects open, since a move must not wait for files or a model."""

    def __init__(self) -> None:
        self._open: dict[str, Opened] = {}
        self._lock = threading.Lock()

    def open(self, project: Project, paths: Mapping[Role, Path]) -> Opened:
        key = sha256(project.model_dump_json(include=_INPUTS).encode()).hexdigest()
        with self._lock:
            opened = self._open.pop(key, None) or _read(key, project, paths)
            self._open = dict([*self._open.items(), (key, opened)][-_KEPT_OPEN:])
        return opened

    def forget(self) -> None:
        self._open = {}


def _read(key: str, project: Project, paths: Mapping[Role, Path]) -> Opened:
    options, roster = OPTIONS.validate_python(project.options), paths["roster"]
    others: dict[str, Any] = {role: path for role, path in paths.items() if role != "roster"}
    try:
        if read_record(roster):
            year, written = read_lists(roster, options=options, left=project.left, **others)
        else:
            classes, written = _named(project.classes), None
            year = open_year(roster, classes=classes, options=options, **others)
        every_rule = (*year.rule_rows, *_rule_rows(project.rules, year))
        aside = set(project.set_aside)
        rows = tuple(row for row in every_rule if page_rule(row, year) not in aside)
        year = replace(year, plan=_plan(project, year, written is not None), rule_rows=rows)
        _ = year.rules
    except InputError as error:
        return _in_part(Opened(key=key, options=options, error=error), roster)
    return Opened(
        key=key,
        options=options,
        year=year,
        sheet=year.roster.sheet,
        every_rule=every_rule,
        written=written,
    )


def _in_part(opened: Opened, roster: Path) -> Opened:
    """As much of the roster as can be shown, so that the fault can be mended on the page."""
    with suppress(InputError):
        if not read_record(roster):
            options = replace(opened.options, balance=(), at_most=())
            opened = replace(opened, sheet=(sheet := sources.open_pupils(roster, options, "")))
            opened = replace(opened, year=read_year(sheet, None, options, roster))
    return opened


def _named(classes: list[SchoolClass]) -> list[str] | int | None:
    """Classes that are merely numbered stay numbers, as with `--classes 4`."""
    names = [one.name for one in classes]
    return (len(names) if names == [*map(str, numbers(len(names)))] else names) or None


def _sized(classes: list[SchoolClass], pupils: int) -> Classes | None:
    """Classes without a size share the remaining pupils equally."""
    named, given = _named(classes), [one.size for one in classes if one.size]
    if not given:
        return named
    rest, blank = pupils - sum(given), len(classes) - len(given)
    if rest < blank:
        raise InputError(f"The sizes given add up to {sum(given)}, of only {pupils} pupils.")
    shares = iter(as_sizes(blank, rest)[0].tolist() if blank else ())
    sizes = [one.size or next(shares) for one in classes]
    return dict(zip(named, sizes, strict=True)) if isinstance(named, list) else sizes


def _plan(project: Project, year: YearGroup, from_workbook: bool) -> Plan:
    """Under a largest size, as with `--max-size` alone, uneven classes break no rule."""
    if not project.classes:
        return year.plan
    plan = plan_classes(_sized(project.classes, len(year.ids)), len(year.ids), None)
    capped = year.options.max_size is not None and isinstance(plan.sizes, int)
    return replace(plan, demanded=not capped and (year.plan.demanded or not from_workbook))


def _rule_rows(rules: Iterable[PageRule], year: YearGroup) -> Iterable[RuleRow]:
    """The rules added on the page, without those about pupils who have left the roster."""
    position = {pupil: at for at, pupil in enumerate(year.ids)}
    for number, rule in enumerate(rules, start=1):
        classes = rule.classes[0] if len(rule.classes) == 1 else rule.classes
        other = classes if rule.other is None else position.get(rule.other)
        if rule.pupil in position and other is not None:
            yield RuleRow(rule.kind, position[rule.pupil], other, number, THE_PAGE)


def page_rule(row: RuleRow | Rule, year: YearGroup) -> PageRule:
    rule = Rule(*row[:3])
    other = None if rule.classes else year.ids[rule.pupils[1]]
    classes = tuple(sorted(rule.classes))
    return PageRule(kind=rule.kind, pupil=year.ids[rule.pupil], other=other, classes=classes)
