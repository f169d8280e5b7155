import openpyxl
import pytest

from peersim.importing.names.directory import Directory
from peersim.school.options import ListOptions
from tests.school.requests.builders import with_column


def wishing(*cells):
    rows = (f'wish,101,"{cell}"' for cell in cells)
    return "\n".join(("rule,student_id,other", *rows))


def test_a_pupil_is_found_whatever_the_case_accents_and_order(files):
    spellings = {
        "102": [
            "zoe muller",
            "MUELLER Zoe",
            "Müller, Zoë",
            "Zoe\u0308  Mu\u0308ller.",
            "ZM@school.test",
        ],
        "103": ["anne marie oneil", "O’Neil, Annemarie", "Anne-Marie O Neil", "103.0", "１０３"],
        "106": ["Ortega y Gasset, Jose", "106 - José Ortega y Gasset"],
        "107": ["王 小明", "小明 王"],
        "109": ["Elm Heron (109)", "Heron, Elm (6b)", "109 (Elm Heron)"],
    }
    expected = [f"wish 101 {pupil}" for pupil, names in spellings.items() for _ in names]
    assert (
        files.rules(rules=wishing(*(n for names in spellings.values() for n in names))) == expected
    )


@pytest.mark.parametrize(
    "cell",
    [
        "Alder Wren; Fir Lark;",
        "Wren, Alder, Lark, Fir",
        "Wren, Alder and Fir Lark",
        "Alder Wren und Lark, Fir",
        "1. Alder Wren\n2. Fir Lark",
        "alder wren fir lark",
        "104 105",
        "104,105",
        "104 / Fir Lark / none",
        "Alder Wren (6B), Fir Lark (6A)",
    ],
)
def test_several_names_may_share_a_cell(files, cell):
    assert files.rules(rules=wishing(cell)) == ["wish 101 104", "wish 101 105"]


@pytest.mark.parametrize(
    "typo",
    ["Adler Wren", "Wren, Aldr", "Alder", "Alder W.", "AlderWren", "Alder John Wren", "Aldrr Wrn",
     "Alder Wren (if he stays)", "alder.wren@home.test", "Aldeerr Wren"],
)  # fmt: skip
def test_a_typo_gets_a_suggestion_and_never_a_match(files, typo):
    message = str(files.refusal(rules=wishing(f"Fir Lark, {typo}")))
    assert (
        f'"{typo}" is not the name or id of any pupil. Did you mean "Alder Wren" (104)?' in message
    )


def test_zeros_that_only_a_cells_format_adds_to_an_id_need_not_be_typed(files, tmp_path):
    book = openpyxl.Workbook()
    for row in (("ID", "Name"), (101, "Fir Lark"), (7, "Alder Wren")):
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "00000"
    book.save(tmp_path / "roster.xlsx")
    rules = files.rules(rules=wishing("7", "007"), roster=tmp_path / "roster.xlsx")
    assert rules == ["wish 00101 00007"] * 2


def test_an_id_that_a_spreadsheet_has_rounded_is_refused_as_such(files):
    assert "has rounded" in str(files.refusal(rules=wishing("1.05E+02")))


def test_names_that_differ_in_a_mark_of_another_script_are_different_names():
    directory = Directory(["1", "2"], ["राम शर्मा", "かとう けん"])
    assert [directory.find(name) for name in ("रमा शर्मा", "がとう けん", "けん かとう")] == [
        (),
        (),
        (1,),
    ]


def test_names_that_differ_only_in_order_are_taken_as_written_with_a_note(files):
    roster = "ID,Name\n101,Fir Lark\n102,Alder Wren\n103,Wren Alder\n"
    assert files.rules(rules=wishing("wren alder"), roster=roster) == ["wish 101 103"]
    assert "taken as written" in files.notes(rules=wishing("wren alder"), roster=roster)
    assert "could be" in str(files.refusal(rules=wishing("Wren, Alder"), roster=roster))


def test_the_unmatched_names_of_all_files_are_listed_together(files):
    strangers = [f"Quill {letter * 5}" for letter in "abcdefghijklmnopqrstuvwxyz"]
    error = files.refusal(
        "Your name,Friend 1\nFir Lark,Zoe Muler\nBrich Finch,Fir Lark\n",
        rules=wishing(*strangers, strangers[0]) + "\nnear,101,102",
        roster=with_column("Keep with", ["Fir Lrak"]),
    )
    for name in (*strangers, "Zoe Muler", "Brich Finch", "Fir Lrak", "near"):
        assert str(error).count(f': "{name}" is not') == 1
    assert len(error.questions) == 29 and all(question.rows for question in error.questions)


def test_a_repeated_name_is_refused_only_where_a_rule_has_it(files):
    assert files.rules(rules=wishing("Fir Lark", "108")) == ["wish 101 105", "wish 101 108"]
    rules = wishing("Elm Heron", "Elm Heron")
    error = files.refusal(rules=rules, skip_unknown=True, accept_suggestions=True)
    assert '"Elm Heron" could be "Elm Heron" (108) or "Elm Heron" (109)' in str(error)
    assert "--alias 'Elm Heron (row 2)=108'" in str(error)
    options = ListOptions()
    for question, choice in zip(error.questions, (1, 0), strict=True):
        options = options.answered(question.choices[choice].changes)
    assert [row.other for row in files.read(rules=rules, options=options).rule_rows] == [8, 7]


def test_names_are_settled_without_editing_the_file_and_the_notes_say_how(files):
    rules = wishing("Adler Wren", "Quill Quail", "Bobby", "Rex")
    aliases = {"bobby": "Fir Lark", "Rex": "none", "Idle": "101"}
    options = {"aliases": aliases, "accept_suggestions": True, "skip_unknown": True}
    assert files.rules(rules=rules, **options) == ["wish 101 104", "wish 101 105"]
    notes = files.notes(rules=rules, **options)
    assert 'suggested: "Adler Wren" as "Alder Wren" (104).' in notes
    assert 'left out: "Quill Quail".' in notes and 'alias for "Idle"' in notes
    assert '"not Fir Lark" is not' in str(
        files.refusal(rules=wishing("not Fir Lark"), accept_suggestions=True)
    )
    assert "not in the roster" in str(files.refusal(rules=rules, aliases={"Rex": "999"}))


def test_a_rule_about_a_pupil_who_has_left_is_dropped_with_a_note(files):
    roster = "ID,Name,Status\n101,Fir Lark,active\n102,Alder Wren,left\n103,Elm Heron,active\n"
    assert files.rules(rules=wishing("Alder Wren; 103"), roster=roster) == ["wish 101 103"]
    assert 'left out: "Alder Wren" (102)' in files.notes(rules=wishing("102"), roster=roster)
