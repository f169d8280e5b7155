"""A district's year, through the commands of its guide."""

import re
import shlex
import sys

import numpy as np
import pandas as pd

import peersim
from tests.experiment.jobs import FEW_DRAWS, ROOT, Job, tracked_runs
from tests.experiment.place.district import QUICK, edit, intake, read, wishes

SCHOOLS = [f"School {number}" for number in range(8)]
BETA = 3.0


def documented(folder, marker, *more):
    """Start the guide's one command that holds `marker`."""
    guide = (ROOT / "docs" / "districts.md").read_text().replace("\\\n", "")
    [line] = re.findall(rf"(?m)^(?:python -m )?peersim.*{re.escape(marker)}.*$", guide)
    program, *arguments = shlex.split(line)
    start = [] if program == "python" else ["-m", "peersim"]
    return Job(folder, [sys.executable, *start, *arguments, *more])


def write_intake(folder, year, seed):
    roster = intake(SCHOOLS, 36, seed)
    roster.to_excel(folder / f"intake-{year}.xlsx", index=False)
    (friends := wishes(roster, seed=seed)).to_csv(folder / "friends.csv", index=False)
    pd.DataFrame({"school_id": SCHOOLS, "classes": 3}).to_csv(folder / "classes.csv", index=False)
    (folder / "rules.csv").write_text(f"rule,student_id,other\napart,P{seed}x0000,P{seed}x0001\n")
    return roster.set_index("student_id"), friends


def outcomes(roster, friends, classes):
    """Own prior, and β times that of the classmates, who count more if named or of one's sex."""
    roster = roster.loc[classes.index]
    named = pd.crosstab(friends["student_id"], friends["friend_id"])
    named = named.reindex(index=roster.index, columns=roster.index, fill_value=0).to_numpy()
    room, sex = (column.to_numpy(str) for column in (roster["school_id"] + classes, roster["sex"]))
    weights = np.exp(3 * (sex[:, None] == sex) + 1.4 * named + 0.6 * named.T) * (
        room[:, None] == room
    )
    np.fill_diagonal(weights, 0)
    exposure = weights @ roster["prior"].to_numpy() / weights.sum(axis=1)
    noise = np.random.default_rng(0).normal(0, 0.1, len(roster))
    return (roster["prior"] + BETA * exposure + noise).rename("outcome")


def test_a_district_places_edits_collects_estimates_and_places_again(tmp_path):
    roster, friends = write_intake(tmp_path, 2025, seed=1)
    out, command = tmp_path / "placed-2025", (tmp_path, "output_dir=placed-2025", *QUICK)
    killed = documented(*command)
    killed.wait_for(lambda: len(list(out.glob("schools/S*.xlsx"))) >= 2)
    killed.kill_all()
    handed_out = {path: path.read_bytes() for path in out.glob("schools/S*.xlsx")}
    documented(*command).finish()

    assert 0 < tracked_runs(tmp_path)[-1].data.metrics["place/schools_placed_now"] <= 6
    assert all(path.read_bytes() == content for path, content in handed_out.items())

    classes = read(out / "assignments.csv").set_index("student_id")["class"]
    moved = {pupil: str(int(classes[pupil]) % 3 + 1) for pupil in ("P1x0004", "P1x0005")}
    late = {"student_id": "late", "sex": "F", "prior": 0.5, "class": 1}
    edit(out / "schools" / "School 0.xlsx", move=moved, remove=["P1x0006"], add=late)
    classes = pd.Series({**classes.drop("P1x0006"), **moved}).rename_axis("student_id")
    results = outcomes(roster, friends, classes).reset_index()
    results.loc[len(results)] = ["late", 2.0]
    results.to_excel(tmp_path / "results.xlsx", index=False)
    said = documented(tmp_path, "collect").finish().output
    table = read(tmp_path / "pupils-2025.csv").set_index("student_id")

    assert "than the one drawn: 2 pupils" in said
    assert table["class_id"].to_dict() == {**classes, "P1x0006": "", "late": "1"}

    said = documented(tmp_path, "output_dir=study-2025", *FEW_DRAWS).finish().output
    effect = peersim.load_model(tmp_path / "study-2025" / "model").effect
    estimates = pd.read_csv(tmp_path / "study-2025" / "estimates.csv")
    within = estimates.query("spec == 'within_class' and term == 'peer'").iloc[0]

    assert "previous friendships lie within a class" not in said
    assert "(quote this)" in said and "the paper's own columns" not in said
    assert effect.beta == within["estimate"] and effect.reason_against is None
    assert abs(within["estimate"] - BETA) < 4 * within["std_error"] < BETA / 2

    write_intake(tmp_path, 2026, seed=2)
    documented(tmp_path, "output_dir=placed-2026", *QUICK, "place.lottery=2").finish()
    schools = pd.read_csv(tmp_path / "placed-2026" / "schools.csv")

    assert schools["placed"].all() and schools["rules_broken"].sum() == 0
    assert schools["gain"].mean() > 0
    assert "The model predicts a gain" in (tmp_path / "placed-2026" / "report.html").read_text()
