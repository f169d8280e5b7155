"""Text reaches the experiment as it was typed, and Hydra's own syntax keeps its meaning."""

import shlex
import shutil
import signal
import sys
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest

from peersim import run
from peersim.experiment import pipeline
from peersim.experiment.config.overrides import quote_arguments, quote_override
from peersim.experiment.pipeline import run_experiment
from peersim.files.problems import option, option_style
from tests.experiment.jobs import ROOT, Job, configure

TABLE = ["data=table", "data.students=pupils.csv"]
NAMES = [
    *[
        "élèves.xlsx",
        "pupils (1).xlsx",
        "St Mary's.csv",
        "'s-Hertogenbosch.csv",
        "七年级（1）.xlsx",
    ],
    *["[draft] a&b #2.csv", "{new}", "year=7.csv", "choice(1).xlsx", "pupils(1)", 'the "A" set'],
    *["2024_01", "1.10", "1e3", "+1", "007", "7", "1.5", "nan", "Inf", "true", "FALSE", "None"],
    *[r"\\server\share\pupils.csv", r"\\?\C:\pupils.csv", r"C:\Users\Zoë\(old)\new.csv"],
]


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Run a command line up to its experiments, and return their configs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HYDRA_FULL_ERROR", "0")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    handler = signal.getsignal(signal.SIGTERM)

    def launched(*arguments, file=None, status=0):
        if file:
            Path("mine/experiment").mkdir(parents=True, exist_ok=True)
            Path("mine/experiment/année.yaml").write_text(f"# @package _global_\n{file}", "utf-8")
            arguments = ("--config-dir", "mine", *arguments, "+experiment=année")
        configs = []
        monkeypatch.setattr(pipeline, "run_experiment", lambda config, **_: configs.append(config))
        monkeypatch.setattr(sys, "argv", ["peersim.run", *arguments])
        assert run.main() == status
        return configs

    yield launched
    signal.signal(signal.SIGTERM, handler)


@pytest.mark.parametrize("name", NAMES)
def test_text_arrives_as_typed_alone_in_a_list_and_in_a_dictionary(name):
    typed = [
        "data=table",
        f"data.students={name}",
        f"output_dir={name}",
        f"data.features=[female,{name}, 语文]",
        f"data.columns={{prior:{name},outcome:期末}}",
        f"+effects.specifications.mine={{terms:[{name}]}}",
    ]

    config = configure(*quote_arguments(typed))

    assert config.data.students == config.output_dir == config.data.columns["prior"] == name
    assert config.data.features == ("female", name, "语文")
    assert config.effects.specifications["mine"].terms == (name,)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("data.sheet=Year 7, autumn", "Year 7, autumn"),
        ("output_dir=D:\\Résultats\\", "D:\\Résultats\\"),
        ("data.sheet=a,,b,", "a,,b,"),
        ("data.sheet=null", None),
        ("data.sheet='null'", "null"),
        ("name=null", "null"),
        ("data.features=[null,true]", ("null", "true")),
        ("data.features=['a,b',é]", ("a,b", "é")),
        ("name=é/${seed}/${oc.env:NO_SUCH_VARIABLE,x}", "é/0/x"),
        ("name=${seed}", "0"),
        ("seed=1_000", 1000),
    ],
)
def test_commas_null_and_interpolation(launch, override, expected):
    [config] = launch(*TABLE, override)

    assert attrgetter(override.partition("=")[0])(config) == expected


@pytest.mark.parametrize(
    "override",
    [
        *["name='pupils (1), é'", r'name="say \"a\""', r"name=pupils\ \(1\)\,a", "name=", "name=7"],
        *[r"model=C:\\a\\b", r"model=C:\my\ a\b", r"model=\\\\server\share", r"model='\\a\b'"],
        *["model=NULL", "model=models:/m-1", "name=a, b", "name=choice(a,'b')", "name=str(1_0)"],
        *[
            "name=range(1,3)",
            "name=sort(a,b,reverse=true)",
            "name=${oc.env:A,b}",
            "~name",
            "~seed=0",
        ],
        *["+experiment=glob(*,exclude=best)", "+experiment=[ga,best]", "data=table,ceps"],
        *["data.features=[a],[a,b]", "data.features=null", "data.categorical=[]", "beta=1.10"],
        *['assign.protect=[rural,"minority=1"]', "+effects.heterogeneity.age={cuts:[1.10]}"],
        *["+effects.specifications.a.terms=[p10:prior]", "effects.full=true", "hydra.verbose=true"],
    ],
)
def test_what_hydra_reads_correctly_is_left_alone(override):
    assert quote_override(override) == override


@pytest.mark.parametrize("sweep", ["{}", "choice({})"])
def test_a_sweep_gives_each_job_its_text(launch, tmp_path, sweep):
    values = sweep.format(r"2024_25,St Mary's (1),St John's,'a,b',\\server\share")

    configs = launch("--multirun", *TABLE, f"data.sheet={values}", "output_dir=1.10")

    sheets = ["2024_25", "St Mary's (1)", "St John's", "a,b", r"\\server\share"]
    assert [config.data.sheet for config in configs] == sheets
    assert configs[1].output_dir == str(tmp_path / "1.10" / "1")


def test_a_comma_sweeps_when_a_file_turns_sweeps_on(launch):
    configs = launch("name=é,1.10", file="hydra: {mode: MULTIRUN}")

    assert [config.name for config in configs] == ["é", "1.10"]


def test_an_entry_may_be_named_after_any_column(launch):
    [config] = launch(
        "+effects.heterogeneity.语文.cuts=[2]",
        "+effects.heterogeneity={2024_25:{},Maths (1.5):{}}",
        file="effects: {heterogeneity: {语文: {cuts: [1], labels: [低, 高]}}}",
    )

    splits = config.effects.heterogeneity
    assert {"2024_25", "Maths (1.5)"} < splits.keys()
    assert (splits["语文"].cuts, splits["语文"].labels) == ((2,), ("低", "高"))


def test_a_tilde_is_the_home_folder(launch, tmp_path):
    [single] = launch("data=table", "data.students=~/a.csv", "model=~/m", file="output_dir: ~/out")
    swept = launch("--multirun", "seed=0,1", "output_dir=~/out")

    home = tmp_path / "home"
    assert single.data.inputs == (home / "a.csv",)
    assert (Path(single.model), Path(single.output_dir)) == (home / "m", home / "out")
    assert Path(swept[1].output_dir) == home / "out" / "1"
    assert not (tmp_path / "~").exists()


def test_all_the_text_that_yaml_would_change_is_refused_at_once(launch, capsys):
    file = """\
data: {sheet: 2024_25, features: [female, 010], columns: {student_id: No}}
output_dir: 1.10
name: 1e3
effects: {heterogeneity: {2025_26: {}}}
"""
    assert launch(*TABLE, file=file, status=2) == []

    message = capsys.readouterr().err
    assert "année.yaml, line 2: YAML reads 2024_25 as 202425. Write it in" in message
    for change in ("010 as 8", "No as False", "1.10 as 1.1", "1e3 as 1000.0", "2025_26 as 202526"):
        assert f"reads {change}." in message


def test_a_sweep_in_a_file_is_refused_where_hydra_would_change_its_text(launch, capsys):
    file = "output_dir: ~/out\nhydra: {mode: MULTIRUN, sweeper: {params: {name: '1.10,a'}}}"

    assert launch(*TABLE, file=file, status=2) == []

    message = capsys.readouterr().err
    assert "Give output_dir=~/out on the command" in message and "name: \"'1.10',a\"" in message


def test_a_file_may_hold_numbers_that_are_quoted_unchanged_or_overridden(launch):
    file = "name: 1.10\nbeta: 1.10\ndata: {sheet: '2024_25', female_code: 2}"

    [config] = launch(*TABLE, "name=a", file=file)

    assert (config.beta, config.data.sheet, config.data.female_code) == (1.1, "2024_25", "2")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("data.studnts=élèves.xlsx", "Did you mean data.students?"),
        ("data.features=语文", "Write 'data.features=[语文]'"),
        ("effects.heterogeneity.语文={}", "write +effects.heterogeneity.语文="),
        ("goal=network,effects", "--multirun"),
    ],
)
def test_a_mistake_beside_such_text_gets_its_usual_message(launch, capsys, override, message):
    launch(override, status=2)

    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name: élèves".encode("cp1252"), "not in UTF-8"),
        (rb'model: "C:\pupils"', 'a.yaml", line 1'),
    ],
)
def test_a_config_file_that_cannot_be_read_gets_a_message(launch, capsys, content, message):
    Path("experiment").mkdir()
    Path("experiment/a.yaml").write_bytes(content)

    launch("--config-dir", ".", "+experiment=a", status=2)

    assert message in capsys.readouterr().err


def test_a_sweep_folder_that_cannot_be_made_gets_a_message(launch, capsys):
    Path("taken").touch()

    launch("--multirun", "seed=0,1", "output_dir=taken", status=2)

    assert "Cannot use taken: " in capsys.readouterr().err


@pytest.mark.parametrize(
    "override", ["tracking.uri={}", "+tracking.uri={}", "tracking.urii={}", "tracking={{uri:{},"]
)
def test_hydra_neither_prints_nor_stores_a_password(launch, capsys, override):
    typed = override.format("https://ann:s3cret(é@127.0.0.1:5000")
    status = 0 if override.startswith("tracking.uri=") else 2

    launch("--multirun", "tracking=server", "seed=0,1", "output_dir=out", typed, status=status)

    stored = [path.read_text("utf-8") for path in Path().rglob("*.yaml")]
    assert "s3cret" not in "".join([*capsys.readouterr(), *stored])


def test_a_run_with_ordinary_names_finishes(launch, tmp_path, capsys):
    pupils = ROOT / "tests/experiment/output_format_1/simulated_pupils.csv"
    table = pd.read_csv(pupils, dtype=str)
    table = table.loc[:, ~table.columns.str.match("self_|friends_|friend_")]
    table.to_excel(tmp_path / "St Mary's 七年级 (1).xlsx", sheet_name="2024_25", index=False)
    names = ["data.students=St Mary's 七年级 (1).xlsx", "data.sheet=2024_25", "output_dir=2024_01"]
    [config] = launch("+experiment=effects", "data=table", *names, "effects.full=false")

    run_experiment(config)

    assert "七年级" in capsys.readouterr().out
    assert (tmp_path / "2024_01" / "report.html").exists()


def test_the_peersim_command_prints_to_an_ascii_output(tmp_path):
    shutil.copy(ROOT / "examples/simulated_roster.csv", tmp_path / "é.csv")

    job = Job(tmp_path, ["peersim", "check", "é.csv"], PYTHONIOENCODING="ascii").finish()

    assert r"\xe9.csv" in job.output


def test_the_advice_about_reading_a_column_can_be_pasted(launch):
    answers = {
        "read_as": {"Né le": "day-first"},
        "missing": ["Maths=99"],
        "prior_levels": ["a b,c"],
    }
    with option_style("hydra"):
        advice = " ".join(option(name, value) for name, value in answers.items())

    (config,) = launch(*TABLE, *shlex.split(advice))

    assert config.data.read_as == {"Né le": "day-first"}
    assert (config.data.missing, config.data.prior_levels) == (("Maths=99",), ("a b", "c"))


def test_the_lottery_is_one_file_or_a_list_of_them(launch):
    (one,) = launch(*TABLE, "data.lottery=2025 (new)/lottery.parquet")
    (several,) = launch(*TABLE, "data.lottery=[2025/lottery.parquet,été 2026.csv]")
    assert one.data.lottery_files == ("2025 (new)/lottery.parquet",)
    assert several.data.lottery_files == ("2025/lottery.parquet", "été 2026.csv")
