"""`+experiment=place` on one Ray: what it writes, and what running it again may change."""

import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest

import peersim
from peersim.errors import InputError
from peersim.experiment.cluster.session import ClusterOptions, ray_session
from peersim.experiment.pipeline import run_experiment
from peersim.importing.options import ReadingOptions
from peersim.school.district.collect import collect_years
from peersim.web.projects import Projects
from peersim.web.saved.store import Store
from tests.experiment.jobs import configure, tracked_runs
from tests.experiment.place.district import QUICK, all_text, edit, intake, read, wishes

SCHOOLS = ["../Oak", "CON", "elm", "ELM", "a/b", "a_b"]


@pytest.fixture(scope="module", autouse=True)
def one_cpu():
    with ray_session(ClusterOptions(address="local", cpus=1)):
        yield


def place(home, *overrides):
    files = {"data.students": "roster", "place.classes": "classes", "place.rules": "rules"}
    files |= {"place.friends": "friends"}
    given = [f"{key}='{home / name}.csv'" for key, name in files.items()]
    given += [f"output_dir='{home}/out'", f"tracking.uri=sqlite:///{home}/mlflow.db"]
    given += ["data=table", "place.lottery=3", "place.at_most=['support=yes:1']", *QUICK]
    given += ["+place.aliases.Nickname=P0x0002", *overrides]
    run_experiment(configure("+experiment=place", *given), overrides=given)
    return read(home / "out" / "schools.csv").set_index("school_id")


@pytest.fixture(scope="module")
def placed(tmp_path_factory):
    """Twelve pupils a school. The last school's rule names nobody, so it is not placed."""
    home, roster = tmp_path_factory.mktemp("district"), intake(SCHOOLS, 12)
    roster["support"] = ["yes"] * 2 + ["no"] * 70
    roster["Keep apart from"] = ["P0x0030; P0x0005"] + [""] * 71
    roster.to_csv(home / "roster.csv", index=False)
    crossing = pd.DataFrame({"student_id": ["P0x0001"], "friend_id": ["P0x0040"]})
    pd.concat([wishes(roster), crossing]).to_csv(home / "friends.csv", index=False)
    rules = ["rule,student_id,other", "together,P0x0003,Nickname", "apart,P0x0013,P0x0050"]
    rules += ["pin,P0x0014,Red", "apart,Q1,Q2", "apart,P0x0060,P9x9999"]
    (home / "rules.csv").write_text("\n".join(rules))
    classes = ["2", "Red;Blue", "3", "2", "2", "2"]
    table = pd.DataFrame({"school_id": SCHOOLS, "classes": classes})
    table.to_csv(home / "classes.csv", index=False)
    place(home)
    return home


@pytest.fixture
def home(placed, tmp_path):
    return shutil.copytree(placed, tmp_path / "home", ignore=shutil.ignore_patterns("ml*"))


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def report(home):
    return (home / "out" / "report.html").read_text()


def lottery(home):
    return pd.read_parquet(home / "out" / "lottery.parquet")


def test_no_workbook_holds_a_pupil_of_another_school_whatever_the_schools_are_called(placed):
    roster, schools = read(placed / "roster.csv"), read(placed / "out" / "schools.csv")
    workbooks = schools[schools["placed"] == "True"].set_index("school_id")["workbook"]

    assert len({path.name.casefold() for path in (placed / "out" / "schools").iterdir()}) == 5
    for school, workbook in workbooks.items():
        text = all_text(placed / "out" / workbook)
        found = roster[[pupil in text for pupil in roster["student_id"]]]
        assert found["school_id"].tolist() == [school] * 12
        assert ("Nickname" in text) <= (school == "../Oak")


def test_every_list_keeps_every_hard_rule_and_draw_0_is_in_the_workbooks(placed):
    lists = lottery(placed).pivot(index="draw", columns="student_id", values="class")
    drawn = read(placed / "out" / "assignments.csv").set_index("student_id")["class"]
    scored = peersim.score_classes(placed / "out" / "schools" / "CON_.xlsx").pupils

    assert lists.shape == (3, 60)
    assert (lists["P0x0003"] == lists["P0x0002"]).all() and (lists["P0x0014"] == "Red").all()
    assert (lists["P0x0000"] != lists["P0x0005"]).all()
    assert (lists["P0x0000"] != lists["P0x0001"]).all()
    assert drawn.to_dict() == lists.loc[0].to_dict()
    assert scored["class"].tolist() == drawn[scored["student_id"]].tolist()


def test_a_workbook_opens_in_the_page_with_its_classes(placed, tmp_path):
    projects, out = Projects(Store(tmp_path)), placed / "out"
    with (out / "schools" / "CON_.xlsx").open("rb") as workbook:
        name = projects.start({"CON_.xlsx": workbook})["id"]
    projects.act(name, None, "accept", {})
    (tmp_path / "again.xlsx").write_bytes(projects.workbook(name, None))
    shown = peersim.score_classes(tmp_path / "again.xlsx").pupils
    drawn = read(out / "assignments.csv").query("school_id == 'CON'")

    assert projects.open(name)[0].drawn_from == 3
    assert shown[["student_id", "class"]].values.tolist() == drawn.iloc[:, 1:].values.tolist()


def test_requests_across_schools_or_about_nobody_are_listed(placed):
    unused = read(placed / "out" / "unused_requests.csv")
    page = (placed / "out" / "report.html").read_text()

    assert set(unused[["school_id", "rule", "names"]].itertuples(index=False)) == {
        ("", "apart", "Q1; Q2"),
        ("../Oak", "apart", "P0x0030"),
        ("../Oak", "wish", "P0x0040"),
        ("CON", "apart", "P0x0050"),
    }
    assert "3 requests about a pupil of another school" in page and "rules.csv, row 5" in page


def test_no_pupil_reaches_mlflow_unless_that_is_asked_for(placed, home):
    def tracked(folder):
        with sqlite3.connect(folder / "mlflow.db") as store:
            text = "".join(store.iterdump())
        files = Path(tracked_runs(folder)[-1].info.artifact_uri.removeprefix("file://")).rglob("*")
        return text, {p.name: p.read_bytes().decode(errors="ignore") for p in files if p.is_file()}

    database, files = tracked(placed)
    place(home, "tracking.pupil_rows=true")

    assert "place/wishes_met" in database and "place_schools.csv" in files
    for text in (database, *files.values()):
        assert not any(mark in text for mark in ("P0x", "P9x", "Nickname"))
    assert "P0x0000" in tracked(home)[1]["assignments.csv"]


def test_a_school_is_listed_with_its_question_and_only_it_is_placed_once_mended(placed, home):
    before = read(placed / "out" / "schools.csv").set_index("school_id")
    edit(workbook := home / "out" / "schools" / "CON_.xlsx", move={"P0x0014": "Blue"})
    edited = workbook.read_bytes()
    replace_in(home / "rules.csv", "P9x9999", "P0x0061")
    replace_in(home / "rules.csv", "other\n", "other\napart,P0x0062,P0x0063\n")
    after = place(home)

    assert 'rules.csv, row 6, column "other": "P9x9999"' in before.at["a_b", "question"]
    assert "place.skip_unknown=true" in before.at["a_b", "question"]
    assert set(after["placed"]) == {"True"} and not after["attention"].str.contains("chang").any()
    assert tracked_runs(home)[-1].data.metrics["place/schools_placed_now"] == 1
    assert (
        lottery(home).query("school_id != 'a_b'").values.tolist() == lottery(placed).values.tolist()
    )
    assert workbook.read_bytes() == edited


@pytest.mark.parametrize("change", ["seed=1", "place.lottery=4"])
def test_another_seed_or_number_of_lists_is_refused(home, change):
    with pytest.raises(InputError, match=f"{change.partition('=')[0]} was . and is now"):
        place(home, change)


def test_a_finished_school_whose_input_changes_is_drawn_again_only_on_request(placed, home):
    replace_in(home / "rules.csv", "P0x0014,Red", "P0x0014,Blue")
    replace_in(home / "rules.csv", "P9x9999", "P0x0061")
    kept, lists = place(home), lottery(home)
    again = [place(home, "place.redraw=[CON,elm]") for _ in range(2)][-1]

    assert "input has changed" in kept.at["CON", "attention"]
    assert set(lists.query("student_id == 'P0x0014'")["class"]) == {"Red"}
    assert set(lottery(home).query("student_id == 'P0x0014'")["class"]) == {"Blue"}
    assert again.loc[["CON", "elm"], "times_drawn"].tolist() == ["2", "1"]
    assert "drawn 2 times" in again.at["CON", "attention"]
    old = (placed / "out" / "schools" / "CON_.xlsx").read_bytes()
    assert (home / "out" / "replaced" / "CON_-1.xlsx").read_bytes() == old
    assert "was not drawn again" in report(home)


def test_a_school_whose_name_is_corrected_gets_no_second_draw(placed, home):
    for name in ("roster.csv", "classes.csv"):
        replace_in(home / name, "a/b,", "Ash,")
    after = place(home)

    assert 'already had their lot drawn under the name "a/b"' in after.at["Ash", "question"]
    assert lottery(home).equals(lottery(placed))


def test_the_report_names_who_came_and_went_since_the_draw(home):
    replace_in(home / "roster.csv", "P0x0047,ELM", "P0x0047,elm")
    after = place(home, "place.sex_tolerance=0.5")

    assert 'Add "P0x0047" to its workbook' in after.at["elm", "warnings"]
    assert '"P0x0047" is now in "elm"' in after.at["ELM", "warnings"]
    assert "P0x0047" in report(home) and "which have since changed" in report(home)
    assert "since the draw" not in after.at["CON", "warnings"]
    kept = [path.read_text() for path in home.glob("out/stages/place/*/config.yaml")]
    assert kept and not any("sex_tolerance: 0.5" in text for text in kept)


def collected(*folders):
    """With an outcome for every pupil whom each folder's roster has."""
    results = [folder.parent / "results.csv" for folder in folders]
    for path in results:
        read(path.with_name("roster.csv"))[["student_id"]].assign(outcome=1).to_csv(
            path, index=False
        )
    return collect_years(folders, results, ReadingOptions())


def test_collect_doubts_workbooks_that_may_not_be_the_schools_own(home):
    schools = home / "out" / "schools"
    drawn = read(home / "out" / "assignments.csv").query("school_id == 'CON'")
    red, blue = (drawn["student_id"][drawn["class"] == name].tolist() for name in ("Red", "Blue"))
    edit(
        schools / "CON_.xlsx", move=dict.fromkeys(red[:3], "Blue") | dict.fromkeys(blue[:2], "Red")
    )
    shutil.copy(schools / "CON_.xlsx", schools / "CON_ (1).xlsx")
    notes = "\n".join(collected(home / "out").notes)

    assert 'Over a third of the pupils changed class in "CON".' in notes
    assert 'Nobody moved, left or arrived in "../Oak", "ELM", "a/b", "elm".' in notes
    assert 'Not read: "CON_ (1).xlsx".' in notes


def test_collect_pools_years_and_a_study_takes_each_years_files(home, tmp_path):
    (earlier := tmp_path / "earlier").mkdir()
    (roster := intake(["CON"], 12, seed=5)).assign(support="yes").to_csv(
        earlier / "roster.csv", index=False
    )
    wishes(roster).to_csv(earlier / "friends.csv", index=False)
    (earlier / "classes.csv").write_text("school_id,classes\nCON,2\n")
    place(earlier, "place.rules=null", "place.at_most=[]", "~place.aliases.Nickname")
    folders = [(earlier / "out").rename(earlier / "2024"), home / "out"]
    collected(*folders).students.to_csv(table := tmp_path / "pupils.csv", index=False)
    lists, ties = (
        [str(f / name) for f in folders] for name in ("lottery.parquet", "previous_ties.csv")
    )
    cohort = peersim.load_cohort(
        peersim.DataOptions(source="table", students=str(table), lottery=lists, previous_ties=ties)
    )

    assert cohort.students["cohort"].value_counts().to_dict() == {"out": 60, "2024": 12}
    assert set(cohort.previous_ties["student_id"]) == set(cohort.students["student_id"])
    with pytest.raises(InputError, match="in more than one intake"):
        collected(home / "out", shutil.copytree(home / "out", home / "again"))


def test_a_workbook_whose_draw_is_no_longer_on_record_is_not_replaced(home):
    shutil.rmtree(home / "out" / "stages" / "place")

    with pytest.raises(InputError, match="no record of a draw"):
        place(home)


def test_a_group_that_no_school_has_is_refused_before_any_draw(home):
    with pytest.raises(InputError, match=r"In every school.*support=yse"):
        place(home, "place.at_most=['support=yse:1']")


def test_a_stored_draw_of_format_1_is_kept(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "home")
    given = [f"data.students='{home}/roster.csv'", f"output_dir='{home}/out'", "place.classes=2"]
    given += [f"tracking.uri=sqlite:///{home}/mlflow.db", "place.lottery=3", *QUICK]
    run_experiment(configure("+experiment=place", "data=table", *given))
    [stored] = home.glob("out/stages/place/*/lottery.parquet")

    assert "changed" not in read(home / "out" / "schools.csv").at[0, "attention"]
    assert lottery(home).equals(pd.read_parquet(stored))
    assert tracked_runs(home)[-1].data.metrics["place/schools_placed_now"] == 0
    assert len(peersim.score_classes(home / "out" / "schools" / "Oak.xlsx").pupils) == 8


def test_other_experiments_send_an_intake_or_rules_to_place(placed):
    with pytest.raises(InputError, match=r"place\.rules belongs to \+experiment=place"):
        configure("+experiment=best", "place.rules=rules.csv")
    with pytest.raises(InputError, match=r"run \+experiment=place"):
        run_experiment(configure("data=table", f"data.students='{placed}/roster.csv'"))
