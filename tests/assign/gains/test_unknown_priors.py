import numpy as np
import pytest

from peersim.assign import Rules, optimize

PRIOR = np.concatenate([np.full(8, np.nan), np.linspace(0, 1, 16)])
UNIFORM = np.zeros((24, 24))


@pytest.mark.parametrize("method", ["ga", "best"])
def test_no_gain_is_faked_by_pooling_pupils_of_unknown_prior(method):
    found = optimize(UNIFORM, PRIOR, classes=2, method=method)

    assert np.bincount(found.labels[:8]).tolist() == [4, 4]
    # With uniform friendship no list can raise the mean. Pooled with the top four, it shows 0.63.
    assert found.exposure.mean() == pytest.approx(0.5)
    assert not found.notes


def test_rules_that_pool_them_are_kept_with_a_note():
    found = optimize(UNIFORM, PRIOR, classes=2, rules=Rules(together=[range(8)]))

    assert len(set(found.labels[:8])) == 1
    assert "can show a gain that is not real" in found.notes[0]
