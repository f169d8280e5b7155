import numpy as np
import pytest

import peersim


@pytest.mark.parametrize("model", [np.zeros((3, 3)), lambda rows: np.zeros((3, 3))])
def test_a_matrix_or_a_function_as_the_model_is_refused_with_a_way_out(model):
    pupils = peersim.simulate(peersim.District(schools=1)).students[
        ["student_id", "female", "prior"]
    ]
    with pytest.raises(peersim.InputError, match=r"not a (ndarray|function).*peersim\.optimize"):
        peersim.assign_classes(pupils, classes=4, model=model)
