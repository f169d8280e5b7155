"""The simulated year group that one click opens. No pupil in it exists."""

from io import BytesIO
from itertools import product
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from peersim.data.simulator.district import District, simulate
from peersim.school.proposals.draft import Role
from peersim.school.record.classes import name_classes
from peersim.school.record.rules import put_group
from peersim.school.record.schema import GroupRule, Record

MODEL = Path(__file__).with_name("example_model")
"""Trained by examples/make_page_model.py, since the small install cannot train one."""

TITLE = "Simulated example"
FEATURES = ("female", "prior", "hobby_sport", "hobby_arts")
_TREES = "Alder Aspen Birch Cedar Elm Hazel Holly Larch Laurel Maple Olive Rowan Willow Yew"
_BIRDS = "Crane Dove Finch Heron Lark Robin Swift Teal Wren"
_CLASSES = ("Amber", "Coral", "Indigo", "Jade")


def with_choices(record: Record) -> Record:
    record = name_classes(record, dict(zip(record.classes, _CLASSES, strict=True)))
    return put_group(record, rule=GroupRule(kind="spread", columns=("Support",), values=("",)))


def files() -> dict[Role, dict[str, IO[bytes]]]:
    shape = District(
        schools=1, classes_per_school=4, class_size=24, one_class_share=0, answers="names"
    )
    cohort, rng = simulate(shape, seed=1), np.random.default_rng(0)
    pupils = cohort.students
    every_name = [" ".join(parts) for parts in product(_TREES.split(), _BIRDS.split())]
    names = rng.choice(every_name, len(pupils), replace=False)
    yes_or_no = {1: "yes", 0: "no"}
    roster = {
        "Student ID": 101 + np.arange(len(pupils)),
        "Name": names,
        "Sex": pupils["female"].map({1: "F", 0: "M"}),
        "Prior": pupils["prior"].round(2),
        "Old class": "5" + pupils["class_id"].map(dict(zip("1234", "ABCD", strict=True))),
        "Support": np.where(rng.random(len(pupils)) < 0.12, "yes", ""),
        **{hobby: pupils[hobby].map(yes_or_no) for hobby in FEATURES[2:]},
    }
    assert cohort.nominations is not None
    named = pd.DataFrame(names[cohort.nominations], columns=["Your name", "friend"])
    named["place"] = "Friend " + (named.groupby("Your name").cumcount() + 1).astype(str)
    form = named.pivot(index="Your name", columns="place", values="friend").iloc[:, :3]
    pairs = rng.choice(names, (6, 2), replace=False)
    rules = {"rule": ["apart"] * 5 + ["together"], "pupil": pairs[:, 0], "other": pairs[:, 1]}
    return {
        "roster": {"simulated roster.csv": _csv(pd.DataFrame(roster))},
        "friends": {"simulated form.csv": _csv(form.reset_index())},
        "rules": {"simulated rules.csv": _csv(pd.DataFrame(rules))},
        "model": {path.name: BytesIO(path.read_bytes()) for path in sorted(MODEL.iterdir())},
    }


def _csv(table: pd.DataFrame) -> IO[bytes]:
    return BytesIO(table.to_csv(index=False).encode())
