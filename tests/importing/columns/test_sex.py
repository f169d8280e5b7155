import numpy as np
import pandas as pd
import pytest

from peersim.files.problems import Problems
from peersim.importing.columns.sex import read_sex
from peersim.importing.options import ReadingOptions
from peersim.importing.vocabulary import entries, words
from tests.importing.builders import read_roster

SEXES = {1: "girl", 0: "boy"}


def read(header, codes, needed=True, **options):
    problems, cells = Problems("roster"), pd.Series(codes, dtype="str", name=header)
    values = read_sex(cells, ReadingOptions(**options), problems, needed=needed)
    problems.raise_if_any()
    return " ".join(SEXES.get(value, "neither") for value in values), problems


@pytest.mark.parametrize(
    ("header", "codes", "expected"),
    [
        ("Sexe", "F G", "girl boy"),
        ("Sex", "F G", "girl boy"),
        ("Sex", "G B", "girl boy"),
        ("Sex", "F M G B X", "girl boy girl boy neither"),
        ("Sexe", "F H", "girl boy"),
        ("Sexe", "F M G", "girl boy boy"),
        ("Sexo", "M H", "girl boy"),
        ("Sexo", "M V", "girl boy"),
        ("Sexo", "F M", "girl boy"),
        ("Gender", "M H", "girl boy"),
        ("Geslacht", "M J", "girl boy"),
        ("Geslacht", "V M X", "girl boy neither"),
        ("Geschlecht", "w m d", "girl boy neither"),
        ("Geschlecht", "M J", "girl boy"),
        ("Køn", "P D", "girl boy"),
        ("Kön", "F P", "girl boy"),
        ("Kjønn", "J G", "girl boy"),
        ("Sukupuoli", "T P", "girl boy"),
        ("Płeć", "K M", "girl boy"),
        ("Cinsiyet", "K E", "girl boy"),
        ("Nem", "L F", "girl boy"),
        ("Jenis kelamin", "P L", "girl boy"),
        ("Пол", "Ж М", "girl boy"),
        ("Sexe", "Fille GARCON f.", "girl boy girl"),
        ("성별", "여 남", "girl boy"),
        ("Sex", "female M", "girl boy"),
        ("Sexo", "hombre Mujer H M", "boy girl boy girl"),
        ("Sex", "F F X", "girl girl neither"),
        ("Sexe (1=G, 2=F)", "2 1", "girl boy"),
    ],
)
def test_codes_are_read_as_a_set_in_the_headers_language(header, codes, expected):
    assert read(header, codes.split())[0] == expected


@pytest.mark.parametrize(
    ("header", "codes"),
    [("Sex", "G G"), ("Sexe", "G X"), ("Sexo", "M M"), ("Sex", "M V"), ("Sex", "F G M H")],
)
def test_codes_that_could_mean_either_sex_are_asked(header, codes, refusal):
    assert "nothing says which is which" in refusal(read, header, codes.split())


def test_one_unclear_code_for_all_stops_nothing_unless_a_model_needs_the_sex():
    sexes, problems = read("Sexo", ["M", "M"], needed=False)
    girls, boys = problems.doubts[0].choices

    assert sexes == "neither neither"
    assert read("Sexo", ["M", "M"], **girls.changes)[0] == "girl girl"
    assert read("Sexo", ["M", "M"], **boys.changes)[0] == "boy boy"


@pytest.mark.parametrize(("usual", "slip"), [("F M", "G"), ("F M", "N"), ("F", "N"), ("G B", "F")])
def test_a_stray_letter_is_a_slip_and_not_another_language(usual, slip, refusal):
    codes = [*usual.split() * 12, slip]
    assert f'row {len(codes) - 1}, column "Sex": "{slip}" is not a sex' in refusal(
        read, "Sex", codes
    )


def test_codes_that_the_user_names_overrule_the_vocabulary():
    assert read("Sex", ["F", "M"], female_code="M")[0] == "boy girl"
    assert read("Sex", ["F", "M", "girl"], female_code="M", male_code="F")[0] == "boy girl girl"


def test_girls_and_boys_under_an_unknown_header_are_the_sex(write):
    roster = read_roster(write("id,Jinsia,House\na,F,B\nb,M,G\nc,,G\n"))

    np.testing.assert_array_equal(roster.students["female"], [1, 0, np.nan])
    assert roster.columns[1].sentence == 'Sex: "F" is a girl; "M" is a boy.'


def test_no_word_of_the_vocabulary_means_two_sexes():
    girl, boy, other = (words("sex", table) for table in ("girl", "boy", "other"))
    letters = {c for line in entries("sex", "letters").values() for p in line for c in p.split("/")}

    assert not girl & boy and not (girl | boy) & (other | letters)
