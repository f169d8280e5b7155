import pytest

from peersim.files.naming import file_stems
from peersim.files.writing import write_text

AWKWARD = [
    *("CON", "con", "CON_", "nul.txt", "COM1", "LPT¹", "aux .b", "", ".", "..", "../up", "C:\\x"),
    *("A/B", "A:B", "A_B", "a_b", "A_B (2)", "5A*", "5A?", "St Mary.", "St Mary ", "St Mary"),
    *("École", "E\u0301cole", "école", "ı", "I", "a\nb", "\ud800", "李" * 200, "李" * 201),
]


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("École St. Mary's 2", "École St. Mary's 2"),
        ("Connaught", "Connaught"),
        ("CON", "CON_"),
        ("nul.old", "nul_.old"),
        ("../North/East", "_North_East"),
        ("", "_"),
    ],
)
def test_a_name_changes_only_where_a_system_would_refuse_it(name, stem):
    assert file_stems([name]) == {name: stem}


def test_of_names_that_would_share_a_file_the_safe_one_keeps_its_own():
    assert file_stems(["A/B", "a_b", "A_B (2)", "a_b"]) == {
        "A/B": "A_B (3)",
        "a_b": "a_b",
        "A_B (2)": "A_B (2)",
    }


def test_every_name_gets_a_file_of_its_own_in_any_order(tmp_path):
    stems = file_stems(AWKWARD)
    for name, stem in stems.items():
        write_text(tmp_path / f"{stem}.csv", ascii(name))

    assert sorted(path.read_text() for path in tmp_path.iterdir()) == sorted(map(ascii, AWKWARD))
    assert len({stem.upper() for stem in stems.values()}) == len(AWKWARD)
    assert file_stems(reversed(AWKWARD)) == stems
