import nbformat
import pytest
from nbclient import NotebookClient

from tests.experiment.jobs import ROOT

SHOWS = {
    "1_the_paper_step_by_step": "AFGA 1.5",
    "2_your_own_school": "assumed",
    "3_comparing_runs": "headline",
    "4_your_own_data_frame": "Friends, within class",
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_its_result(path, undisturbed, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{undisturbed.parent}/mlflow.db")
    notebook = nbformat.read(path, as_version=4)

    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()

    assert SHOWS[path.stem] in str([cell.get("outputs") for cell in notebook.cells])
