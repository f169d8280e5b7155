"""A Stata or SPSS roster keeps the codes behind its labels in the record and in the workbook."""

import pandas as pd
import pyreadstat
import pytest

from peersim.school import ListOptions, assign_classes
from peersim.school.score import import_lists
from tests.web.example_project import download
from tests.web.servers import Tab

BANDS = {1: "red", 2: "..", 3: "..", 4: "green", 5: "gold", 9: "Refused"}
READING = {"prior_scale": "score", "missing": ["Refused"]}
MARKS = [1, 2, 3, 4, 9, 9]
QUANTILES = {"A": 1 / 8, "B": 3 / 8, "C": 5 / 8, "D": 7 / 8}


def saved(path, marks, labels):
    frame = pd.DataFrame({"student_id": list("ABCDEF"), "sex": list("FMFMFM"), "prior": marks})
    write = pyreadstat.write_sav if path.suffix == ".sav" else pyreadstat.write_dta
    write(frame, path, variable_value_labels={"prior": labels})
    return path


def priors_in(workbook):
    year = import_lists(workbook)[0]
    return year.roster.students.set_index("student_id")["prior"].dropna().to_dict()


@pytest.mark.parametrize("name", ["roster.sav", "roster.dta"])
@pytest.mark.parametrize("labels", [BANDS, {9: "Refused"}])
def test_a_workbook_is_scored_with_the_marks_that_it_was_made_with(name, labels, tmp_path):
    options = ListOptions(effort=0.05, **READING)
    lists = assign_classes(saved(tmp_path / name, MARKS, labels), classes=2, options=options)
    assert priors_in(*lists.save(tmp_path / "lists.xlsx")) == QUANTILES


def test_the_page_keeps_the_codes_through_a_new_roster(server, tmp_path):
    first = saved(tmp_path / "first.sav", MARKS, BANDS)
    tab = Tab.upload(server, first.name, first.read_bytes(), accept=False)
    tab.act("answer", options=READING)
    tab.act("accept")
    tab.add("roster", saved(tmp_path / "second.sav", [5, *MARKS[1:]], BANDS))
    assert tab.search()["state"] == "done"

    (workbook := tmp_path / "lists.xlsx").write_bytes(download(tab))
    assert priors_in(workbook) == {"B": 1 / 8, "C": 3 / 8, "D": 5 / 8, "A": 7 / 8}
