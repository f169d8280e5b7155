"""Every kind of output, when the system refuses the write: a message, and nothing lost."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from peersim.errors import InputError
from peersim.experiment.folder import open_folder
from peersim.experiment.records import StageRecord
from peersim.experiment.stages.batches import Batch, store_batch, stored_batches
from peersim.network import load_model
from peersim.report.page import write_page
from peersim.report.publishing import SavedSection, save_rows, save_section
from peersim.report.sections import Chart, Section
from peersim.school import ListOptions, assign_classes, score_classes
from peersim.school.lists import output_paths
from tests.network.test_storage import STORED
from tests.school.builders import roster

ROWS = pd.DataFrame({"n": range(100)})


@pytest.fixture(scope="module")
def lists():
    return assign_classes(roster(), classes=3, options=ListOptions(effort=0.1, threads=1))


def save_chart(folder):
    figure = Figure(figsize=(1, 1))
    chart = Chart(name="gain", figure=figure, caption="Gain")
    save_section(Section("Step 3", (chart,)), folder, simulated=False)


def finish_stage(folder):
    with open_folder(folder, {"network": {"seed": "0" * 100}}) as opened:
        opened.begin("network")
        opened.finish("network", StageRecord(section=SavedSection("Step 1", ())))


@pytest.fixture(
    params=[
        "lists.xlsx",
        "lists.csv",
        "model/model.json",
        "figures/gain.png",
        "figures/gain.pdf",
        "estimates.csv",
        "report.html",
        "run.json",
    ]
)
def output(request, tmp_path, lists):
    """A file that has been written once, and the function that writes it again."""
    path = tmp_path / request.param
    write = {
        "lists": lambda: lists.save(path),
        "model": lambda: load_model(STORED).save(path.parent),
        "gain": lambda: save_chart(tmp_path),
        "estimates": lambda: save_rows(path, ROWS, simulated=False),
        "report": lambda: write_page(tmp_path, [], subtitle="", simulated=False, provenance={}),
        "run": lambda: finish_stage(tmp_path),
    }[path.stem]
    write()
    return path, write


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refused(write, folder):
    before = contents(folder)
    with pytest.raises(InputError, match="cannot be written") as caught:
        write()
    assert contents(folder) == before
    return str(caught.value)


def test_a_file_that_another_program_holds_is_named_and_kept(output, lock, tmp_path):
    path, write = output
    lock(path)
    message = refused(write, tmp_path)
    assert message.startswith(str(path)) and "open in Excel" in message


def test_a_read_only_file_is_named_and_kept(output, tmp_path):
    path, write = output
    path.chmod(0o444)
    assert f"{path} cannot be written (it is read-only)" in refused(write, tmp_path)


def test_a_full_disk_leaves_the_earlier_files_whole(output, full_disk, tmp_path):
    path, write = output
    with full_disk():
        message = refused(write, tmp_path)
    assert message.startswith(str(path.parent)) and "Free some space" in message


def test_the_kept_copy_of_a_private_file_is_private(lists, write):
    (path := write("mine", "lists.csv")).chmod(0o600)
    private = path.stat().st_mode
    lists.save(path)
    assert path.with_stem("lists-replaced-1").stat().st_mode == path.stat().st_mode == private


def test_a_held_file_of_the_frontier_is_found_before_the_search(tmp_path, lock):
    (held := tmp_path / "lists-equity-1.csv").write_text("mine")
    lock(held)
    message = refused(lambda: output_paths(tmp_path / "lists.csv", [0, 1], []), tmp_path)
    assert message.startswith(str(held))


def test_a_name_too_long_for_the_system_gets_a_message(lists, tmp_path):
    refused(lambda: lists.save(tmp_path / f"{'x' * 300}.csv"), tmp_path)


def test_a_held_stage_record_is_named(tmp_path, lock):
    finish_stage(tmp_path)
    lock(record := tmp_path / "stages" / "network.json")
    assert refused(lambda: finish_stage(tmp_path), tmp_path).startswith(str(record))


def test_a_batch_that_does_not_fit_can_be_stored_later(tmp_path, full_disk):
    batch, span = Batch({}, {"policies.csv": b"x" * 100_000}), range(3, 5)
    with full_disk():
        assert "Free some space" in refused(lambda: store_batch(batch, tmp_path, span), tmp_path)
    assert not stored_batches(tmp_path)
    store_batch(batch, tmp_path, span)
    assert list(stored_batches(tmp_path)) == [span]


def test_old_weights_that_cannot_be_deleted_do_not_stop_a_save(tmp_path, lock):
    model = load_model(STORED)
    model.save(tmp_path)
    lock(*tmp_path.glob("weights-*"))
    replace(model, choosing=model.choosing * 2).save(tmp_path)
    assert len(load_model(tmp_path).choosing) == 2 * len(model.choosing)


@pytest.mark.parametrize("remark", ["x" * 32_768, "🙂" * 16_384], ids=["letters", "emoji"])
def test_a_cell_too_long_for_a_workbook_is_refused_and_fits_a_csv(lists, remark, tmp_path):
    long = replace(lists, _cells=lists._cells.assign(remark=remark))
    with pytest.raises(InputError, match=r'column "remark".*32,767 characters.*\.csv'):
        long.save(tmp_path / "lists.xlsx")
    assert not contents(tmp_path)
    assert pd.read_csv(*long.save(tmp_path / "lists.csv"))["remark"][0] == remark


def test_the_longest_cell_is_kept_and_a_longer_note_says_that_it_is_cut(lists, tmp_path):
    long = replace(lists, _cells=lists._cells.assign(remark="x" * 32_767), notes=("y" * 40_000,))
    sheets = pd.read_excel(*long.save(tmp_path / "a.xlsx"), sheet_name=None, engine="calamine")
    assert sheets["Class 1"]["remark"][0] == "x" * 32_767
    assert sheets["Summary"].iloc[-1, 0].endswith("y … (cut here, because a cell holds no more)")


def test_a_tilde_is_the_home_folder(lists, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    lists.save("~/lists.csv")
    load_model(STORED).save("~/model")
    finish_stage(Path("~/run"))
    assert load_model("~/model").label == load_model(STORED).label
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert {path.name for path in (tmp_path / "home").iterdir()} == {"lists.csv", "model", "run"}


def test_a_name_that_begins_with_a_tilde_is_an_ordinary_file(lists, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lists.save("~old.csv")
    assert len(score_classes("~old.csv").table) == len(lists.table)
    assert [path.name for path in tmp_path.iterdir()] == ["~old.csv"]
