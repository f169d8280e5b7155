import json
from dataclasses import replace

import pytest

from peersim.errors import InputError
from peersim.experiment.folder import open_folder
from peersim.experiment.inputs import read_inputs
from peersim.experiment.records import Measures, StageRecord
from peersim.report.publishing import SavedBlock, SavedSection
from tests.experiment.jobs import SMALL_DISTRICT, configure

RECORD = StageRecord(
    section=SavedSection("Step 1", (SavedBlock("paragraph", "β ≈ 1"),), warnings=("Careful.",)),
    parent=Measures(metrics={"loss": 0.5}, curves={"loss": [(0, 1.0), (1, 0.5)]}),
)


def plan(*overrides):
    return read_inputs(configure(*SMALL_DISTRICT, *overrides)).plan()


@pytest.fixture
def after_step_2(tmp_path):
    with open_folder(tmp_path, plan()) as folder:
        folder.finish("network", RECORD)
        folder.finish("effects", RECORD)
    return tmp_path


@pytest.mark.parametrize(
    "harmless", ["cluster.cpus=1", "tracking.experiment=other", "name=again", "assign.replicates=9"]
)
def test_finished_stages_survive_a_change_that_cannot_affect_them(after_step_2, harmless):
    with open_folder(after_step_2, plan(harmless)) as folder:
        assert [folder.record(stage) for stage in plan()] == [RECORD, RECORD, None]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("seed=1", "seed was 0 and is now 1"),
        ("network.epochs=7", r"network.epochs was \w+ and is now 7"),
        ("beta=1", "beta was None and is now 1"),
        ("data.district.beta=0", "the data's fingerprint was"),
        ("goal=network", "it has a stage, effects, that this run lacks"),
    ],
)
def test_a_changed_config_or_input_is_refused_and_nothing_is_touched(after_step_2, change, message):
    before = {path: path.read_bytes() for path in after_step_2.rglob("*.json")}

    with pytest.raises(InputError, match=message):
        open_folder(after_step_2, plan(change)).__enter__()

    assert before == {path: path.read_bytes() for path in after_step_2.rglob("*.json")}


def test_a_stage_with_some_schools_done_is_tied_to_its_settings(after_step_2):
    with open_folder(after_step_2, plan()) as folder:
        folder.claim("assign")

    with pytest.raises(InputError, match=r"assign\.replicates was 3 and is now 9"):
        open_folder(after_step_2, plan("assign.replicates=9")).__enter__()


def test_a_folder_of_0_2_0_resumes_again_and_again_but_not_under_a_key_that_it_lacked(after_step_2):
    manifest = json.loads((after_step_2 / "run.json").read_text()) | {"version": "0.2.0"}
    for key in ("strata", "lottery_draws", "gain_beta"):
        del manifest["stages"]["effects"][f"effects.{key}"]
    (after_step_2 / "run.json").write_text(json.dumps(manifest))

    with pytest.raises(InputError, match=r"effects.strata was \[\] and is now \['female'\]"):
        open_folder(after_step_2, plan("effects.strata=[female]")).__enter__()
    for _ in range(2):
        with open_folder(after_step_2, plan("effects.gain_beta=headline")) as folder:
            assert list(folder.kept_records()) == ["network", "effects"]


def test_a_folder_in_use_is_refused(tmp_path):
    with open_folder(tmp_path, {}), pytest.raises(InputError, match="Another run is writing"):
        open_folder(tmp_path, {}).__enter__()


def test_a_users_own_files_are_not_overwritten(tmp_path):
    (tmp_path / "assignments.csv").write_text("mine")

    with pytest.raises(InputError, match=r"would overwrite its assignments\.csv"):
        open_folder(tmp_path, {}).__enter__()


@pytest.mark.parametrize(
    ("content", "message"), [(json.dumps({"format": 2}), "Upgrade peersim"), ("{", "is damaged")]
)
def test_a_manifest_that_cannot_be_understood_is_refused(tmp_path, content, message):
    (tmp_path / "run.json").write_text(content)

    with pytest.raises(InputError, match=message):
        open_folder(tmp_path, {}).__enter__()


def test_a_stage_whose_files_were_deleted_runs_again_with_those_after_it(after_step_2):
    with open_folder(after_step_2, plan()) as folder:
        assert list(folder.kept_records()) == ["network", "effects"]
        folder.finish("network", replace(RECORD, files=("model",)))

        assert folder.kept_records() == {}


def test_redoing_a_stage_forgets_the_later_ones_even_if_it_is_interrupted(after_step_2):
    with open_folder(after_step_2, plan()) as folder:
        folder.scratch("assign").mkdir()
        folder.begin("network")
        folder.finish("network", RECORD)

        assert list(folder.kept_records()) == ["network"]
        assert not folder.scratch("assign").exists()
