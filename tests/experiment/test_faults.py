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


def kill_the_driver(job, out):
    job.wait_for(lambda: stored_batches(out))
    assert len(job.processes()) > 4
    [scratch] = {
        found[0]
        for process in job.processes()
        if (found := re.search(r"/\S*/ps\w+(?=/session)", " ".join(process.cmdline())))
    }
    job.process.kill()
    job.finish(-signal.SIGKILL)

    # Left to themselves, Ray's agents stay for a minute.
    wait_until(lambda: not job.processes(), seconds=30)
    assert not Path(scratch).exists()


def press_ctrl_c(job, out):
    next_batch(job, out)
    os.killpg(job.process.pid, signal.SIGINT)
    job.finish(130)

    assert "Traceback" not in job.output
    assert "run again with output_dir=out" in job.output
    assert not job.processes()


def next_batch(job, out):
    before = stored_batches(out)
    job.wait_for(lambda: len(stored_batches(out)) > len(before))
    return next(batch for batch in stored_batches(out) if batch not in before)


def test_a_run_survives_a_killed_driver_ctrl_c_a_killed_actor_and_an_unreachable_tracking_server(
    undisturbed, tmp_path, monkeypatch, capsys
):
    out = tmp_path / "out"
    command = [*SMALL_JOB, f"model={undisturbed}/model", "cluster.cpus=1", "output_dir=out"]
    kill_the_driver(start_run(tmp_path, *command), out)
    press_ctrl_c(start_run(tmp_path, *command), out)
    kept = sum(len(batch["schools"]) for batch in stored_batches(out))

    last = start_run(tmp_path, *command, MLFLOW_TRACKING_URI=f"http://127.0.0.1:{free_port()}")
    os.kill(next_batch(last, out)["process"], signal.SIGKILL)
    assert not (out / "policies.csv").exists()
    last.finish()

    assert_same_results(out, undisturbed)
    assert last.output.count("kept from the earlier attempt") == 2
    assert last.output.count("No result is lost") == 1
    assert [run.info.status for run in tracked_runs(tmp_path)] == ["KILLED", "KILLED"]

    monkeypatch.chdir(tmp_path)
    run_experiment(configure(*command))

    said, uploaded = "".join(capsys.readouterr()), tracked_runs(tmp_path)[2]
    assert "kept from the earlier attempt" in said and "Connecting to Ray" not in said
    assert uploaded.info.status == "FINISHED"
    assert uploaded.data.metrics["assign/schools_resumed"] == kept
    assert kept < pd.read_csv(out / "policies.csv")["school_id"].nunique()
    assert len(tracked_runs(tmp_path, "policy")) == 4


def test_a_sweep_and_a_run_that_start_at_once_share_a_new_store(tmp_path):
    small = ["goal=network", "data.district.schools=4", "network.epochs=2", "cluster.cpus=1"]
    sweep = start_run(tmp_path, "--multirun", *small, "seed=1,2", "output_dir=sweep")
    single = start_run(tmp_path, *small)
    sweep.finish(), single.finish()
    runs = tracked_runs(tmp_path)

    assert "Connecting to Ray" not in single.output
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert sorted(run.info.run_name for run in runs) == [
        f"afga (network.epochs=2, data.district.schools=4, goal=network, simulated, seed {seed})"
        for seed in range(3)
    ]
    assert [path.parent.name for path in sorted(tmp_path.glob("sweep/*/report.html"))] == ["0", "1"]
    assert len(list(tmp_path.glob("outputs/*/report.html"))) == 1
