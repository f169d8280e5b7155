"""Random weeks of work: no pupil, rule, wish or lock is lost or passed to another child.

The test keeps its own account by locker number, which it gives each child and peersim knows only
as one more column.
"""

import copy
import io
import random
from contextlib import suppress
from dataclasses import dataclass, field

import openpyxl
import pytest

from peersim.school.record.messages import Refusal
from peersim.web.projects import Projects
from peersim.web.saved.store import Store

FIRST, LAST = ["Alder", "Elder", "Birch", "Larch"], ["Finch", "Wren", "Lark"]


@dataclass
class Account:
    names: dict = field(default_factory=dict)
    placed: dict = field(default_factory=dict)
    locked: set = field(default_factory=set)
    rules: set = field(default_factory=set)
    classes: dict = field(default_factory=dict)
    need: str = "Need"


class School:
    def __init__(self, folder, seed, ids):
        self.folder, self.random, self.ids = folder, random.Random(seed), ids
        self.projects, self.now, self.past = Projects(Store(folder)), Account(), []
        self.lockers, self.owners = iter(range(100, 1000)), {}
        self.now.names = {self.locker(): self.any_name() for _ in range(14)}
        self.name = self.projects.start({"roster.csv": self.roster(self.now.names)})["id"]
        self.act("accept")
        self.act("count_classes", count=3)
        self.act(
            "put_group", rule={"kind": "cap", "columns": ["Need"], "values": ["yes"], "most": 9}
        )
        with (store := Store(folder)).editing(self.name, None) as project:
            homes = list(project.record.classes)
            placed = {key: homes[at % 3] for at, key in enumerate(project.record.pupils)}
            store.save(self.name, project.but(record=project.record.but(placed=placed), done=()))
        self.now = self.seen()

    def locker(self):
        return f"L{next(self.lockers)}"

    def any_name(self):
        return f"{self.random.choice(FIRST)} {self.random.choice(LAST)}"

    def roster(self, names):
        rows = [
            f"{locker[1:] + ',' if self.ids else ''}{name},{'FM'[int(locker[1:]) % 2]},"
            f"{'yes' if int(locker[1:]) % 3 else 'no'},{locker}"
            for locker, name in names.items()
        ]
        self.random.shuffle(rows)
        header = f"{'Student ID,' * self.ids}Name,Sex,{self.now.need},Locker"
        return io.BytesIO("\n".join([header, *rows]).encode())

    @property
    def record(self):
        return self.projects.open(self.name)[0]

    def act(self, action, **details):
        return self.projects.act(self.name, None, action, details)

    def key(self, locker):
        return next(k for k, one in self.record.pupils.items() if one.cells["Locker"] == locker)

    def some(self, count=1):
        return self.random.sample(sorted(self.now.names), count)

    def a_class(self):
        return self.random.choice(list(self.now.classes))

    def seen(self):
        record = self.record
        locker = {key: one.cells["Locker"] for key, one in record.pupils.items()}
        for key, own in locker.items():
            assert self.owners.setdefault(key, own) == own
        [cap] = record.groups.values()
        return Account(
            names={locker[key]: one.cells["Name"] for key, one in record.pupils.items()},
            placed={locker[key]: home for key, home in record.placed.items()},
            locked={locker[key] for key in record.locked},
            rules={
                (rule.kind, locker[rule.pupil], locker.get(rule.other), rule.classes)
                for rule in record.rules.values()
            },
            classes={key: str(one.name) for key, one in record.classes.items()},
            need=cap.columns[0],
        )

    def step(self):
        before, steps = copy.deepcopy(self.now), len(Store(self.folder).read(self.name).done)
        change = self.random.choice(CHANGES)
        with suppress(Refusal):
            change(self)
        if len(Store(self.folder).read(self.name).done) > steps:
            self.past.append(before)
        found = self.seen()
        # The account does not say where a newcomer, or a pupil of a removed class, goes for now.
        assert found.placed.keys() == self.now.names.keys()
        self.now.placed = found.placed | self.now.placed
        assert found == self.now, change.__name__

    def forget(self, locker):
        del self.now.names[locker], self.now.placed[locker]
        self.now.locked.discard(locker)
        self.now.rules = {rule for rule in self.now.rules if locker not in rule}

    def accept_truthfully(self, view, leavers):
        """Say who is who where the page asks, and link any corrected name that it missed."""
        assert view["proposal"]["problem"] == ""
        rows = self.projects._propose(self.name, Store(self.folder).read(self.name)).matching.rows
        keys = {one.cells["Locker"]: key for key, one in self.record.pupils.items()}
        truth = {row: keys.get(one.cells["Locker"], "") for row, one in rows.items()}
        while asked := [one["row"] for one in view["proposal"]["same"] if one["open"]]:
            view = self.act("identify", same={asked[0]: truth[asked[0]]})
        for one in view["proposal"]["changes"]["joining"]:
            view = self.act("identify", same={one["row"]: truth[one["row"]]})
        said = {one["key"] for one in view["proposal"]["changes"]["leaving"]}
        assert said == {keys[locker] for locker in leavers}
        self.act("accept")
        for locker in leavers:
            self.forget(locker)


def new_roster(school):
    names, luck = dict(school.now.names), school.random.random
    leaver, renamed = school.some(2)
    leavers = [leaver] if luck() < 0.5 and len(names) > 8 else []
    if luck() < 0.5:
        names[renamed] += "e"
    if luck() < 0.5:
        names[school.locker()] = school.any_name()
    names = {locker: name for locker, name in names.items() if locker not in leavers}
    # Without ids, a newcomer who takes over a leaver's very name is the one thing that looks like a
    # change of cells.
    if not school.ids and {school.now.names[one] for one in [*leavers, renamed]} & {
        name for locker, name in names.items() if school.now.names.get(locker) != name
    }:
        return
    need = school.now.need
    school.now.need = school.random.choice([need, need, "Need", "Support"])
    view = school.projects.upload(school.name, None, "roster", {"r.csv": school.roster(names)})
    if luck() < 0.2:
        school.now.need = need
        school.act("discard")
        return
    school.accept_truthfully(view, leavers)
    school.now.names = names


def through_a_workbook(school):
    book = openpyxl.load_workbook(io.BytesIO(school.projects.workbook(school.name, None)))
    moved, home = *school.some(), school.a_class()
    for sheet in (sheet for sheet in book if sheet.title.startswith("Class")):
        for cells in sheet.iter_rows(min_row=2):
            if moved in [cell.value for cell in cells]:
                cells[-1].value = school.now.classes[home]
    if (
        home not in school.now.placed.values()
        or [*school.now.placed.values()].count(school.now.placed[moved]) < 2
    ):
        return
    book.save(edited := io.BytesIO())
    edited.seek(0)
    school.accept_truthfully(
        school.projects.upload(school.name, None, "roster", {"l.xlsx": edited}), []
    )
    school.now.placed[moved] = home


def reopened_elsewhere(school):
    book = io.BytesIO(school.projects.workbook(school.name, None))
    school.name = school.projects.start({"lists.xlsx": book})["id"]
    school.act("accept")
    school.past.clear()


def move(school):
    [locker], home = school.some(), school.a_class()
    school.act("move", pupil=school.key(locker), to=home)
    assert locker not in school.now.locked
    school.now.placed[locker] = home


def lock(school):
    [locker] = school.some()
    school.act("lock", pupils=[school.key(locker)], on=locker not in school.now.locked)
    school.now.locked ^= {locker}


def add_rule(school):
    (one, other), kind = school.some(2), school.random.choice(["apart", "wish", "pin", "not_in"])
    other, classes = (None, (school.a_class(),)) if kind in ("pin", "not_in") else (other, ())
    keys = {"pupil": school.key(one), "other": other and school.key(other)}
    school.act("put_rule", rule={"kind": kind, "classes": classes, **keys})
    school.now.rules.add((kind, one, other, classes))


def rename_pupil(school):
    [locker], name = school.some(), school.any_name()
    school.act("edit_pupil", pupil=school.key(locker), cells={"Name": name})
    school.now.names[locker] = name


def remove_pupil(school):
    if len(school.now.names) > 8:
        school.act("remove_pupil", pupil=school.key(locker := school.some()[0]))
        school.forget(locker)


def rename_class(school):
    home, name = school.a_class(), school.random.choice(["5A", "5A*", "A'", "Oak, J", "2", "🦊"])
    school.act("name_class", home=home, name=name)
    old = school.now.classes[home]
    swapped = {key: old for key, own in school.now.classes.items() if own == name}
    school.now.classes |= swapped | {home: name}


def add_class(school):
    if len(school.now.classes) < 5:
        school.act("count_classes", count=len(school.now.classes) + 1)
        key, new = list(school.record.classes.items())[-1]
        school.now.classes[key] = str(new.name)


def remove_class(school):
    school.act("remove_class", home=(home := school.a_class()))
    now = school.now
    del now.classes[home]
    assert all(now.placed[locker] != home for locker in now.locked)
    now.placed = {locker: own for locker, own in now.placed.items() if own != home}
    now.rules = {(*rule[:3], () if home in rule[3] else rule[3]) for rule in now.rules}


def undo(school):
    if school.past:
        school.act("undo")
        if school.random.random() < 0.3:
            school.act("redo")
            school.act("undo")
        school.now = school.past.pop()


def restart(school):
    school.projects = Projects(Store(school.folder))


CHANGES = [new_roster, add_rule, lock, undo] * 2 + [through_a_workbook, reopened_elsewhere, move]
CHANGES += [rename_pupil, remove_pupil, rename_class, add_class, remove_class, restart]


@pytest.mark.parametrize("seed", range(4))
def test_nothing_is_lost_or_passed_to_another_child(tmp_path, seed):
    school = School(tmp_path, seed, ids=seed % 2)
    for _ in range(40):
        school.step()
