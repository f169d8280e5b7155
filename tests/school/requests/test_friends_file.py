import pandas as pd
import pytest

from peersim.school.options import ListOptions
from peersim.school.requests.reading import friend_ties
from tests.importing.builders import rows_of, save
from tests.school.requests.builders import ROSTER

NUMBERED = ROSTER.replace("\n10", "\n")
BOTH = ["avoid 101 105", "wish 101 104", "wish 105 102"]
EXPORTS = {
    "microsoft, signed in": (
        "ID,Start time,Completion time,Email,Name,Friend 1,Who would you NOT like to be with?\n"
        "1,6/1/26 9:00:00,6/1/26 9:02:00,bf1@school.test,Birch Finch,Alder Wren,Fir Lark\n"
        "2,6/1/26 9:00:00,6/1/26 9:03:00,fl@school.test,Fir Lark,Zoe Muller,nobody\n"
    ),
    "microsoft, by a parent": (
        "Id;Heure de début;Adresse de messagerie;Nom;Nom de votre enfant;Vœu 1;À éviter\n"
        "1;01/06/2026 09:00;p@home.test;Pat Finch;FINCH Birch;WREN Alder;LARK Fir\n"
        "2;01/06/2026 09:00;q@home.test;Sam Lark;LARK Fir;MÜLLER Zoë;aucun\n"
    ),
    "google, names in halves": (
        "Zeitstempel,Vorname,Nachname,Freund 1 Vorname,Freund 1 Nachname,Nicht mit\n"
        "01.06.2026 09:00:00,Birch,Finch,Alder,Wren,Fir Lark\n"
        "01.06.2026 09:01:00,Fir,Lark,Zoe,Mueller,-\n"
    ),
    "google, by address": (
        "Marca temporal,Dirección de correo electrónico,¿Con quién no quieres estar?,Amigos\n"
        "1/6/2026 9:00:00,bf1@school.test,Fir Lark,Alder Wren\n"
        "1/6/2026 9:00:00,fl@school.test,,Zoë Müller\n"
    ),
    "chinese": (
        "序号,提交答卷时间,1、你的姓名：,2、你想和谁同班？,3、你不想和谁同班？\n"
        "1,2026/6/1 9:00:00,Birch Finch,Alder Wren,Fir Lark\n"
        "2,2026/6/1 9:00:00,Fir Lark,Zoë Müller,无\n"
    ),
    "qualtrics": (
        "EndDate,ResponseId,Q1,Q2,Q3\n"
        "End Date,Response ID,What is your name?,Name a friend,Anyone to avoid?\n"
        + ",".join(['"{""ImportId"":""x""}"'] * 5)
        + "\n2026-06-01 09:00:00,R_a,Birch Finch,Alder Wren,Fir Lark\n"
        "2026-06-01 09:00:00,R_b,Fir Lark,Zoë Müller,\n"
    ),
    "surveymonkey": (
        "Respondent ID,End Date,First Name,What is your name?,Name two friends,,Avoid\n"
        ",,,Open-Ended Response,1,2,Open-Ended Response\n"
        "11801,06/01/2026 09:01:00 AM,,Birch Finch,,Alder Wren,Fir Lark\n"
        "11802,06/01/2026 09:02:00 AM,,Fir Lark,Zoë Müller,,\n"
    ),
    "quiz": (
        "ID,Start time,Name,Friend 1,Points - Friend 1,Avoid,Do you want to be with a friend?\n"
        "1,6/1/26 9:00,Birch Finch,Alder Wren,1,Fir Lark,Yes\n"
        "2,6/1/26 9:00,Fir Lark,Zoë Müller,1,,No\n"
    ),
    "ties": "student_id,other_id,tie\n101,104,friend\n101,105,conflict\n105,102,\n",
    "likes": "Pupil,Friend,Opinion\n101,104,like\n101,105,dislike\n105,102,like\n",
    "signed edges": "source,target,weight\n101,104,2\n101,105,-1\n105,102,1\n105,101,0\n",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_of_many_tools_give_the_same_wishes_and_avoids(files, export):
    assert files.rules(EXPORTS[export]) == BOTH


def test_the_response_counter_is_not_the_pupil_although_it_is_an_id(files):
    form = "ID,Start time,Name,Friend 1\n1,6/1/26 9:00,Fir Lark,Alder Wren\n"
    assert files.rules(form, roster=NUMBERED) == ["wish 5 4"]
    assert '"ID" numbers the responses' in files.notes(form, roster=NUMBERED)
    anonymous = form.replace("Fir Lark", "")
    assert "should name a pupil" in str(files.refusal(anonymous, roster=NUMBERED))
    nameless = "ID,Start time,Friend 1\n1,6/1/26 9:00,Alder Wren\n"
    assert "--friend-column HEADER=pupil" in str(files.refusal(nameless, roster=NUMBERED))
    assert files.rules("ID,Friend 1\n1,4\n", roster=NUMBERED) == ["wish 1 4"]


@pytest.mark.parametrize(
    ("later", "earlier"),
    [
        ("6/10/26 9:00:00", "6/9/26 10:00:00"),
        ("2026/06/01 1:05:00 PM GMT+1", "2026/06/01 11:00:00 AM GMT+1"),
        ("2026/06/01 1:05:00 am", "2026/06/01 12:30:00 am"),
        ("01.07.2026 08:00", "30.06.2026 09:00"),
        ("2026. 6. 1 오후 2:00:00", "2026. 6. 1 오전 9:00:00"),
        ("2026-06-01T09:30:00Z", "2026-06-01T11:00:00+02:00"),
        ("Aug 2 2026 9:00", "Jun 3 2026 14:00"),
        ("46175.5", "46175.25"),
    ],
)
def test_the_latest_answer_wins_in_any_order_of_rows(files, later, earlier):
    rows = [f"{later},finch birch,Alder Wren,", f"{earlier},Birch Finch,Fir Lrak,Zoe Muller"]
    for order in (rows, rows[::-1]):
        form = "\n".join(("Timestamp,Your name,Friend 1,Friend 2", *order))
        assert files.rules(form) == ["wish 101 104"]
    assert "1 pupil answered more than once" in files.notes(form)


def test_equal_or_missing_times_fall_to_the_counter_and_then_the_row(files):
    form = "ID,Start time,Name,Friend 1\n10,6/1/26 9:00,Fir Lark,104\n9,6/1/26 9:00,Fir Lark,102\n"
    assert files.rules(form) == ["wish 105 104"]
    assert files.rules("Name,Friend 1\nFir Lark,104\nFir Lark,102\n") == ["wish 105 102"]
    assert files.rules(form, answers="all") == ["wish 105 102", "wish 105 104"]


def test_times_that_could_be_in_either_order_are_asked_about(files):
    form = "Timestamp,Name,Friend 1\n1/7/26 9:00,Fir Lark,104\n5/6/26 9:00,Fir Lark,102\n"
    for choice, friend in zip(files.refusal(form).questions[0].choices, (104, 102), strict=True):
        options = ListOptions().answered(choice.changes)
        assert files.rules(form, options=options) == [f"wish 105 {friend}"]
    assert '"soon" in row 3 is not a time' in str(
        files.refusal(form.replace("5/6/26 9:00", "soon"))
    )


def test_every_row_of_a_nominations_file_counts_and_becomes_a_tie(files):
    frame = pd.DataFrame({"student_id": [101, 101, 101, 900], "friend_id": [104, 105, 101, 901]})
    requests = files.read(frame.assign(date="2026-06-01"))
    ties = friend_ties(requests.rule_rows, requests.roster.students["student_id"].tolist())
    assert ties.to_numpy().tolist() == [["101", "104", "friend"], ["101", "105", "friend"]]
    assert "left out 1 row in which nobody is in the roster" in requests.notes[0]
    assert "1 nomination of pupils by themselves" in requests.notes[-1]
    assert "about the same pupils" in str(files.refusal(frame[3:]))


@pytest.mark.parametrize("header", ["Pwy?", "Which friend distracts you?", "other_id", "Name 2"])
def test_a_column_of_pupils_whose_question_is_unclear_is_asked_about(files, header):
    form = f"Your name,Friend 1,{header}\nBirch Finch,Alder Wren,Fir Lark\nFir Lark,102,\n"
    (question,) = files.refusal(form).questions
    assert question.column == header
    assert files.rules(form, options=ListOptions().answered(question.choices[1].changes)) == BOTH
    assert files.rules(form, friend_columns={header[:5]: "unused"}) == BOTH[1:]


def test_ratings_and_comments_are_not_wishes_and_the_notes_name_them(files):
    rows = [f"{pupil},9,2,Yes," for pupil in range(1, 6)]
    top = (
        "Your student number,Friend 1,How happy are you?,Do you have a best friend?,Anything else?"
    )
    form = "\n".join((top, *rows)).replace(",9,", ",Alder Wren,") + "please not with fir lark"
    form = form.replace("\n5,", "\n6,")
    assert files.rules(form, roster=NUMBERED) == [f"wish {pupil} 4" for pupil in (1, 2, 3, 6)]
    notes = files.notes(form, roster=NUMBERED)
    assert 'Not used: "How happy are you?", "Do you have a best friend?"' in notes
    assert 'Column "Anything else?": 1 row (6) may speak of other pupils' in notes
    assert "no answer from 4 pupils" in notes


def test_namesakes_who_answer_are_told_apart_by_the_other_columns(files):
    rows = "\nElm Heron,{},101\nElm Heron,{},102\n"
    expected = ["wish 108 102", "wish 109 101"]
    assert files.rules("Your name,Your class,Friend 1" + rows.format("6B", "6A")) == expected
    addresses = rows.format("eh2@school.test", "eh1@school.test")
    assert files.rules("Your name,Email,Friend 1" + addresses) == expected
    assert len(files.refusal("Your name,Your class,Friend 1" + rows.format("", "")).questions) == 2


def test_a_stranger_is_not_taken_for_the_pupil_of_the_account_or_the_counter(files):
    form = "ID,Name,Friend 1\n1,Birch Finch,5\n2,Zoe Muller,5\n4,Alder Wren,5\n5,Quill Quail,1\n"
    assert '"Quill Quail" is not' in str(files.refusal(form, roster=NUMBERED))
    misspelt = form.replace("Quill Quail", "Fir Lrak")
    assert '"Fir Lrak" is "Fir Lark" (5)' in files.notes(misspelt, roster=NUMBERED)


def test_an_id_and_a_name_of_different_pupils_are_asked_about(files):
    form = "Student ID,Name,Friend 1\n101,Birch Finch,103\n104,Fir Lark,102\n"
    (question,) = files.refusal(form).questions
    options = ListOptions().answered(question.choices[1].changes)
    assert files.rules(form, options=options) == ["wish 101 103", "wish 105 102"]


def test_hard_rules_are_not_softened_by_being_given_as_friends(files):
    assert "--rules FILE" in str(files.refusal("rule,student_id,other\napart,101,104\n"))


def test_a_wish_for_one_who_avoids_the_pupil_is_pointed_out(files):
    form = "Name,Friend 1,Avoid\nBirch Finch,Fir Lark,\nFir Lark,,Birch Finch\n"
    assert 'only one can be met: "Birch Finch" (101) for "Fir Lark" (105).' in files.notes(form)


def test_a_workbook_with_a_title_and_numbers_for_ids_is_read(files, tmp_path):
    rows = rows_of("Survey,,\nPupil,Friend 1,Friend 2\n1,4,\n5,2,3\n")
    roster = ROSTER.replace("\n10", "\n00")
    expected = ["wish 001 004", "wish 005 002", "wish 005 003"]
    assert files.rules(save(tmp_path, rows, "xlsx"), roster=roster) == expected
