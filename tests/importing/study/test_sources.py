import subprocess
import sys

import pandas as pd
import pytest

from peersim.data.ceps.options import CepsOptions
from peersim.data.simulator.district import District, simulate
from peersim.files.writing import write_csv
from peersim.importing.study.sources import DataOptions, load_cohort
from tests.importing.builders import STUDENTS, load

SMALL = District(schools=3, class_size=10)


def test_the_spanish_school_loads_whole(spain):
    cohort = load(
        spain / "students.csv",
        nominations=str(spain / "nominations.csv"),
        columns={"prior": "crt"},
        prior_scale="score",
        features=("female", "crt", "prosocial"),
    )
    assert (len(cohort), len(cohort.classes), len(cohort.nominations)) == (238, 10, 1410)
    pupil, friend = cohort.class_codes[cohort.nominations.T]
    assert (pupil == friend).sum() == 1004
    assert cohort.features == ("female", "prior", "prosocial")
    assert cohort.students[["prior", "prosocial"]].isna().sum().tolist() == [36, 35]


def test_star_loads_as_pandas_reads_it(star):
    cohort = load(
        star / "students.csv", prior_scale="raw", controls=("female", "free_lunch", "class_type")
    )
    assert (len(cohort), len(cohort.schools), len(cohort.classes)) == (6829, 76, 339)
    ids = dict.fromkeys(("student_id", "school_id", "class_id"), str)
    pd.testing.assert_frame_equal(
        cohort.students, pd.read_csv(star / "students.csv", dtype=ids), check_like=True
    )


@pytest.mark.parametrize("answers", ["levels", "counts"])
def test_a_simulated_district_survives_a_csv_file_exactly(answers, tmp_path):
    cohort = simulate(District(schools=3, class_size=10, answers=answers))
    write_csv(tmp_path / "district.csv", cohort.students)
    again = load(tmp_path / "district.csv")
    pd.testing.assert_frame_equal(
        again.students, cohort.students, check_like=True, check_exact=True
    )
    assert again.questions == cohort.questions


def test_features_and_controls_default_to_the_sources_own(write):
    assert (
        load_cohort(DataOptions(district=SMALL), 3).fingerprint()
        == simulate(SMALL, seed=3).fingerprint()
    )
    chosen = load_cohort(DataOptions(district=SMALL, features=("age",), controls=()), 3)
    assert (chosen.features, chosen.controls, chosen.simulated) == (("age",), (), True)
    table = load(write(STUDENTS, "CEPS.csv"))
    assert (table.features, table.controls, table.is_ceps) == (("female", "prior"), (), False)


def test_survey_columns_can_be_given_their_roles(write):
    path = write("id,school,class,sex,prior,Q1,Q2\na,S,1,F,0.5,yes,most\n")
    cohort = load(path, columns={"self_sport": "Q1", "friends_sport": "Q2"})
    assert cohort.students.loc[0, ["self_sport", "friends_sport"]].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"students": "a.csv"}, "data.students applies to data=table, but the source is synthetic"),
        ({"columns": {"prior": "crt"}}, "data.columns applies to data=table"),
        ({"ceps": CepsOptions(fills="none")}, "data.ceps applies to data=ceps"),
        ({"source": "ceps", "path": ".", "prior_scale": "raw"}, "data.prior_scale applies to"),
        ({"source": "table", "students": "a", "district": SMALL}, "data.district applies to"),
        ({"source": "table"}, "data.students=FILE"),
        ({"source": "ceps"}, "data.path=DIR"),
        ({"source": "web"}, "synthetic, table or ceps"),
        ({"features": ()}, "data.features is empty"),
        ({"source": "table", "students": "a", "nominations_sheet": "b"}, "data.nominations=FILE"),
        ({"source": "table", "students": "a", "prior_scale": "z"}, "data.prior_scale=z"),
        ({"source": "table", "students": "a", "decimal": ","}, "point or comma"),
        ({"source": "table", "students": "a", "columns": {"sex": "x"}}, 'no role "sex"'),
        ({"district": District(schools=10**9)}, "the limit is 2,000,000"),
        ({"district": District(class_size=10**5)}, "in a class; the limit is 500"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, message, refusal):
    assert message in refusal(DataOptions, **options)


def test_reading_a_csv_file_imports_no_other_formats_library(write):
    code = "import sys, peersim; peersim.check_file(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, write(STUDENTS)], text=True)
    heavy = {"python_calamine", "pyreadstat", "pyarrow.parquet", "scipy"}
    assert "pandas" in modules and not heavy & set(modules.split())
