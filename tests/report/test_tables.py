from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from peersim.report.tables import Table, escape_latex
from tests.report.latex import compile_latex, needs_latex

ODD = [
    "<b>",
    "50%_&",
    "[1]",
    "*",
    r"\input{x} $~^#",
    "</table><script>",
    "Ñandú Ł ę 女 Жук 🙂",
    "βΩ²≤∞",
]


def odd_table():
    cells = pd.DataFrame([[name, name] for name in ODD], columns=["[", "<i>&"])
    return Table("a b%", "<b>50%_&", cells, cells, "<b>\n\n}", groups=(("<b>%", 1),), stars=True)


def regression():
    rows = [["β**", "-1.50**", "2.00"], ["", "(0.5)", np.nan], ["N", 10, None]]
    cells = pd.DataFrame(rows, columns=["", "IV", "IV"])
    return Table("t", "Caption", cells, cells, groups=(("Both", 2),), rules=(2,), stars=True)


def test_html_shows_odd_names_as_the_text_they_are():
    root = ElementTree.fromstring(odd_table().to_html())
    assert [[cell.text for cell in row] for row in root.find("tbody")] == [[n, n] for n in ODD]
    assert root.find("caption").text == "<b>50%_&"
    assert {"b", "i", "script"}.isdisjoint(element.tag for element in root.iter())


def test_html_has_groups_rules_raised_stars_and_empty_missing_cells():
    root = ElementTree.fromstring(regression().to_html())
    assert root.find("thead/tr/th").get("colspan") == "2"
    assert [row.get("class") for row in root.find("tbody")] == [None, None, "rule"]
    assert [sup.text for sup in root.iter("sup")] == ["**"]
    assert [row[2].text for row in root.find("tbody")] == ["2.00", None, None]


def test_latex_has_booktabs_groups_rules_minus_signs_and_raised_stars():
    latex = regression().to_latex()
    assert " & \\multicolumn{2}{c}{Both} \\\\\n\\cmidrule(lr){2-3}" in latex
    assert r"$\beta${*}{*} & $-$1.50\rlap{$^{**}$} & 2.00 \\" in latex
    assert "\\midrule\nN & 10 &  \\\\\n\\bottomrule" in latex


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("<b>", "$<$b$>$"),
        ("50%_&", r"50\%\_\&"),
        (r"\x{}", r"\textbackslash{}x\{\}"),
        ("grade-6 a--b", "grade-6 a-{}-b"),
        ("é\n\n\x00", "é   "),
        ("女", r"{\ifdefined\Umathchar 女\else[U+5973]\fi}"),
    ],
)
def test_latex_escapes(text, escaped):
    assert escape_latex(text) == escaped


def test_a_table_without_rows_still_renders():
    empty = pd.DataFrame(columns=["a", "b"])
    assert len(ElementTree.fromstring(Table("t", "", empty, empty).to_html()).find("tbody")) == 0
    assert "\\midrule\n\\bottomrule" in Table("t", "", empty, empty).to_latex()


@needs_latex
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_latex_compiles_whatever_the_characters(tmp_path, packages):
    alphabet = "".join(map(chr, [*range(0x500), *range(0x2000, 0x2300)]))
    every = pd.DataFrame({"all": [alphabet[at : at + 32] for at in range(0, len(alphabet), 32)]})
    tables = map(Table.to_latex, (odd_table(), regression(), Table("t", "", every, every)))
    assert "Output written on t.pdf" in compile_latex(tables, tmp_path, packages)
