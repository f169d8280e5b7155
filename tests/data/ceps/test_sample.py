import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from peersim.data.ceps.options import CepsOptions, CepsVariable, default_variables
from peersim.data.ceps.summary import compare_with_paper
from peersim.errors import InputError
from peersim.importing.study.sources import DataOptions, load_cohort
from tests.data.ceps.release_files import LEAVERS, MOVERS, UNANSWERED, write_release, write_stata


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ceps")
    return folder, write_release(folder)


@pytest.fixture(scope="module")
def loaded(release):
    return load(release[0])


@pytest.fixture
def folder(release, tmp_path):
    return shutil.copytree(release[0], tmp_path / "copy")


def load(folder, **ceps):
    return load_cohort(DataOptions(source="ceps", path=str(folder), ceps=CepsOptions(**ceps)), 0)


def edit(path, change):
    write_stata(path, change(pyreadstat.read_dta(path, encoding="latin1")[0]))


def assert_same(cohort, expected):
    pd.testing.assert_frame_equal(cohort.students, expected.students, check_like=True, rtol=1e-12)
    assert (cohort.features, cohort.controls) == (expected.features, expected.controls)


def test_chinese_text_in_place_of_codes_is_quoted_as_it_was_written(folder):
    girl = "女生".encode("gbk").decode("latin1")
    edit(folder / "cepsw1studentEN.dta", lambda frame: frame.assign(a06=girl))
    with pytest.raises(InputError, match=r'holds text \("女生"\)'):
        load(folder)


def test_the_files_have_the_awkward_traits_of_the_release(release):
    folder, expected = release
    assert "性别".encode("gbk") in (folder / "cepsw1studentEN.dta").read_bytes()
    teachers = pyreadstat.read_dta(folder / "cepsw2teacherEN.dta", encoding="latin1")[0]
    assert teachers["w2clsids"].value_counts().max() == 3
    classes = expected.students.groupby("school_id")["class_id"].nunique()
    assert set(classes) == {1, 2}
    assert 0 < expected.in_study.mean() < 1


def test_the_loader_recovers_the_cohort_that_the_files_were_written_from(release, loaded):
    assert_same(loaded, release[1])
    assert loaded.is_ceps and not loaded.simulated
    assert len(loaded.questions) == 11


def test_without_fills_missing_values_stay_missing(tmp_path):
    expected = write_release(tmp_path, seed=1, fills=False)
    assert expected.students[["female", "rural", "outcome"]].isna().any().all()
    assert_same(load(tmp_path, fills="none"), expected)


def test_the_notes_count_what_was_left_out_filled_and_unverified(loaded):
    notes = " ".join(loaded.notes)
    assert f"not followed in wave 2, {LEAVERS}; changed class, {MOVERS}; " in notes
    assert f"how the class was formed, {UNANSWERED}." in notes
    assert "female = 0 for 4" in notes
    assert "prior is missing for 3 pupils, of whom 1 gave a rank beyond" in notes
    assert f"{(loaded.students['n_friends'] == 5).sum()} are in another class" in notes
    assert "persistence, difficulty_1, difficulty_2, difficulty_3 are unverified" in notes


def test_the_strict_sample_also_needs_the_principals_answers(release, loaded):
    failing = loaded.students["school_id"].isin(["1", "3"]).to_numpy()
    assert (loaded.in_study & failing).any()
    assert (load(release[0], sample="strict").in_study == loaded.in_study & ~failing).all()


def test_the_chinese_release_in_subfolders_with_capital_names_gives_the_same(folder, loaded):
    (folder / "cepsw1principalEN.dta").unlink()
    edit(folder / "cepsw2parentEN.dta", lambda frame: frame.rename(columns=str.upper))
    (folder / "waves").mkdir()
    for path in folder.glob("*.dta"):
        path.rename(folder / "waves" / path.name.replace("EN.dta", "CN.DTA"))
    assert_same(load(folder), loaded)


def test_missing_files_are_named(folder):
    (folder / "cepsw2parentEN.dta").unlink()
    (folder / "cepsw2teacherEN.dta").unlink()
    with pytest.raises(InputError, match=r"lacks cepsw2parentEN\.dta, cepsw2teacherEN\.dta"):
        load(folder)
    with pytest.raises(InputError, match="is not a folder"):
        load(folder / "cepsw1studentEN.dta")


def test_a_missing_variable_is_named_with_the_option_that_mends_it(folder, loaded):
    edit(folder / "cepsw1studentEN.dta", lambda frame: frame.rename(columns={"c08": "c08x"}))
    with pytest.raises(
        InputError, match=r'w1studentEN.dta has no variable "c08".*variables\.rank\.names'
    ):
        load(folder)
    variables = default_variables()
    variables["rank"] = replace(variables["rank"], names=("c08x",))
    assert_same(load(folder, variables=variables), loaded)


def test_a_variable_can_be_added_to_the_mapping(release):
    added = {"claimed": CepsVariable(file="w2student", names=("w2d09",), valid=(0, 50))}
    cohort = load(release[0], variables=default_variables() | added)
    assert cohort.students["claimed"].max() == 50
    assert any("w2d09" in note and "outside 0 to 50" in note for note in cohort.notes)


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("w2student", lambda f: pd.concat([f, f[f.ids == 1]]), 'several rows for ids "1"'),
        ("w1student", lambda f: pd.concat([f, f[f.ids == 1]]), 'several rows for ids "1"'),
        ("w1student", lambda f: f.assign(a05="local"), '"a05" of cepsw1studentEN.dta holds text'),
        ("w2student", lambda f: f.assign(w2status=2), "The CEPS sample is empty"),
    ],
)
def test_an_altered_release_is_refused(folder, file, change, message):
    edit(folder / f"ceps{file}EN.dta", change)
    with pytest.raises(InputError, match=message):
        load(folder)


def test_a_damaged_file_is_named(folder):
    path = folder / "cepsw1teacherEN.dta"
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"cepsw1teacherEN\.dta cannot be read"):
        load(folder)


def test_two_different_homeroom_teachers_leave_the_controls_missing(folder):
    def promote(teachers):
        return teachers.assign(w2tchhr=teachers.w2tchhr.mask(teachers.w2clsids == 1, 1))

    edit(folder / "cepsw2teacherEN.dta", promote)
    students = load(folder).students
    assert set(students["class_id"][students["teacher_experience"].isna()]) == {"1", "2"}


def test_the_summary_sets_the_sample_beside_the_paper(loaded):
    table = compare_with_paper(loaded).set_index("statistic")
    train = loaded.students[loaded.in_study]
    assert table.loc["Pupils"].tolist() == [
        len(loaded),
        7649,
        len(train),
        5860,
        len(loaded) - len(train),
        1789,
    ]
    assert table.loc["Classes", "full"] == len(loaded.classes)
    assert table.loc["Pupils with teacher controls", "train"] == (train["class_id"] != "2").sum()
    assert table.loc["Female, mean", "train"] == pytest.approx(train["female"].mean())
    assert table.loc["Grade-6 quantile, SD", "train"] == pytest.approx(train["prior"].std())


def test_the_papers_full_sample_means_are_the_average_of_its_two_parts(loaded):
    means = compare_with_paper(loaded).set_index("statistic").filter(like="mean", axis=0)
    pooled = (5860 * means["train_paper"] + 1789 * means["test_paper"]) / 7649
    np.testing.assert_allclose(means["full_paper"], pooled, atol=1e-3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CepsOptions(sample="all"), "data.ceps.sample is one of paper, strict, not all"),
        (lambda: CepsOptions(age_at=(2014,)), r"\[YEAR,MONTH\]"),
        (lambda: CepsVariable(names=("a01",), valid=(2, 1)), r"a01 has \[2, 1\]"),
        (lambda: CepsVariable(), "needs a list of names"),
    ],
)
def test_bad_options_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
