"""Seeded property tests of the reader."""

import contextlib
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peersim.errors import InputError
from peersim.files.writing import write_csv
from tests.importing.builders import FORMATS, STUDENTS, load, read_roster, rows_of, save, text_of

seeded = settings(max_examples=30, derandomize=True, deadline=None, database=None)

ids = st.one_of(
    st.sampled_from(["007", "7", "NA", "null", "-", "TRUE", "1e5", "=1+1", "<b>", "1,5"]),
    st.text("aZ09 ,;|\t\n\"'=+-@é李", min_size=1, max_size=6).map(str.strip).filter(bool),
)
pupils = st.lists(
    st.tuples(
        ids,
        st.sampled_from([0.0, 1.0, np.nan]),
        st.one_of(st.just(np.nan), st.floats(-1e6, 1e6), st.integers(-999, 999).map(float)),
    ),
    min_size=1,
    max_size=8,
    unique_by=lambda pupil: pupil[0],
).map(lambda rows: pd.DataFrame(rows, columns=["student_id", "female", "prior"]))
# A row without a sex is asked about if its id could be a label, such as "Points".
pupils = pupils.filter(
    lambda rows: rows["student_id"][rows["female"].isna()].str.contains(r"\d").all()
)


def read_back(save_to, **options):
    with TemporaryDirectory() as folder:
        save_to(path := Path(folder) / "roster.csv")
        return read_roster(path, prior_scale="raw", **options).students


@seeded
@given(pupils)
def test_what_peersim_writes_it_reads_back_exactly(frame):
    pd.testing.assert_frame_equal(
        read_back(lambda path: write_csv(path, frame)), frame, check_exact=True
    )


@seeded
@given(
    frame=pupils.filter(lambda frame: not frame["student_id"].str.match("'|=\"").any()),
    separator=st.sampled_from(",;\t"),
    decimal=st.sampled_from(["point", "comma"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    missing=st.sampled_from(["", "NA", "n/a", ".", "-"]),
    sexes=st.sampled_from([("male", "F"), ("boy", "girl"), ("男", "女")]),
    title=st.sampled_from([[], [["Year 7; a, b"], []]]),
    order=st.permutations(range(4)),
)
def test_any_mix_of_forms_gives_the_same_roster(
    frame, separator, decimal, encoding, line_end, missing, sexes, title, order
):
    rows = [["Student ID", "Gender", "PRIOR", ""]]
    for pupil, female, prior in frame.itertuples(index=False):
        number = repr(prior).replace(".", "," if decimal == "comma" else ".")
        sex = missing if np.isnan(female) else sexes[int(female)]
        rows.append([pupil, sex, missing if np.isnan(prior) else number, ""])
    shuffled = [[row[at] for at in order] for row in rows]
    text = text_of(title + shuffled, separator, lineterminator=line_end, quoting=1)
    students = read_back(lambda path: path.write_bytes(text.encode(encoding)), decimal=decimal)
    pd.testing.assert_frame_equal(students, frame, check_exact=True)


@pytest.mark.parametrize("extension", FORMATS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(extension, tmp_path):
    path, rng = save(tmp_path, rows_of(STUDENTS), extension), np.random.default_rng(0)
    intact, refused = np.frombuffer(path.read_bytes(), np.uint8), 0
    for attempt in range(9):
        data = intact.copy()
        data[rng.integers(len(data), size=2)] = rng.integers(256, size=2)
        path.write_bytes(data[: rng.integers(len(data)) if attempt % 3 == 0 else None].tobytes())
        refused += 1
        with contextlib.suppress(InputError):
            assert 1 <= len(load(path)) <= 7
            refused -= 1
    assert refused > 0
