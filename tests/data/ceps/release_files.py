"""Writes simulated pupils as Stata files in the layout of the CEPS release."""

import statistics

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.data.simulator.district import CONTROLS, District, simulate
from peersim.data.survey import answer_probabilities

QUESTIONS = (
    "good_marks", "studies_hard", "expects_college", "skips_class", "punished", "fights",
    "smokes_or_drinks", "net_bars", "romance",
)  # fmt: skip
TRAITS = ("rural", "local", "minority", "father_education", "mother_education", "persistence")
EXTRAS = (*(f"difficulty_{k}" for k in (1, 2, 3)), *(f"hobby_{k}" for k in range(8)))
FILLS = {"female": 0, "rural": 1, "minority": 0, "father_education": 3, "mother_education": 3}
LEAVERS, MOVERS, UNANSWERED = 7, 5, 9

# Stata 13 files hold bytes, and pandas writes them as Latin-1.
GBK_LABEL = "性别：男或女".encode("gbk").decode("latin1")


def write_release(folder, cohort=None, *, seed=0, fills=True):
    """Write the six files, and return the cohort that a loader must recover from them.

    `cohort` is a simulated one with three-level answers. Its values are coarsened to what the
    survey can hold, and some are blanked. The files also hold pupils who must be left out.
    """
    rng = np.random.default_rng(seed)
    cohort = cohort or simulate(District(schools=14, class_size=20), seed=seed)
    truth = _with_survey_ids(cohort, rng)
    first = _wave_one(truth, rng)
    second = _wave_two(truth, first, rng)
    parents = pd.DataFrame(
        {
            "ids": first["ids"],
            "w2be08": truth["father_education"],
            "w2be17": truth["mother_education"],
        }
    )
    classes = first[["clsids", "schids"]].join(truth).drop_duplicates("clsids")
    first, second, sorting = _add_outsiders(first, second, classes)
    files = {
        "w1student": first,
        "w2student": second.sample(frac=1, random_state=seed),
        "w2parent": parents.dropna(subset=["w2be08", "w2be17"], how="all"),
        "w1teacher": sorting,
        "w2teacher": _teachers(classes),
        "w1principal": _principals(first),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in files.items():
        write_stata(folder / f"ceps{name}EN.dta", frame)
    if fills:
        truth = truth.fillna(FILLS | {"outcome": truth["outcome"].median()})
    features = ("female", "prior", "age", *TRAITS, *EXTRAS)
    return Cohort(
        truth, features=features, controls=CONTROLS, source="CEPS layout, simulated pupils"
    )


def write_stata(path, frame):
    frame.to_stata(
        path,
        version=117,
        write_index=False,
        data_label=GBK_LABEL,
        variable_labels=dict.fromkeys(frame, GBK_LABEL),
        value_labels={
            name: {1: GBK_LABEL[:4], 2: GBK_LABEL} for name in ("a01", "hra05") if name in frame
        },
    )


def _with_survey_ids(cohort, rng):
    truth = cohort.students.drop(columns=["hobby_sport", "hobby_arts"]).assign(
        student_id=np.arange(len(cohort)) + 1,
        school_id=cohort.school_codes + 1,
        class_id=cohort.class_codes + 1,
    )
    for name in (*FILLS, "local", "age", "outcome"):
        truth.loc[rng.choice(len(truth), 4, replace=False), name] = np.nan
    # These two parents sent no questionnaire, and this class's homeroom teacher did not either.
    truth.loc[[3, 4], ["father_education", "mother_education"]] = np.nan
    truth.loc[truth["class_id"] == 2, ["teacher_female", "teacher_experience"]] = np.nan
    return truth.assign(self_female=truth["female"], self_local=truth["local"])


def _code(flag, ones, zeros, rng):
    codes = np.where(flag == 1, rng.choice(ones, len(flag)), rng.choice(zeros, len(flag)))
    return np.where(flag.isna(), np.nan, codes)


def _wave_one(truth, rng):
    """The file of wave 1. Columns of `truth` that the survey coarsens are replaced."""
    born = 12 * 2014 + 9 - truth["age"]
    first = {
        "ids": truth["student_id"],
        "clsids": truth["class_id"],
        "schids": truth["school_id"],
        "a01": truth["female"] + 1,
        "a02a": born // 12,
        "a02b": born % 12 + 1,
        "a03": _code(truth["minority"], range(2, 9), [1], rng),
        "a05": 2 - truth["local"],
        "a06": _code(truth["rural"], [1], [2, 3, 4], rng),
    }
    noise = rng.normal(0, 0.5, (3, len(truth)))
    effort = np.clip(np.round(3 + truth["persistence"].to_numpy() + noise), 1, 5)
    total = effort.sum(axis=0)
    truth["persistence"] = (total - statistics.mean(total)) / statistics.stdev(total)
    first |= {f"a120{k + 1}": effort[k] for k in range(3)}
    for k in (1, 2, 3):
        first[f"c100{k}"] = truth[f"difficulty_{k}"] = rng.integers(1, 5, len(truth)).astype(float)
    for k in range(8):
        first[f"b200{k}"] = truth[f"hobby_{k}"] = rng.integers(0, 2, len(truth)).astype(float)
    return pd.DataFrame(first)


def _wave_two(truth, first, rng):
    size = rng.integers(30, 70, len(truth))
    rank = np.ceil((1 - truth["prior"]) * size)
    truth["prior"] = 1 - rank / size
    rank[[5, 6, 7]] = 0, size[6] + 1, np.nan
    truth.loc[[5, 6, 7], "prior"] = np.nan
    first["c08"] = rank
    second = {
        "ids": first["ids"],
        "w2clsids": first["clsids"],
        "w2status": 1,
        "w2b01": size,
        "w2cog3pl": truth["outcome"],
        "w2d09": rng.integers(0, 99, len(truth)),
    }
    second |= _own_answers(truth, rng) | _friend_rows(truth, rng)
    second |= {f"w2d110{k + 1}": truth[f"friends_{name}"] for k, name in enumerate(QUESTIONS)}
    return pd.DataFrame(second)


def _own_answers(truth, rng):
    count = len(truth)
    marks = np.round(70 + 20 * truth["self_good_marks"].to_numpy() + rng.normal(0, 5, (3, count)))
    totals, classes = marks.sum(axis=0), truth["class_id"].to_numpy()
    medians = {group: statistics.median(totals[classes == group]) for group in set(classes)}
    truth["self_good_marks"] = (totals > [medians[group] for group in classes]).astype(float)
    effort = rng.integers(1, 3, (3, count)) + 2 * truth["self_studies_hard"].to_numpy()
    totals = effort.sum(axis=0)
    truth["self_studies_hard"] = (totals > statistics.median(totals)).astype(float)
    truth["self_romance"] = (rng.random(count) < 0.1).astype(float)
    truth["friends_romance"] = np.where(
        truth["n_friends"] > 0, 1 + (rng.random(count) < 0.3), np.nan
    )
    which = rng.random(count) < 0.5
    frequencies = {
        "w2d0207": "skips_class",
        "w2d0203": "fights",
        "w2d0209": "smokes_or_drinks",
        "w2d0210": "net_bars",
    }
    return {
        **dict(zip(("w2chn", "w2mat", "w2eng"), marks, strict=True)),
        **{f"w2c240{k + 1}": effort[k] for k in range(3)},
        **{
            code: _code(truth[f"self_{name}"], [2, 3, 4, 5], [1], rng)
            for code, name in frequencies.items()
        },
        "w2b18": _code(truth["self_expects_college"], [6, 7, 8, 9], [1, 2, 3, 4, 5, 10], rng),
        "w2b0602": _code(truth["self_punished"] * which, [3, 4], [1, 2], rng),
        "w2b0604": _code(truth["self_punished"] * ~which, [3, 4], [1, 2], rng),
        "w2d05": 2 - truth["self_romance"],
    }


def _friend_rows(truth, rng):
    """Five friends' rows. A skipped answer leaves the first friend's cell empty."""
    friends, table, rows = truth["n_friends"].to_numpy(int), answer_probabilities(), {}
    for trait, letter, yes, no in (("female", "b", 2, 1), ("local", "c", 1, 2)):
        level = truth.pop(f"friends_{trait}")
        fits = table[friends, :, level.fillna(1).to_numpy(int) - 1]
        count = np.argmax(fits * rng.random(fits.shape), axis=1)
        truth[f"n_friends_{trait}"] = np.where(level.isna(), np.nan, count)
        for k in range(5):
            blank = (k >= friends) | (level.isna() & (k == 0))
            rows[f"w2d10{letter}0{k + 1}"] = np.where(blank, np.nan, np.where(k < count, yes, no))
    for k in range(5):
        rows[f"w2d10d0{k + 1}"] = np.where(k < friends, 1, np.nan)
        rows[f"w2d10e0{k + 1}"] = np.where(k < friends, 2 if k == 4 else 1, np.nan)
    return rows


def _add_outsiders(first, second, classes):
    """Pupils who left, who changed class, and a class whose teacher skipped the question."""
    count = LEAVERS + MOVERS + UNANSWERED
    ids = np.arange(count) + len(first) + 1
    groups = [1] * (LEAVERS + MOVERS) + [9999] * UNANSWERED
    later = [1] * LEAVERS + [2] * MOVERS + [9999] * UNANSWERED
    status = [2] * LEAVERS + [1] * (MOVERS + UNANSWERED)
    early = first.iloc[[0] * count].assign(ids=ids, clsids=groups)
    late = second.iloc[[0] * count].assign(ids=ids, w2clsids=later, w2status=status)
    newcomer = second.iloc[[0]].assign(ids=ids[-1] + 1, w2status=3)
    sorting = pd.DataFrame(
        {"clsids": [*classes["clsids"], 9999], "hra05": [*(classes["randomized"] + 1), np.nan]}
    )
    # Two of the leavers have no row at all in wave 2.
    return pd.concat([early, first]), pd.concat([second, late.iloc[2:], newcomer]), sorting


def _teachers(classes):
    homeroom = pd.DataFrame(
        {
            "w2clsids": classes["clsids"],
            "w2tchhr": 1,
            "w2tchc01": classes["teacher_female"] + 1,
            "w2tchc08": classes["teacher_experience"],
        }
    )
    others = [homeroom.assign(w2tchhr=0, w2tchc01=sex, w2tchc08=50) for sex in (1, 2)]
    return pd.concat([others[0], homeroom.dropna(), others[1]])


def _principals(first):
    """Schools 1 and 3 fail the stricter rule, each on one of its questions."""
    schools = first["schids"].unique()
    return pd.DataFrame(
        {"schids": schools, "ple1503": 1 * (schools != 1), "ple16": 2 - (schools == 3)}
    )
