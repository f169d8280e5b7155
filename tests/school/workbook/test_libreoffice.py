"""A workbook that LibreOffice itself has opened, edited and saved."""

import subprocess
import zipfile
from xml.sax.saxutils import escape

import pandas as pd
import pytest

from peersim.school import ListOptions, assign_classes, score_classes
from tests.school.builders import ensemble, roster

# One pupil gets another class in their cell, and the row of another is cut and pasted.
MACRO = """
Sub Edit(source, xlsx, ods)
  Dim how(0) As New com.sun.star.beans.PropertyValue
  how(0).Name = "Hidden" : how(0).Value = True
  book = StarDesktop.loadComponentFromURL(source, "_blank", 0, how())
  one = book.Sheets.getByName("Class Red") : two = book.Sheets.getByName("Class Blue")
  one.getCellRangeByName("G2").String = "Blue"
  cut = two.getCellRangeByName("A2:G2").RangeAddress
  one.moveRange(one.getCellRangeByName("A14").CellAddress, cut)
  how(0).Name = "FilterName" : how(0).Value = "Calc MS Excel 2007 XML"
  book.storeToURL(xlsx, how())
  how(0).Value = "calc8"
  book.storeToURL(ods, how())
  book.close(True)
End Sub
"""
MODULE = (
    '<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" '
    'script:language="StarBasic">{}</script:module>'
)


def libreoffice(profile, task):
    command = ["soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless", task]
    # A fault in the macro opens a dialog that nobody can close, in a child of the launcher.
    subprocess.run(["timeout", "-s", "KILL", "90", *command], check=True, capture_output=True)


def test_lists_edited_in_libreoffice_score_with_their_rules_and_their_model(tmp_path):
    pupils = roster().assign(Name=lambda frame: "=Zoë  " + frame["student_id"])
    rules = pd.DataFrame(
        [("pin", "000", "Red"), ("not_in", "001", "Red; Gold"), ("avoid", "000", "002")],
        columns=["rule", "student_id", "other"],
    )
    ensemble().save(tmp_path / "model")
    options = ListOptions(effort=0.1, at_most="support=yes:3", sex_tolerance=None)
    given = {"classes": ["Red", "Blue", "Gold"], "rules": rules, "options": options}
    lists = assign_classes(pupils, model=tmp_path / "model", **given)
    files = [
        *lists.save(tmp_path / "lists.xlsx"),
        tmp_path / "edited.xlsx",
        tmp_path / "edited.ods",
    ]

    libreoffice(tmp_path / "profile", "--terminate_after_init")
    module = tmp_path / "profile/user/basic/Standard/Module1.xba"
    module.write_text(MODULE.format(escape(MACRO)))
    arguments = ",".join(f'"{file.as_uri()}"' for file in files)
    libreoffice(tmp_path / "profile", f"macro:///Standard.Module1.Edit({arguments})")

    assert b"LibreOffice" in zipfile.ZipFile(files[1]).read("docProps/app.xml")
    expected = lists.table.assign(**{"class": ["Blue", "Red", *lists.table["class"][2:]]})
    gain = score_classes(expected, model=ensemble(), swaps=0, **given).gain
    for file in files[1:]:
        scored = score_classes(file)
        assert scored.table["class"].tolist() == expected["class"].tolist()
        assert scored.findings[0].startswith("2 pupils moved: 000 (=Zoë 000) from Red to Blue")
        assert sorted(scored.broken["rule"]) == ["not_in", "pin"] and len(scored.avoided) == 1
        assert scored.gain.points == pytest.approx(gain.points)
