"""Every experiment file, and each kind of data, through the whole pipeline on one Ray."""

import shutil
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
import yaml

import peersim
from peersim.errors import InputError
from peersim.experiment.cluster.session import ClusterOptions, ray_session
from peersim.experiment.config.schema import Config
from peersim.experiment.config.settings import build
from peersim.experiment.pipeline import run_experiment
from peersim.files.paths import CONF
from tests.data.ceps.release_files import write_release
from tests.experiment.jobs import FEW_DRAWS, ROOT, configure, tracked_runs
from tests.report.latex import assert_tables_fit_their_pages, needs_latex

TINY_DISTRICT = ["data.district.schools=12", "data.district.class_size=12"]
TINY = [
    "network.epochs=4",
    *FEW_DRAWS,
    "assign.replicates=1",
    "assign.search.rounds=5",
    "assign.search.effort=0.01",
    "assign.random_lists=10",
    "assign.frontier=[]",
    "assign.displays=0",
    "coverage.draws=2",
]
NO_EVALUATION = ["network.prediction_rounds=0", "network.show_extremes=false"]
WITH_TIES = [
    "data.district.previous_year=true",
    "network.form=traits",
    "network.loss=likelihood",
    "network.members=2",
]
STEP_2 = {"model", "estimates.csv"}
STEP_3 = STEP_2 | {"policies.csv", "assignments.csv", "improvement.csv"}
EXPERIMENTS = {
    "afga": ([], STEP_3),
    "ga": (["beta=1"], STEP_3),
    "network": (["network.prediction_rounds=5"], {"model"}),
    "effects": (["data.features=[female,prior]"], STEP_2),
    "tune": (["tune.trials=2", *NO_EVALUATION, *WITH_TIES, "beta=1"], STEP_3),
    "paper": (["network.prediction_rounds=5", "assign.displays=1"], STEP_3),
    "best": (["network.members=2", "network.scoring_members=1"], STEP_3),
    "coverage": ([], set()),
    "place": (["place.effort=0.01", "place.lottery=2"], {"assignments.csv"}),
    "power": (["network=paper", "power.lotteries=2", "power.outcomes=3"], {"model"}),
}


@pytest.fixture(scope="module", autouse=True)
def one_cpu():
    """Each further actor would load the libraries anew. Other files test several at once."""
    with ray_session(ClusterOptions(address="local", cpus=1)):
        yield


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("experiments")


def run_into(out, home, *overrides):
    places = [f"output_dir='{out}'", f"tracking.uri=sqlite:///{home}/mlflow.db"]
    tiny = [] if "+experiment=place" in overrides else TINY
    run_experiment(configure(*tiny, *places, *overrides))
    return out


@pytest.fixture
def run(home, tmp_path):
    return partial(run_into, tmp_path / "out", home)


@pytest.fixture(scope="module")
def experiment(home):
    """Runs one of EXPERIMENTS, once for all tests, and gives its folder and its MLflow run."""

    @cache
    def experiment(name):
        overrides = [f"+experiment={name}", *TINY_DISTRICT, *EXPERIMENTS[name][0]]
        return run_into(home / name, home, *overrides), tracked_runs(home)[-1]

    return experiment


def table_of(cohort, folder):
    cohort.students.to_csv(folder / "pupils.csv", index=False)
    return ["data=table", f"data.students='{folder}/pupils.csv'"]


@pytest.mark.parametrize("name", sorted(path.stem for path in CONF.glob("experiment/*.yaml")))
def test_every_experiment_file_runs_and_is_tracked(experiment, home, name):
    out, parent = experiment(name)

    assert {path.name for path in out.iterdir()} & STEP_3 == EXPERIMENTS[name][1]
    assert "Simulated data" in (out / "report.html").read_text()
    assert build(Config, yaml.safe_load((out / "config.yaml").read_text())).name == name
    tracked = parent.info
    assert (tracked.run_name, tracked.status) == (f"{name} (simulated, seed 0)", "FINISHED")
    if name == "tune":
        trials = [t for t in tracked_runs(home, "trial") if t.data.tags["experiment"] == name]
        assert [t.data.tags["mlflow.parentRunId"] for t in trials] == [tracked.run_id] * 2


@needs_latex
@pytest.mark.parametrize("name", sorted(EXPERIMENTS))
def test_every_table_of_every_experiment_compiles_and_fits_its_page(experiment, name, tmp_path):
    paths = sorted(experiment(name)[0].glob("tables/*.tex"))
    assert_tables_fit_their_pages([path.read_text("utf-8") for path in paths], tmp_path)


def test_the_report_on_star_says_that_no_peer_effect_was_found(run, star):
    out = run(
        "+experiment=effects",
        "data=table",
        f"data.students={star}/students.csv",
        "data.prior_scale=raw",
        "data.controls=[female,free_lunch,class_type]",
    )
    peer = pd.read_csv(out / "estimates.csv").query("term == 'peer'").set_index("spec")

    assert list(peer["estimate"][["lim", "lim_re"]]) == pytest.approx(
        [0.000391, 0.006182], abs=1e-4
    )
    assert "No peer effect was found" in (out / "report.html").read_text()


def test_a_reversed_search_is_named_in_the_terminal_the_files_and_mlflow(run, home, capsys):
    out = run("+experiment=ga", *TINY_DISTRICT, "beta=1", "data.lower_is_better=true")

    improvement = pd.read_csv(out / "improvement.csv").iloc[0]
    assert improvement["exposure_gain"] < 0 < improvement["gain"]
    assert "search was reversed" in (caveat := improvement["caveat"])
    assert tracked_runs(home, "policy")[-1].data.params["caveat"] == caveat
    assert caveat in " ".join(capsys.readouterr().out.split())
    assert peersim.load_model(out / "model").effect.lower_is_better


def test_the_paper_experiment_reads_a_ceps_release_and_shows_the_published_figures(
    run, tmp_path, capsys
):
    written = write_release(tmp_path)

    out = run(
        "+experiment=paper", "data=ceps", f"data.path='{tmp_path}'", "goal=effects", *NO_EVALUATION
    )

    sample = pd.read_csv(out / "tables" / "data_ceps_sample.csv").set_index("statistic")
    assert list(sample.loc["Pupils", ["full", "full_paper"]]) == [len(written), 7649]
    assert "7,649" in capsys.readouterr().out
    assert "1.082" in (out / "report.html").read_text()


def test_an_impossible_school_is_reported_and_the_others_get_their_lists(run, tmp_path):
    cohort = peersim.simulate(
        peersim.District(schools=4, class_size=12, one_class_share=0, randomized_share=1)
    )
    cohort.students.loc[cohort.schools["S002"], "prior"] = np.nan

    out = run(*table_of(cohort, tmp_path), "beta=1")

    assert set(pd.read_csv(out / "policies.csv")["school_id"]) == {"S001", "S003", "S004"}
    assert list(pd.read_csv(out / "failed_schools.csv")["school_id"]) == ["S002"]
    assert "No lists could be made for 1 of the schools (S002)" in (out / "report.html").read_text()


def test_a_logged_model_brings_its_effect_to_a_cohort_without_outcomes(run, experiment, tmp_path):
    first, parent = experiment("effects")
    pupils = peersim.simulate(peersim.District(schools=3, class_size=12), seed=1).students
    roster = peersim.Cohort(pupils[["student_id", "school_id", "class_id", "female", "prior"]])

    second = run(*table_of(roster, tmp_path), f"model={parent.data.tags['model_uri']}")

    original, copy = (peersim.load_model(out / "model") for out in (first, second))
    np.testing.assert_array_equal(copy.utility(pupils), original.utility(pupils))
    assert copy.effect == original.effect
    page = (second / "report.html").read_text()
    assert "came with the model" in page
    assert copy.effect.ci_low < 0 < copy.effect.ci_high
    assert page.index("balanced lists are as good") < page.index("Compared with random")


def test_previous_ties_reach_tune_the_actors_the_report_and_the_logged_model(
    experiment, home, monkeypatch
):
    import mlflow

    out, parent = experiment("tune")
    cohort = peersim.simulate(peersim.District(schools=12, class_size=12, previous_year=True))
    model, ties = peersim.load_model(out / "model"), cohort.previous_ties
    lists = pd.read_csv(out / "assignments.csv").query("method == 'ga'")
    first = lists.groupby(["school_id", "class"]).get_group((lists["school_id"].iloc[0], 1))
    pupils = first[["student_id"]].merge(cohort.students)
    utility = model.utility(pupils, previous_ties=ties)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{home}/mlflow.db")
    logged = mlflow.pyfunc.load_model(parent.data.tags["model_uri"])

    assert np.abs(utility - model.utility(pupils)).max() > 0.1
    exposure = peersim.exposure(utility, pupils["prior"].to_numpy())
    np.testing.assert_allclose(first["exposure"], exposure, atol=1e-6)
    predicted = logged.predict({"pupils": pupils, "previous_ties": ties})
    np.testing.assert_array_equal(predicted, peersim.friendship(utility))
    assert {"network_ties", "friendships_kept"} < {path.stem for path in out.glob("tables/*")}


def test_real_ties_train_without_a_prior_which_the_later_steps_then_ask_for(run, hungary):
    files = ("students", "nominations", "previous_ties")
    data = ["data=table", *(f"data.{name}={hungary}/wave2/{name}.csv" for name in files)]

    with pytest.raises(InputError, match="No pupil has a prior, and steps 2 and 3 need it"):
        run(*data, "beta=1")
    page = (run(*data, "goal=network") / "report.html").read_text()

    assert "1,307 of 1,359 pupils have some, and 1,100 of those answered" in page
    assert "learned mostly from classes that stayed together" in page


def test_a_failed_run_is_marked_so_and_resumes_once_the_cause_is_gone(run, home, tmp_path, capsys):
    run(*TINY_DISTRICT, "goal=network")
    (blocked := tmp_path / "out" / "estimates.csv").mkdir()

    with pytest.raises(InputError, match=r"estimates\.csv cannot be written"):
        run(*TINY_DISTRICT, "goal=effects")
    blocked.rmdir()
    run(*TINY_DISTRICT, "goal=effects")
    run(*TINY_DISTRICT, "goal=effects")

    assert [run.info.status for run in tracked_runs(home)[-3:]] == [
        "FINISHED",
        "FAILED",
        "FINISHED",
    ]
    assert capsys.readouterr().out.count("learning friendships (kept") == 3


def test_a_stored_output_folder_of_format_1_opens_and_goes_on_to_step_3(
    run, home, tmp_path, capsys
):
    stored = ROOT / "tests" / "experiment" / "output_format_1"
    shutil.copytree(stored, tmp_path / "out")
    table = ["data=table", f"data.students='{stored}/simulated_pupils.csv'"]

    out = run(*table, "effects.lottery_draws=399", "tracking.pupil_rows=true")

    assert capsys.readouterr().out.count("kept from the earlier attempt") == 2
    assert (out / "estimates.csv").read_bytes() == (stored / "estimates.csv").read_bytes()
    assert pd.read_csv(out / "assignments.csv")["student_id"].nunique() == 101
    assert len(list(home.glob("mlruns/*/artifacts/assignments.csv"))) == 1
