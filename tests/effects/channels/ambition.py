"""Simulated schools whose ambitious pupils wish for strong friends, and do better anyway."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim import Cohort, Rules, SearchOptions
from peersim.assign import balanced_lists
from peersim.data.friendship import draw_friends, exposure_in_classes

WISHES, NOISE_SD, CLASS_SD, AMBITION = 3, 0.57, 0.16, 0.3


@dataclass
class School:
    """A wish makes a friendship likelier. Ambition is recorded nowhere."""

    pupils: pd.DataFrame
    wishes: np.ndarray
    utility: np.ndarray
    classes: int

    @classmethod
    def draw(cls, seed, size=120, classes=4):
        rng = np.random.default_rng([seed, 28])
        female, prior, ambition = rng.integers(0, 2, size), rng.random(size), rng.normal(size=size)
        utility = 3.0 * (female[:, None] == female) - abs(prior[:, None] - prior)
        wishes = draw_friends(utility + 2 * ambition[:, None] * prior, WISHES, rng)
        utility[np.arange(size)[:, None], wishes] += 2
        pupils = pd.DataFrame({"female": 1.0 * female, "prior": prior, "ambition": ambition})
        return cls(pupils, wishes, utility, classes)

    def good_lists(self, count, effort=1.0):
        """(pupils, count) from the search that `peersim assign` runs without a model."""
        wished = [(pupil, int(f)) for pupil, friends in enumerate(self.wishes) for f in friends]
        return np.column_stack(
            [
                balanced_lists(
                    self.pupils["prior"].to_numpy(),
                    classes=self.classes,
                    female=self.pupils["female"].to_numpy(),
                    rules=Rules(wish=wished),
                    seed=seed,
                    search=SearchOptions(effort=effort, threads=1),
                )
                for seed in range(count)
            ]
        )

    def wishes_met(self, lists):
        return (lists[self.wishes] == lists[:, None]).any(axis=1).mean()


def study(schools, lists, beta, rng):
    """Draw one of each school's `lists`, and the outcomes. Returns the cohort and its network."""
    lists = [rng.permutation(own, axis=1) for own in lists]
    frames = []
    for number, (school, own) in enumerate(zip(schools, lists, strict=True)):
        pupils, labels = school.pupils, own[:, 0]
        exposure = exposure_in_classes(school.utility, pupils["prior"].to_numpy(), labels)
        noise = rng.normal(0, NOISE_SD, len(pupils)) + rng.normal(0, CLASS_SD, len(pupils))[labels]
        outcome = beta * exposure + 0.4 * pupils["prior"] + AMBITION * pupils["ambition"] + noise
        frames.append(pupils.assign(school_id=number, class_id=labels, outcome=outcome))
    students = pd.concat(frames).drop(columns="ambition").rename_axis("seat").reset_index()
    seat, school_of = students.pop("seat").to_numpy(), students["school_id"].to_numpy()

    def utility(rows):
        return schools[school_of[rows[0]]].utility[np.ix_(seat[rows], seat[rows])]

    return Cohort(students.assign(student_id=students.index), lottery=np.vstack(lists)), utility
