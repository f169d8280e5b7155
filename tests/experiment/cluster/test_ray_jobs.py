"""jobs/ against a head and a worker that have peersim's dependencies, and nothing else of ours."""

import runpy
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import peersim
from peersim.experiment.logged_model import model_folder
from peersim.experiment.tracking.store import TrackingOptions, open_store
from tests.experiment.cluster.nodes import two_nodes
from tests.experiment.jobs import (
    ROOT,
    SMALL_JOB,
    Job,
    assert_same_results,
    free_port,
    stored_batches,
    tracked_runs,
)

DECOYS = ("decoy.xlsx", "conf/decoy.xlsx", "conf/data/decoy.csv", "peersim/report/decoy.html")


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    with two_nodes(tmp_path_factory.mktemp("nodes")) as cluster:
        for name in DECOYS:
            (cluster.clone / name).write_text("student_id,prior\nA17,0.4\n")
        yield cluster


@pytest.fixture(scope="module")
def real_school(nodes, spain, tmp_path_factory):
    """The log of a tuned job on a real school, and its folder after a move to another place."""
    folder = shutil.copytree(spain, nodes.head.folder / "spain", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    data = ["data=table", "data.students=students.csv", "data.nominations=nominations.csv"]
    data += ["data.columns.prior=crt", "data.prior_scale=score", "beta=1.08"]
    quick = ["tune.trials=8", "network.epochs=6", "network.prediction_rounds=0"]
    quick += ["network.show_extremes=false", "assign.frontier=[]", "assign.displays=0"]
    quick += ["assign.replicates=1", "assign.random_lists=10"]
    # The log has a β, which this code page lacks.
    job = nodes.submit(
        "spain", "+experiment=tune", *data, *quick, "output_dir=out", PYTHONIOENCODING="cp1252"
    )
    return job.finish().output, shutil.move(folder, tmp_path_factory.mktemp("moved") / "at home")


def test_tune_runs_trials_on_both_nodes_without_a_shared_folder(nodes, real_school):
    assert len(tracked_runs(real_school[1], "trial")) == 8
    for node in (nodes.head, nodes.worker):
        assert list(node.folder.glob("ray/*/artifacts/*/weights/working_dirs/*"))
        # Windows allows 260 characters, of which its temporary folder takes about 60.
        made = node.folder.glob("ray/*/artifacts/**/*")
        assert max(len(str(path.relative_to(node.folder))) for path in made) < 190


def test_a_real_school_with_an_assumed_effect_has_all_238_pupils_placed(real_school):
    out = real_school[1] / "out"
    lists = pd.read_csv(out / "assignments.csv").groupby(["method", "equity", "replicate"])
    page = (out / "report.html").read_text()

    assert set(lists["student_id"].nunique()) == set(lists.size()) == {238}
    assert "Step 3" in page and "assumed" in page
    assert "Simulated" not in page


def test_a_real_school_is_submitted_and_its_results_open_after_a_move(real_school, tmp_path):
    log, home = real_school
    store = TrackingOptions(uri=f"sqlite:///{home}/mlflow.db")
    [run], (client, _) = tracked_runs(home), open_store(store)
    estimates = client.download_artifacts(run.info.run_id, "estimates.csv", str(tmp_path))
    pupils = pd.DataFrame({"female": [0, 1, 1], "prior": [0.2, 0.5, 0.9]})
    kept = peersim.load_model(home / "out" / "model")
    pupils = pupils.reindex(columns=kept.features)

    assert "Step 3: searching for class lists" in log and "out/report.html" in log
    assert "lie in /tmp/spain on the head node" in log
    assert pd.read_csv(estimates)[["spec", "estimate"]].values.tolist() == [["assumed", 1.08]]
    with model_folder(run.data.tags["model_uri"], store) as logged:
        utility = peersim.load_model(logged).utility(pupils)
    np.testing.assert_array_equal(utility, kept.utility(pupils))


def test_two_real_year_groups_are_placed_on_two_nodes_with_no_rule_broken(nodes, spain):
    folder = nodes.head.folder / "intake"
    shutil.copytree(spain, folder, copy_function=shutil.copyfile).chmod(0o755)
    data = ["data=table", "data.students=students.csv", "data.columns.prior=crt"]
    data += ["data.prior_scale=score", "place.friends=nominations.csv"]
    lists = ["place.rules=conflicts.csv", "place.rule=apart", "place.classes=5", "place.lottery=5"]
    nodes.submit("intake", "+experiment=place", *data, *lists, "output_dir=out").finish()
    lottery = pd.read_parquet(folder / "out" / "lottery.parquet")
    rooms = lottery.assign(room=lottery["school_id"] + lottery["class"])
    rooms = rooms.pivot(index="student_id", columns="draw", values="room")
    conflicts = pd.read_csv(spain / "conflicts.csv")
    one, other = (rooms.loc[conflicts[end]].to_numpy() for end in conflicts)

    assert rooms.shape == (238, 5) and rooms.notna().all(axis=None)
    assert (one != other).all()
    assert pd.read_csv(folder / "out" / "schools.csv")["rules_broken"].tolist() == [0, 0]
    assert tracked_runs(folder)[0].data.metrics["place/nodes"] == 2


def test_submitting_returns_the_status_of_a_job_that_refuses_its_input(nodes):
    job = nodes.submit("typo", "sead=1", "tracking.uri=http://me:sesame@127.0.0.1:1").finish(2)

    assert "Did you mean seed?" in job.output
    assert "sesame" not in job.output


def test_submitting_with_another_token_is_refused_in_plain_words(nodes):
    job = nodes.submit("token", RAY_AUTH_TOKEN="an-old-token").finish(2)

    assert "did not accept the token" in job.output


def test_a_job_takes_no_data_to_the_nodes_and_equals_a_local_run_though_one_is_lost(
    nodes, undisturbed
):
    # This test ends the worker node, and the next one the head, so they come last.
    for node in (nodes.head, nodes.worker):
        assert "No module named" in node.run("python -c 'import peersim.errors'").finish(1).output
    out = nodes.head.folder / "home" / "out"

    job = nodes.submit("small", *SMALL_JOB, "output_dir=~/out")
    job.wait_for(lambda: len({batch["node"] for batch in stored_batches(out)}) == 2)
    nodes.worker.ray.kill_all()
    assert not (out / "policies.csv").exists()
    job.finish()

    assert_same_results(out, undisturbed)
    assert tracked_runs(nodes.head.folder / "small")[0].data.metrics["assign/nodes"] == 2
    assert not (nodes.worker.folder / "small").exists()
    for node in (nodes.head, nodes.worker):
        received = {path.name for path in node.folder.glob("ray/*/runtime_resources/**/*")}
        assert {"run.py", "afga.yaml"} < received
        assert [name for name in received if "decoy" in name] == []


def test_losing_the_dashboard_says_how_to_follow_the_job_again(nodes):
    job = nodes.submit("dropped", *SMALL_JOB)
    job.wait_for(lambda: "Running entrypoint" in job.output)
    nodes.head.ray.kill_all()

    assert "ray job logs --follow" in job.finish(2).output


def test_submitting_to_a_dashboard_that_does_not_answer_names_the_address(tmp_path):
    url = f"http://127.0.0.1:{free_port()}"
    command = [sys.executable, ROOT / "jobs" / "submit.py", "--address", url, "--folder", "/data"]

    assert f"does not answer at {url}" in Job(tmp_path, command).finish(2).output


def test_every_file_of_the_package_and_its_configs_is_sent(tmp_path):
    tracked = subprocess.run(["git", "ls-files", "peersim", "conf"], cwd=ROOT, capture_output=True)
    if tracked.returncode:
        pytest.skip("needs a git clone")
    runpy.run_path(str(ROOT / "jobs" / "submit.py"))["copy_code"](tmp_path)
    names = tracked.stdout.decode().splitlines()

    assert [name for name in names if not (tmp_path / name).exists()] == ["peersim/py.typed"]


@pytest.mark.parametrize("name", ["rayjob.yaml", "Dockerfile"])
def test_the_image_is_tagged_with_this_version(name):
    # Kubernetes pulls an untagged image anew for each pod, so two nodes could differ.
    lines = (ROOT / "jobs" / name).read_text().splitlines()
    naming = [line for line in lines if "image:" in line or "docker build" in line]

    assert naming
    assert all(f"peersim:{peersim.__version__}" in line for line in naming)
