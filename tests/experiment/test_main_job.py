"""The main job at full size, run once from the wheel under strace, and what a user then sees."""

import ipaddress
import os
import re
import shutil
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import peersim
from peersim.experiment.logged_model import model_folder
from peersim.experiment.tracking.store import TrackingOptions, open_store
from tests.experiment.jobs import Job, free_port, tracked_runs
from tests.installing import as_user, installed_wheel

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
SOCKET_CALLS = "trace=connect,bind,sendto,sendmsg,sendmmsg"
STRACE = shutil.which("strace")
TRACING = [STRACE, "-f", "--seccomp-bpf", "-qq", "-s0", "-e", SOCKET_CALLS, "-o", "sockets.txt"]


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder, under = tmp_path_factory.mktemp("main"), TRACING if STRACE else ()
    with installed_wheel(tmp_path_factory) as prefix:
        python, variables = as_user(prefix, "python", tmp_path_factory.mktemp("tmp"))
        command = [*under, *python, "-m", "peersim.run", "+experiment=afga", "output_dir=out"]
        variables |= {"COLUMNS": "200", "PYTHONIOENCODING": "cp1252"}
        return Job(folder, command, inherit=False, **variables).finish()


@pytest.fixture(scope="module")
def store(job):
    return TrackingOptions(uri=f"sqlite:///{job.folder}/mlflow.db")


def read(job, name):
    return pd.read_csv(job.folder / "out" / f"{name}.csv")


def test_the_main_job_connects_to_and_listens_on_nothing_beyond_loopback(job):
    if not STRACE:
        pytest.skip("needs strace")
    trace = (job.folder / "sockets.txt").read_text()
    found = re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', trace)
    addresses = {ipaddress.ip_address(text.removeprefix("::ffff:")) for text in found}

    assert len(found) == trace.count("{sa_family=AF_INET") > 20
    assert [address for address in addresses if not address.is_loopback] == []


def test_no_process_outlives_the_run(job):
    assert job.processes() == []


def test_a_letter_that_the_code_page_lacks_is_spelled_out(job):
    assert r"\u03b2" in job.output


def test_each_school_gets_the_papers_13_policies_and_each_places_every_pupil_once(job):
    policies, lists = read(job, "policies"), read(job, "assignments")
    pupils = peersim.simulate().students.groupby("school_id").size()
    placed = lists.groupby(["school_id", "method", "equity", "replicate"])["student_id"]

    assert set(policies.groupby("school_id").size()) == {13}
    assert len(placed) == len(policies)
    assert (placed.nunique() == placed.size()).all()
    assert (placed.size().sub(pupils, level="school_id") == 0).all()


def test_median_gains_are_positive_and_equity_costs_some_of_them(job):
    medians = read(job, "improvement").set_index(["method", "equity"])["median"]

    assert list(medians.index) == [("ga", 0), ("afga", 0.5), ("afga", 1), ("afga", 1.5)]
    assert (medians > 0).all()
    assert medians["afga", 1.5] < medians["ga", 0]


def test_the_model_folder_holds_the_within_class_estimate_and_the_headline(job):
    peer = read(job, "estimates").query("term == 'peer'").set_index("spec")
    stored = peersim.load_model(job.folder / "out" / "model").effect
    columns = {"lim", "lim_re", "iv", "iv_re", "iv_controls", "iv_controls_re", "headline"}
    ours = {"within_class", "within_class_rank", "within_class_same_sex", "channels"}

    assert set(peer.index) == columns | ours
    for effect, spec in ((stored, "within_class"), (stored.headline, "headline")):
        assert effect.kind == spec
        assert [effect.beta, effect.ci_low, effect.ci_high] == pytest.approx(
            list(peer.loc[spec, ["estimate", "ci_low", "ci_high"]])
        )


def test_the_verdict_comes_before_any_gain_and_reaches_mlflow_with_both_effects(job):
    page, verdict = (job.folder / "out" / "report.html").read_text(), "Classmates matter through"
    [parent], children = tracked_runs(job.folder), tracked_runs(job.folder, "estimate")
    [both] = [run.data.metrics for run in children if run.data.params["spec"] == "channels"]

    assert job.output.index(verdict) < job.output.index("Improvement on a random list")
    assert page.index(verdict) < page.index("<figure>")
    assert page.index("within-class β") < page.index("Compared with random classes")
    assert parent.data.params["verdict"] == "friends"
    assert [both["ci_low"], both["classmates/ci_low"]] == pytest.approx(
        list(read(job, "estimates").query("spec == 'channels'")["ci_low"])
    )


def test_everything_made_from_simulated_data_says_so(job):
    out = job.folder / "out"

    assert all(pd.read_csv(path)["simulated"].all() for path in out.rglob("*.csv"))
    assert all("simulated data" in path.read_text() for path in out.glob("tables/*.tex"))
    assert "Improvement on a random list, % (simulated data)" in job.output
    assert {run.data.tags["simulated"] for run in tracked_runs(job.folder, "policy")} == {"true"}


def test_the_parent_run_has_the_config_the_curves_the_estimates_and_its_provenance(job, store):
    [parent] = tracked_runs(job.folder)
    client, _ = open_store(store)
    losses = client.get_metric_history(parent.info.run_id, "training/loss")
    peer = read(job, "estimates").query("term == 'peer'")

    assert parent.info.status == "FINISHED"
    assert parent.data.params["network.homophily_weight"] == "3.0"
    assert len({loss.step for loss in losses}) == 100
    assert [parent.data.metrics[f"beta/{spec}"] for spec in peer["spec"]] == pytest.approx(
        list(peer["estimate"])
    )
    assert next(iter(parent.data.metrics)) == "gain_sd"  # MLflow's comparison plots the first.
    assert parent.data.metrics["gain"] == pytest.approx(read(job, "improvement")["gain"][0])
    assert parent.data.tags["data_fingerprint"] == peersim.simulate().fingerprint()
    assert (parent.data.tags["seed"], parent.data.tags["version"]) == ("0", peersim.__version__)


def test_each_method_is_a_child_run_with_the_same_metric_keys(job):
    [parent], children = tracked_runs(job.folder), tracked_runs(job.folder, "policy")
    logged = pd.DataFrame([run.data.metrics for run in children]).sort_values("equity")
    columns = ["equity", "q05", "median", "mean"]

    assert {run.data.tags["mlflow.parentRunId"] for run in children} == {parent.info.run_id}
    assert logged.notna().all(axis=None)
    np.testing.assert_allclose(logged[columns], read(job, "improvement")[columns])


def test_no_pupil_reaches_the_tracking_store_unasked(job):
    stored = [job.folder / "mlflow.db", *(job.folder / "mlruns").rglob("*.*")]

    assert "estimates.csv" in {path.name for path in stored}
    assert [path for path in stored if re.search(rb"P00\d{4}", path.read_bytes())] == []
    assert [path for path in stored if path.suffix in (".png", ".pkl")] == []


def test_the_logged_model_loads_back_and_gives_the_same_friendships(job, store, monkeypatch):
    import mlflow

    [parent], cohort = tracked_runs(job.folder), peersim.simulate()
    pupils = cohort.students.iloc[cohort.classes[0]]
    expected = peersim.load_model(job.folder / "out" / "model").utility(pupils)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store.address)

    predicted = mlflow.pyfunc.load_model(parent.data.tags["model_uri"]).predict(pupils)

    np.testing.assert_array_equal(predicted, peersim.friendship(expected))
    for uri in (parent.data.tags["model_uri"], f"runs:/{parent.info.run_id}/model"):
        with model_folder(uri, store) as folder:
            np.testing.assert_array_equal(peersim.load_model(folder).utility(pupils), expected)


@contextmanager
def browser_page():
    """A page in headless Chromium, and the list of the URLs that it asks for."""
    if not CHROMIUM:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=[no_names])
        page, requests = browser.new_page(viewport={"width": 1500, "height": 1200}), []
        page.on("request", lambda request: requests.append(request.url))
        page.set_default_timeout(90_000)
        expect.set_options(timeout=90_000)
        yield page, requests


def test_the_report_opens_with_the_finding_and_needs_no_other_file(job, tmp_path):
    alone = shutil.copy(job.folder / "out" / "report.html", tmp_path)
    with browser_page() as (page, requests):
        page.goto(f"file://{alone}")
        widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
        opening = page.inner_text("#verdict ~ p")

        assert [url for url in requests if not url.startswith("data:")] == [f"file://{alone}"]
        assert len(widths) == len(list(job.folder.glob("out/figures/*.png"))) >= 3
        assert min(widths) > 0
        assert "95% interval" in opening
        assert page.inner_text("#decision").startswith("Use the lists")
        assert page.locator("#key-figures").bounding_box()["y"] < 600
        assert page.locator("#findings figure").count() == 1
        assert page.locator("#verdict ~ p").count() == 3
        assert "Simulated data" in page.inner_text("header")
        assert [title[:6] for title in page.locator("section h2").all_inner_texts()[2:]] == [
            "Step 1",
            "Step 2",
            "Step 3",
        ]
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_ui_opens_on_the_runs_and_compares_the_four_methods(job):
    command = [sys.executable, "-m", "peersim.experiment.ui", f"--port={free_port()}"]
    expected = read(job, "improvement")
    with browser_page() as (page, _):
        ui = Job(job.folder, command, BROWSER="true")
        try:
            ui.wait_for(lambda: "The runs are at" in ui.output)
            page.goto(re.search(r"The runs are at (\S+)", ui.output)[1])
            expect(page.get_by_text("afga (simulated, seed 0)", exact=True)).to_be_visible()
            page.goto(re.search(r"methods side by side: (\S+)", ui.output)[1])
            expect(page.get_by_role("link", name="q05")).to_be_visible()
            names, numbers = (grid.inner_text().split() for grid in page.get_by_role("grid").all())
        finally:
            ui.kill_all()

    shown = dict(zip(names, np.array(numbers, float).reshape(-1, 4), strict=True))
    for name in ("equity", "q05", "median", "mean"):
        assert list(shown[name]) == pytest.approx(list(expected[name]), abs=0.001)
