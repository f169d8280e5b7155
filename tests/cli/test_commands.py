import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from peersim import __version__, cli
from peersim.school import ListOptions, saved_options
from tests.school.builders import ensemble, roster
from tests.school.workbooks import editing, move_row

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    roster().to_csv("roster.csv", index=False)
    Path("rules.csv").write_text("rule,student_id,other\npin,000,1\npin,001,2\napart,000,001\n")
    ensemble().save("model")
    return tmp_path


def peersim(command, status=0):
    result = CliRunner().invoke(cli.app, command.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return " ".join((result.stderr if status and result.stderr else result.stdout).split())


def test_lists_are_made_edited_and_scored():
    made = peersim("assign roster.csv --classes 3 --model model --rules rules.csv --out l.xlsx")
    assert "36 pupils in 3 classes" in made and "No rule is broken" in made
    assert "Predicted gain" in made and "simulated data" in made and made.endswith("Wrote l.xlsx")
    with editing("l.xlsx") as book:
        move_row(book, "000", "Class 2")
    scored = peersim("score l.xlsx --model model --out final.csv")
    assert (
        "BROKEN apart 4 000 and 001 must be apart" in scored and "Swaps that would help" in scored
    )
    assert pd.read_csv("final.csv")["class"][:2].tolist() == [2, 2]


def test_every_option_of_the_lists_is_on_the_command_line():
    flags = {option.name for option in cli.app.commands["assign"].params}
    assert {field.name for field in fields(ListOptions)} <= flags
    peersim(
        "assign roster.csv --sizes 10,12,14 --model model --balance support,local --no-sex-rule "
        "--balance-tolerance 0.5 --equity 0 --spread sd --floor 0 --protect-lowest "
        "--protect support --beta-by female --method ga --effort 0.5 --seed 7 --column prior=prior "
        "--weights 0.5 --out l.xlsx"
    )
    assert saved_options("l.xlsx") == ListOptions(
        balance=("support", "local"),
        balance_tolerance=0.5,
        sex_tolerance=None,
        equity=0,
        spread="sd",
        floor=0,
        protect_lowest=True,
        protect=("support",),
        beta_by="female",
        method="ga",
        effort=0.5,
        seed=7,
        columns={"prior": "prior"},
    )
    assert saved_options("l-equity-0.5.xlsx").equity == 0.5
    assert len(pd.read_excel("l.xlsx", "Class 3", engine="calamine")) == 14
    assert "β = 3 was assumed" in peersim("score l.xlsx --model model --beta 3")


def test_a_seed_gives_the_same_lists_on_any_number_of_cores():
    for name, more in (("a", "--threads 1"), ("b", "--threads 2"), ("c", "--seed 1")):
        peersim(
            f"assign roster.csv --classes 3 --model model --effort 0.01 --out {name}.csv {more}"
        )
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes() != Path("c.csv").read_bytes()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("assign none.csv --classes 2 --out l.csv", "none.csv does not exist"),
        ("assign roster.csv --out l.csv", "Say how many classes"),
        ("assign roster.csv --classes 99 --out l.csv", "36 pupils cannot fill 99 classes"),
        ("assign roster.csv --sizes 10,10 --out l.csv", "add up to 20, but there are 36"),
        ("assign roster.csv --sizes ten --out l.csv", "--sizes takes whole numbers"),
        ("assign roster.csv --sizes 18,18 --classes 3 --out l.csv", "--sizes gives 2 classes"),
        ("assign roster.csv --classes 2 --out l.pdf", "ends in .xlsx or .csv"),
        ("assign roster.csv --classes 2 --out roster.csv", "would overwrite the input"),
        ("assign roster.csv --classes 2 --rules rules.csv --out rules.csv", "would overwrite"),
        ("assign roster.csv --classes 2 --out roster.csv/l.csv", "cannot be written"),
        ("assign roster.csv --classes 1 --rules rules.csv --out l.csv", "(row 3)"),
        ("assign roster.csv --classes 2 --model . --out l.csv", "is not a model folder"),
        ("assign roster.csv --classes 2 --column prior --out l.csv", "takes ROLE=HEADER"),
        ("assign roster.csv --classes 2 --effort 0 --out l.csv", "effort must be above 0"),
        ("assign roster.csv --classes 2 --floor 0.3 --out l.csv", "--model FOLDER"),
        (
            "assign roster.csv --classes 2 --model model --prior-scale raw --out l.csv",
            "--prior-scale score",
        ),
        ("score roster.csv --model model", "--column class=HEADER"),
        ("score roster.csv --column class=support --classes 3", "in 2 classes"),
        ("score model", "model is not a file"),
        ("check none.csv", "none.csv does not exist"),
    ],
)
def test_bad_input_ends_with_status_2_and_a_message_and_writes_nothing(folder, command, message):
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    assert message in peersim(command, status=2)
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before


def test_check_passes_a_sound_file_and_fails_one_with_problems():
    assert "No problems found" in peersim("check rules.csv --roster roster.csv")
    roster().assign(prior=range(36)).to_csv("marks.csv", index=False)
    assert "--prior-scale score" in peersim("check marks.csv", status=2)
    assert "No problems found" in peersim("check marks.csv --prior-scale score")


def test_help_shows_groups_defaults_and_an_example():
    shown = peersim("assign --help")
    assert "Reading files: --column ROLE=HEADER" in shown and "[default: 0.1]" in shown
    assert "--no-sex-rule Lift" in shown and "Examples: peersim assign roster.xlsx" in shown


def test_a_name_that_begins_with_a_tilde_is_an_ordinary_name():
    assert peersim("assign roster.csv --classes 2 --out ~old.csv").endswith("Wrote ~old.csv")


def test_the_version_is_shown():
    assert peersim("--version") == f"peersim {__version__}"


def test_the_example_runs_as_a_process_without_the_heavy_libraries():
    files = [EXAMPLES / "simulated_roster.csv", "--rules", EXAMPLES / "simulated_rules.csv"]
    rest = "--classes 4 --balance support --model model --effort 0.1 --out lists.xlsx"
    command = [sys.executable, "-X", "importtime", "-m", "peersim", "assign", *files, *rest.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" in loaded and not loaded & {"torch", "ray", "mlflow", "matplotlib", "hydra"}
    assert "96 pupils in 4 classes" in done.stdout and "No rule is broken" in done.stdout
