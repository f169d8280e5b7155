"""Whatever a table holds, it is read or refused, and no row vanishes without being named."""

import random

import pandas as pd

from peersim import InputError
from peersim.files.sheet import Sheet
from peersim.importing.column_roles import Wanted
from peersim.importing.options import KINDS, RosterOptions
from peersim.importing.roster.reading import roster_from

NAMES = ["Ann Lee", "Max", "Bo", "Test Student", "Mr Gil", "王明", "Total", "Lee, Ann"]
COLUMNS = {
    "ID": [str(number) for number in range(500)],
    "student_id": ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"],
    "Name": NAMES,
    "Student": NAMES,
    "Vorname": NAMES,
    "Surname": NAMES,
    "Sexe": ["F", "G"],
    "Gender": ["M"],
    "prior": ["0.5", "0,25", "abs"],
    "Maths": ["A", "B+", "C", "AB"],
    "Art": ["2+", "3", "1-"],
    "Born": ["01/02/2016", "3 Mar 2017", "13/1/16"],
    "Needs": ["a; b", "a", "none"],
    "Old class": ["1", "2", "3"],
    "class": ["1", "2"],
    "Status": ["active", "active", "left", "odd"],
    "Left": ["", "", "yes", "2020-01-13"],
}
STRAYS = ["", "-", "(1)", "²", "٣", "0", "+", "1/0", "99999", "a\nb", ";", "=", "# x", "1e999"]


def any_roster(chance):
    headers, rows = chance.sample(sorted(COLUMNS), chance.randint(1, 6)), chance.randint(1, 7)
    strays = chance.choice([0, 0.1, 0.5])
    cells = {
        header: [
            chance.choice(STRAYS if chance.random() < strays else COLUMNS[header])
            for _ in range(rows)
        ]
        for header in headers
    }
    table = pd.DataFrame(cells, range(2, rows + 2), dtype="str")
    options = RosterOptions()
    if chance.random() < 0.3:
        subjects = "+".join(chance.sample(headers, min(len(headers), chance.randint(1, 2))))
        options = RosterOptions(columns={"prior": subjects}, prior_scale="score")
    if chance.random() < 0.3:
        options = options.answered({"read_as": {chance.choice(headers): chance.choice(KINDS)}})
    wanted = chance.sample(headers, chance.randint(0, 1))
    return Sheet(cells=table, place="roster", form=""), options, wanted


def read_or_ask(sheet, options, names):
    """The questions that reading leaves, whether or not they stop it."""
    try:
        roster = roster_from(sheet, options, Wanted(names=names))
    except InputError as error:
        return error.questions
    assert sorted([*roster.rows, *(out.row for out in roster.left_out)]) == list(sheet.cells.index)
    assert all(f"row {out.row} " in " ".join(roster.notes) for out in roster.left_out)
    assert roster.students["student_id"].is_unique and len(roster.original) == len(roster)
    assert [use.header for use in roster.columns][: len(sheet.headers)] == sheet.headers
    assert all(len(roster.values(name)) == len(roster) for name in roster.features)
    return roster.questions


def test_any_table_is_read_or_refused_and_an_answer_settles_its_question():
    answered, count = 0, 40
    for seed in range(count):
        sheet, options, names = any_roster(random.Random(seed))
        for question in [one for one in read_or_ask(sheet, options, names) if one.choices][:1]:
            options = options.answered(question.choices[0].changes)
            assert question not in read_or_ask(sheet, options, names), seed
            answered += 1
    assert answered > count / 4
