"""Step 2 as a run. With a given model, it needs no Ray."""

import numpy as np
import pandas as pd
import pytest

import peersim
from peersim.errors import InputError
from peersim.experiment.pipeline import run_experiment
from tests.experiment.jobs import FEW_DRAWS, ROOT, configure


def run(*settings):
    run_experiment(configure(*FEW_DRAWS, "output_dir=out", *settings))


def test_another_traits_effect_is_reported_but_never_stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = tmp_path / "out"
    pupils = pd.read_csv(ROOT / "tests/experiment/output_format_1/simulated_pupils.csv")
    rng = np.random.default_rng(0)
    pupils["Disruptive"] = rng.choice(["yes", "no"], len(pupils))
    pupils["Days absent"] = rng.choice(["0", "1", "3", "12", "", "NA"], len(pupils))
    pupils.to_csv(tmp_path / "pupils.csv", index=False)
    model = ROOT / "tests/experiment/output_format_1/model"
    settings = ["data=table", f"data.students='{tmp_path}/pupils.csv'", f"model='{model}'"]
    settings += ["effects.peer_trait=Disruptive", "effects.outcomes=[Days absent]"]

    with pytest.raises(InputError, match="Use goal=effects for another trait"):
        run(*settings)
    run(*settings, "goal=effects")

    assert "within_class_on_Days absent" in set(pd.read_csv(out / "estimates.csv")["spec"])
    assert peersim.load_model(out / "model").effect == peersim.load_model(model).effect
    assert "control_Disruptive" in pd.read_parquet(out / "design.parquet")
    assert not list(tmp_path.glob("mlruns/**/design.parquet"))
    run(*settings, "goal=effects", "tracking.pupil_rows=true")
    assert len(list(tmp_path.glob("mlruns/**/design.parquet"))) == 1
