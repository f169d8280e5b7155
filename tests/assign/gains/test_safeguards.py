import numpy as np
import pytest

from peersim.assign import Safeguards, SearchOptions, optimize, random_exposure, random_labels
from tests.assign.schools import feasible_labels, make_school


def run(school, **terms):
    return optimize(school.utility, school.prior, female=school.female, **terms)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("quantile", [0.7, 1.0])
def test_best_finds_the_enumerated_optimum_above_a_floor(seed, quantile):
    school = make_school(12, seed)
    exposure = random_exposure(school.utility, school.prior, feasible_labels(12, 2, school.female))
    floor = np.quantile(exposure.min(axis=1), quantile) - 1e-9
    found = run(school, classes=2, safeguards=Safeguards(floor=floor))
    assert found.unmet_safeguards == ()
    assert found.fitness == pytest.approx(
        exposure[exposure.min(axis=1) >= floor].mean(axis=1).max()
    )


@pytest.mark.parametrize("method", ["ga", "best"])
@pytest.mark.parametrize("beta", [1.0, -1.0])
def test_protected_groups_do_no_worse_than_under_random_assignment(method, beta):
    school = make_school(80, 1)
    drawn = random_labels(80, classes=3, female=school.female, count=4000, seed=99)
    usual = beta * random_exposure(school.utility, school.prior, drawn).mean(axis=0)
    terms = {"classes": 3, "method": method, "beta": beta, "search": SearchOptions(effort=0.2)}
    losers = beta * run(school, **terms).exposure < usual
    lowest = school.prior <= np.quantile(school.prior, 0.25)
    found = run(school, safeguards=Safeguards(lowest_quarter=True, groups={"x": losers}), **terms)
    gain = beta * found.exposure - usual
    assert found.unmet_safeguards == ()
    assert min(gain[losers].mean(), gain[lowest].mean(), gain.mean()) > 0


@pytest.mark.parametrize("method", ["random", "ga", "best"])
def test_a_floor_out_of_reach_is_said_and_not_passed_in_silence(method):
    found = run(make_school(20), classes=2, method=method, safeguards=Safeguards(floor=1.5))
    assert found.unmet_safeguards == found.notes
    assert found.notes[0].startswith(
        "Safeguard not met: exposure is below the floor of 1.5 for 20 of 20 pupils; the lowest is"
    )


def test_a_group_left_worse_off_is_named():
    school = make_school(20)
    usual = random_exposure(school.utility, school.prior, random_labels(20, classes=2, count=500))
    losers = run(school, classes=2, method="random").exposure < usual.mean(axis=0)
    found = run(school, classes=2, method="random", safeguards=Safeguards(groups={"new": losers}))
    assert 'the group "new" does worse than under random assignment' in found.unmet_safeguards[0]
