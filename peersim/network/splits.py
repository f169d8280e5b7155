"""Which classes train, validate and test. Classes are never cut, and schools only when few."""

from dataclasses import replace

import numpy as np

from peersim.arrays import BoolArray, IntArray
from peersim.data.cohort import Cohort
from peersim.errors import InputError
from peersim.network.classrooms import informative_classes
from peersim.network.options import NetworkOptions
from peersim.seeds import derive_seed

_ENOUGH_SCHOOLS = 10


def split_classes(
    cohort: Cohort, options: NetworkOptions, seed: int
) -> tuple[Cohort, Cohort | None]:
    """The training classes and the test classes; no test if only one class has friendship data.

    The randomised classes train and the others test. Where that leaves a side without friendship
    data, `options.test_share` of the schools, or of the classes if schools are few, is held out.
    A side that is larger than `options.most_pupils` allows is cut to a sample of its schools.
    """
    codes = require_friendships(cohort)
    tested = ~cohort.in_study
    if len(set(tested[np.isin(cohort.class_codes, codes)])) < 2:
        if len(codes) == 1:
            return cohort, None
        groups = independent_groups(cohort, codes)
        count = int(groups.max()) + 1
        held = np.clip(round(options.test_share * count), 1, count - 1)
        order = np.random.default_rng(derive_seed(seed, "test classes")).permutation(count)
        tested = np.isin(cohort.class_codes, codes[order[groups] < held])
    rng = np.random.default_rng(derive_seed(seed, "sampled schools"))
    train = _sample(cohort, ~tested, codes, options.most_pupils, rng, "Training")
    return train, _sample(cohort, tested, codes, options.most_pupils // 5, rng, "The test")


def _sample(
    cohort: Cohort, side: BoolArray, codes: IntArray, most: int, rng: np.random.Generator, use: str
) -> Cohort:
    """The side, or as many of its schools with friendship data as fit, and at least one."""
    if side.sum() <= most:
        return cohort.subset(side)
    schools = cohort.school_codes
    order = rng.permutation(np.unique(schools[side & np.isin(cohort.class_codes, codes)]))
    fitting = np.searchsorted(np.bincount(schools[side])[order].cumsum(), most, side="right")
    sample = cohort.subset(side & np.isin(schools, order[: max(fitting, 1)]))
    note = (
        f"{use} used {len(sample):,} of the {side.sum():,} pupils that it could have, in schools "
        "drawn at random. To use more, raise network.most_pupils."
    )
    return replace(sample, notes=(*sample.notes, note))


def require_friendships(cohort: Cohort) -> IntArray:
    """The positions of the classes that step 1 can learn from; an error if there is none."""
    codes = informative_classes(cohort)
    if not len(codes):
        raise InputError(
            "Step 1 has no friendships to learn from: no class of three or more has a nomination "
            "of a classmate or an answer about friends. Give data.nominations=FILE, pairs of "
            "columns self_NAME and friends_NAME, or a trained model=DIR."
        )
    return codes


def independent_groups(cohort: Cohort, codes: IntArray) -> IntArray:
    """For the classes in `codes`, a number from 0 for each school, or each class if few."""
    schools = cohort.school_codes[[cohort.classes[code][0] for code in codes]]
    ids, groups = np.unique(schools, return_inverse=True)
    return groups if len(ids) >= _ENOUGH_SCHOOLS else np.arange(len(codes))


def assign_folds(groups: IntArray, folds: int, seed: int) -> IntArray:
    """Each class's fold, with a group's classes together. There are no more folds than groups."""
    order = np.random.default_rng(derive_seed(seed, "folds")).permutation(groups.max() + 1)
    return order[groups] % folds


def resample(groups: IntArray, seed: int) -> IntArray:
    """The positions of the classes in a bootstrap sample of the groups, with repeats."""
    count = groups.max() + 1
    times = np.bincount(np.random.default_rng(seed).integers(count, size=count), minlength=count)
    return np.repeat(np.arange(len(groups)), times[groups])
