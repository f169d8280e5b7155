"""What the page shows about one pupil."""

import numpy as np
import pandas as pd

import peersim
from peersim.web.example import MODEL
from tests.web.example_project import EXAMPLE, with_model


def test_a_pupils_best_moves_and_likely_friends_are_what_the_model_gives(server):
    tab = with_model(server)
    shown, labels = tab.get("pupils/2"), np.array(tab.get("board")["labels"])
    best, pupils = shown["moves"][0], tab.view["year"]["pupils"]

    tab.act("swap", pupil=pupils[2]["id"], other=pupils[best["other"]]["id"])

    assert tab.view["effects"] == best["effects"]
    table = pd.read_csv(EXAMPLE).replace({"yes": 1, "no": 0})
    mates = table.assign(female=table["sex"] == "F")[labels == labels[2]]
    model = peersim.load_model(MODEL)
    utility = model.choosing_utility(mates[list(model.features)].astype(float))
    chances = pd.DataFrame(peersim.friendship(utility), mates.index, mates.index).loc[2].nlargest(3)
    likely = {tie["pupil"]: tie["note"] for tie in shown["ties"] if "note" in tie}
    assert likely == {mate: f"{chance:.0%}" for mate, chance in chances.items()}
