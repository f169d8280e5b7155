import numpy as np
import pytest

from peersim.network import NetworkOptions, split_classes
from peersim.network.splits import resample
from peersim.network.training.fitting import TrainingSet
from peersim.network.training.selection import validation_jobs
from tests.network.builders import district, one_class, with_columns

OPTIONS = NetworkOptions()


def classes_of(cohort):
    return set(zip(cohort.students["school_id"], cohort.students["class_id"], strict=True))


def test_randomised_classes_train_and_the_others_test():
    train, test = split_classes(district(), OPTIONS, 0)
    assert train.in_study.all()
    assert not test.in_study.any()
    assert len(train) + len(test) == len(district())


@pytest.mark.parametrize("share", [0, 1])
def test_without_both_kinds_whole_schools_are_held_out(share):
    train, test = split_classes(district(schools=20, randomized_share=share), OPTIONS, 0)
    assert len(test.schools) == 4
    assert not set(train.schools) & set(test.schools)


def test_with_few_schools_whole_classes_are_held_out():
    cohort = district(schools=2, classes_per_school=5, randomized_share=1)
    train, test = split_classes(cohort, OPTIONS, 0)
    assert (len(train.classes), len(test.classes)) == (8, 2)
    assert not classes_of(train) & classes_of(test)


def test_the_test_comes_from_surveyed_classes_if_the_sorted_ones_were_not_asked():
    cohort = district()
    answers = cohort.students.filter(regex="^friends_").mask(~cohort.students["randomized"])
    _, test = split_classes(with_columns(cohort, **answers), OPTIONS, 0)
    assert test.in_study.all()


def test_a_single_class_has_no_test():
    cohort = one_class(4, [(0, 1)])
    assert split_classes(cohort, OPTIONS, 0) == (cohort, None)


def test_validation_keeps_schools_whole_and_a_small_cohort_uses_every_fold():
    data = TrainingSet.of(district())
    jobs = validation_jobs(data.classes, data.groups, OPTIONS, 0)
    school = np.array([data.cohort.school_codes[rows[0]] for rows in data.cohort.classes])
    assert sorted(at for job in jobs for at in job.validation) == list(range(len(school)))
    for job in jobs:
        assert not set(school[list(job.train)]) & set(school[list(job.validation)])


def test_resampling_draws_whole_schools_with_repeats():
    times = np.bincount(resample(np.repeat(np.arange(30), 2), seed=0), minlength=60)
    np.testing.assert_array_equal(times[::2], times[1::2])
    assert (times.sum(), times.min()) == (60, 0)


def test_a_large_district_is_cut_to_whole_schools_and_says_so():
    cohort = district(schools=40, randomized_share=1)
    whole = split_classes(cohort, OPTIONS, 0)
    cut = split_classes(cohort, NetworkOptions(most_pupils=400), 0)
    for side, sample, most in zip(whole, cut, (400, 80), strict=True):
        assert most / 2 < len(sample) <= most < len(side)
        assert all(len(rows) == len(side.schools[name]) for name, rows in sample.schools.items())
        assert f"used {len(sample):,} of the {len(side):,} pupils" in sample.notes[-1]
        assert side.notes == cohort.notes
