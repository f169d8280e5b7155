"""Whatever happens on the way, the results are those of an undisturbed run."""

import os
import re
import signal
from pathlib import Path

import pandas as pd

from peersim.experiment.pipeline import run_experiment
from tests.experiment.jobs import (
    SMALL_JOB,
    assert_same_results,
    configure,
    free_port,
    start_run,
    stored_batches,
    tracked_runs,
    wait_until,
)


def test_a_killed_actor_and_an_unreachable_tracking_server_lose_nothing(
    undisturbed, tmp_path, monkeypatch, capsys
):
    out = tmp_path / "out"
    command = [*SMALL_JOB, f"model={undisturbed}/model", "cluster.cpus=1", "output_dir=out"]
    job = start_run(tmp_path, *command, MLFLOW_TRACKING_URI=f"http://127.0.0.1:{free_port()}")
    job.wait_for(lambda: stored_batches(out))
    os.kill(stored_batches(out)[0]["process"], signal.SIGKILL)
    job.finish()

    assert_same_results(out, undisturbed)
    assert job.output.count("No result is lost") == 1
    assert not (tmp_path / "mlflow.db").exists()

    monkeypatch.chdir(tmp_path)
    run_experiment(configure(*command))

    said = "".join(capsys.readouterr())
    assert "kept from the earlier attempt" in said and "Connecting to Ray" not in said
    assert [run.info.status for run in tracked_runs(tmp_path)] == ["FINISHED"]
    assert len(tracked_runs(tmp_path, "policy")) == 4


def test_a_run_resumes_after_a_killed_driver_and_after_ctrl_c(undisturbed, tmp_path):
    out, command = tmp_path / "out", [*SMALL_JOB, "cluster.cpus=1", "output_dir=out"]
    killed = start_run(tmp_path, *command)
    killed.wait_for(lambda: stored_batches(out))
    assert len(killed.processes()) > 4
    [scratch] = {
        found[0]
        for process in killed.processes()
        if (found := re.search(r"/\S*/ps\w+(?=/session)", " ".join(process.cmdline())))
    }
    killed.process.kill()
    killed.finish(-signal.SIGKILL)
    # Left to themselves, Ray's agents stay for a minute.
    wait_until(lambda: not killed.processes(), seconds=30)
    assert not Path(scratch).exists()
    before = len(stored_batches(out))

    interrupted = start_run(tmp_path, *command)
    interrupted.wait_for(lambda: len(stored_batches(out)) > before)
    os.killpg(interrupted.process.pid, signal.SIGINT)
    interrupted.finish(130)
    kept = sum(len(batch["schools"]) for batch in stored_batches(out))

    assert "Traceback" not in interrupted.output
    assert "run again with output_dir=out" in interrupted.output
    assert not interrupted.processes()

    last = start_run(tmp_path, *command).finish()
    runs = tracked_runs(tmp_path)

    assert_same_results(out, undisturbed)
    assert last.output.count("kept from the earlier attempt") == 2
    assert [run.info.status for run in runs] == ["KILLED", "KILLED", "FINISHED"]
    assert runs[-1].data.metrics["assign/schools_resumed"] == kept
    assert kept < pd.read_csv(out / "policies.csv")["school_id"].nunique()


def test_a_sweep_and_a_run_that_start_at_once_share_a_new_store(tmp_path):
    small = ["goal=network", "data.district.schools=4", "network.epochs=2", "cluster.cpus=1"]
    sweep = start_run(tmp_path, "--multirun", *small, "seed=1,2", "output_dir=sweep")
    single = start_run(tmp_path, *small)
    sweep.finish(), single.finish()
    runs = tracked_runs(tmp_path)

    assert "Connecting to Ray" not in single.output
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert sorted(run.info.run_name for run in runs) == [
        "afga (simulated, seed 0)",
        "afga (simulated, seed=1)",
        "afga (simulated, seed=2)",
    ]
    assert [path.parent.name for path in sorted(tmp_path.glob("sweep/*/report.html"))] == ["0", "1"]
    assert len(list(tmp_path.glob("outputs/*/report.html"))) == 1
