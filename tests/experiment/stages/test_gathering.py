from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.assign.protocol.policies import assign_school, combine
from peersim.assign.protocol.school import SchoolPupils, prepare_school, schools_to_assign
from peersim.errors import InputError
from peersim.experiment.stages import gathering
from peersim.experiment.stages.batches import (
    FACTS,
    PUBLISHED,
    Batch,
    as_files,
    store_batch,
    stored_batches,
)
from peersim.experiment.stages.replicates import pending_spans
from peersim.report.policies.one_school import shown_schools
from peersim.report.publishing import save_rows
from tests.assign.protocol.test_policies import QUICK
from tests.school.builders import EFFECT, district, ensemble

OPTIONS = replace(QUICK, equity=(0.0, 1.0), replicates=2, frontier=(0.0, 2.0))


@pytest.fixture(scope="module")
def schools():
    students = district().students
    cohort = replace(
        district(), students=students.assign(student_id="=é," + students["student_id"])
    )
    prepared = (
        prepare_school(SchoolPupils.of(cohort, name, ensemble()), ensemble(), EFFECT, OPTIONS)
        for name in schools_to_assign(cohort)[0]
    )
    return [assign_school(school, OPTIONS, 0) for school in prepared]


@pytest.fixture
def batches(schools, tmp_path):
    """Stored out of order, at positions that sort wrongly as text."""
    for first, last in ((3, 5), (0, 1), (1, 3)):
        results = combine(schools[first:last])
        names = pd.Series({"schools": list(results.policies["school_id"].unique())})
        files = dict(as_files(results, simulated=True)) | {FACTS: names.to_json().encode()}
        store_batch(Batch({}, files), tmp_path / "scratch", range(8 + first, 8 + last))
    return list(stored_batches(tmp_path / "scratch").values())


def test_joined_batches_are_the_whole_tables_and_large_ones_get_parquet(
    schools, batches, tmp_path, monkeypatch
):
    monkeypatch.setattr(gathering, "PARQUET_ROWS", 100)
    out, whole = tmp_path / "out", combine(schools)

    assert gathering.write_tables(batches, out) == tuple(f"{name}.csv" for name in PUBLISHED)

    for name in PUBLISHED:
        save_rows(tmp_path / "expected.csv", getattr(whole, name), simulated=True)
        assert (out / f"{name}.csv").read_bytes() == (tmp_path / "expected.csv").read_bytes()
    assert {path.stem for path in out.glob("*.parquet")} == {"assignments", "frontier_assignments"}
    pd.testing.assert_frame_equal(
        pd.read_parquet(out / "assignments.parquet"), whole.assignments.assign(simulated=True)
    )


def test_the_driver_reads_the_summaries_and_only_the_batch_of_the_school_shown(schools, batches):
    summaries, whole = gathering.read_summaries(batches, OPTIONS), combine(schools)

    for name in ("policies", "frontier", "unusual"):
        pd.testing.assert_frame_equal(getattr(summaries, name), getattr(whole, name))
    assert np.array_equal(summaries.totals, whole.totals)
    held = set(summaries.assignments["school_id"])
    assert len(held) <= 2 and held >= set(shown_schools(whole.policies, OPTIONS))


def test_a_damaged_batch_is_named_with_the_way_out(batches, tmp_path):
    (batches[1] / "assignments.parquet").write_bytes(b"PAR1")

    with pytest.raises(InputError, match=r"batch-9-11 is damaged\. Delete that folder"):
        gathering.write_tables(batches, tmp_path / "out")
    assert not (tmp_path / "out" / "assignments.csv").exists()


@pytest.mark.parametrize("actors", [1, 7])
def test_new_batches_fill_the_gaps_between_those_that_are_kept(actors):
    kept = [range(0, 10), range(13, 20), range(20, 21), range(60, 70)]
    spans = sorted([*kept, *pending_spans(95, kept, actors)], key=lambda span: span.start)

    assert [school for span in spans for school in span] == list(range(95))
    assert max(map(len, spans)) == 10
