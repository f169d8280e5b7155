import numpy as np
import pytest

from peersim import InputError
from peersim.files.spelling import plain
from peersim.importing.vocabulary import entries
from tests.importing.builders import read_roster, text_of


@pytest.fixture
def read(write):
    def read(cells, **options):
        rows = [["id", "sex", "prior"], *([f"P{at}", "F", cell] for at, cell in enumerate(cells))]
        return read_roster(write(text_of(rows)), **options)

    return read


@pytest.mark.parametrize(
    "scale",
    [
        "Well below<Below<At<Above",
        "Below expected<Working towards<Expected<Greater depth",
        "Below grade level<On grade level<Above grade level",
        "Below average<Average<Above average",
        "Does not meet expectations<Meets expectations<Exceeds expectations",
        "Emerging<Developing<Secure",
        "WTS<EXS<GDS",
        "low<MEDIUM<High",
        "L<M<H",
        "F<D<C-<C<B+<A<A*",
        "U<E<D<C",
        "Insuffisant<Passable<AB<B<TB",
        "Maîtrise insuffisante<Maîtrise fragile<Maîtrise satisfaisante<Très bonne maîtrise",
        "ausreichend<befriedigend<gut<sehr gut",
        "schwach<mittel<stark",
        "Suspenso<Aprobado<Notable<Sobresaliente",
        "onvoldoende<matig<voldoende<goed",
        "不及格<及格<良好<优秀",
        "하<중<상",
    ],
)
def test_levels_are_put_in_their_order(read, scale):
    levels = scale.split("<")
    roster = read(levels[::-1])

    assert list(roster.levels["prior"].cat.categories) == levels
    np.testing.assert_allclose(
        roster.students["prior"][::-1], (np.arange(len(levels)) + 0.5) / len(levels)
    )


@pytest.mark.parametrize("scale", ["Red<Amber<Green", "B<E<A", "4c<4b<4a<5c", "J<K<L"])
def test_an_unknown_order_is_asked_and_an_option_gives_it(read, scale):
    levels = scale.split("<")
    with pytest.raises(InputError, match=r"order of the levels.*prior_levels") as caught:
        read(levels)

    assert sorted(caught.value.questions[0].order) == sorted(levels)
    assert read(levels, prior_levels=",".join(levels)).students["prior"].is_monotonic_increasing


def test_the_option_overrules_a_known_order_and_must_name_every_level(read, refusal):
    assert read(["A", "B"], prior_levels=["a", "b"]).students["prior"].tolist() == [0.25, 0.75]
    assert '"C" is not among the levels' in refusal(read, ["A", "C"], prior_levels="A,B")
    assert "not among the levels" in refusal(read, ["0.1", "0.2"], prior_levels="A,B")


@pytest.mark.parametrize(
    ("cells", "scale"),
    [
        (["3", "2-", "2", "2+", "1-", "1+"], "rank"),
        (["4-", "4", "4+", "5"], "score"),
        (["Level 2", "Level 3", "level 10"], "score"),
        (["4/10", "9/20", "19,5/20"], "score"),
    ],
)
def test_marks_with_signs_or_words_need_only_their_direction(read, refusal, cells, scale):
    prior = read(cells, prior_scale=scale).students["prior"]

    assert prior.is_monotonic_increasing and prior.is_unique
    if "Level" in cells[0]:
        assert list(read(cells, prior_scale="rank").levels["prior"].cat.categories) == cells[::-1]
    if "/" not in cells[0]:
        assert "higher is better" in refusal(read, cells)


@pytest.mark.parametrize("word", ["ABS", "absent", "Ab.", "krank", "n.p.", "缺考", "欠席", "н"])
def test_absent_is_missing_with_a_note(read, word):
    for cells, options in ((["12", "15"], {"prior_scale": "score"}), (["Low", "High"], {})):
        roster = read([*cells, word], **options)

        np.testing.assert_array_equal(roster.students["prior"], [0.25, 0.75, np.nan])
        assert f'Column "prior": "{word}" counts as missing, for 1 pupil.' in roster.notes


def test_another_word_or_a_code_is_missing_once_the_user_says_so(read):
    with pytest.raises(InputError, match='"late" is not a number') as caught:
        read(["0.1", "0.2", "late"])
    (question,) = caught.value.questions

    assert question.cells == ({"id": "P2", "sex": "F", "prior": "late"},)
    assert np.isnan(read(["0.1", "0.2", "late"], **question.choices[0].changes).students.prior[2])
    assert np.isnan(read(["0.1", "0.2", "99"], missing=["99"]).students["prior"][2])


@pytest.mark.parametrize("named", ["Maths+Reading", "maths, reading"])
def test_several_subjects_count_equally_whatever_their_scales(write, named):
    path = write("id,Maths,Reading\na,10,C\nb,900,B\nc,20,A\nd,abs,A\ne,,\n")
    roster = read_roster(path, columns={"prior": named}, prior_scale="score", features=["Maths"])

    # The means of (1/6, 1/8), (5/6, 3/8), (3/6, 6/8) and of 6/8 alone are in this order.
    np.testing.assert_allclose(roster.students["prior"], [1 / 8, 3 / 8, 5 / 8, 7 / 8, np.nan])
    assert list(roster.subjects) == ["Maths", "Reading"] and list(roster.levels) == ["Reading"]
    assert [use.role for use in roster.columns] == ["student_id", "prior", "prior"]
    assert roster.values(roster.features[0])[1] == pytest.approx(5 / 6)


def test_no_scale_of_the_vocabulary_has_a_word_on_two_levels():
    for scale in (scale for line in entries("levels", "scales").values() for scale in line):
        levels = [set(map(plain, level.split("|"))) for level in scale.split("<")]
        assert sum(map(len, levels)) == len(set().union(*levels)), scale
