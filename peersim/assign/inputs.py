"""The checks on what callers pass, and its conversion to the arrays that the kernel needs."""

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.data.friendship import warn_of_probabilities
from peersim.errors import InputError

Classes = int | Sequence[int]


def as_numbers(name: str, values: Any) -> FloatArray:
    """Floats in the one layout that the kernel is compiled for; None and pandas' NA are NaN."""
    try:
        if hasattr(values, "iloc"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        numbers = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None
    return numbers if numbers.flags.writeable else numbers.copy()


def per_pupil(name: str, values: ArrayLike, pupils: int) -> FloatArray:
    numbers = as_numbers(name, values)
    if numbers.shape != (pupils,):
        raise InputError(
            f"{name} needs one value for each of the {pupils} pupils, not shape {numbers.shape}."
        )
    return numbers


def as_prior(values: ArrayLike) -> FloatArray:
    prior = as_numbers("prior", values)
    if prior.ndim != 1 or len(prior) == 0:
        raise InputError(f"prior needs one value for each pupil, not shape {prior.shape}.")
    _refuse("prior", prior, np.isinf(prior), "Use NaN if it is unknown.")
    return prior


def as_school(utility: ArrayLike, prior: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Utilities and priors. The diagonal is never read, and -inf means "never a friend"."""
    matrix, known = as_numbers("utility", utility), as_prior(prior)
    if matrix.shape != (len(known), len(known)):
        raise InputError(
            f"utility has shape {matrix.shape}, but prior has {len(known)} pupils. "
            "It needs a row and a column for each."
        )
    if not matrix.max() < math.inf:
        wrong = ~(matrix < math.inf) & ~np.eye(len(known), dtype=bool)
        _refuse("utility", matrix, wrong, "Every pair of pupils needs a finite utility.")
    if np.isnan(known).all():
        raise InputError("No pupil's prior is known, so there is no exposure to work out.")
    warn_of_probabilities(matrix)
    return matrix, known


def as_female(values: ArrayLike | None, pupils: int) -> FloatArray | None:
    if values is None:
        return None
    female = per_pupil("female", values, pupils)
    wrong = (female != 0) & (female != 1) & ~np.isnan(female)
    _refuse("female", female, wrong, "Use 1 for a girl, 0 for a boy and NaN for anyone else.")
    return female


def as_beta(value: ArrayLike, pupils: int) -> FloatArray:
    beta = as_numbers("beta", value)
    if beta.ndim == 0:
        return np.full(pupils, as_number("beta", value if value is None else float(beta)))
    beta = per_pupil("beta", beta, pupils)
    _refuse("beta", beta, ~np.isfinite(beta), "Every pupil needs a finite beta.")
    return beta


def as_labels(values: ArrayLike, pupils: int | None = None, *, many: bool = False) -> IntArray:
    labels = as_numbers("labels", values)
    if labels.ndim not in ((1, 2) if many else (1,)) or labels.shape[-1] == 0:
        raise InputError(f"labels needs one class for each pupil, not shape {labels.shape}.")
    if pupils is not None and labels.shape[-1] != pupils:
        raise InputError(f"labels has {labels.shape[-1]} pupils, but prior has {pupils}.")
    wrong = ~((labels >= 0) & (labels < 2**20) & (labels == np.floor(labels)))
    _refuse("labels", labels, wrong, "Number the classes from 0, and give every pupil one.")
    return labels.astype(np.int64)


def as_sizes(classes: Classes, pupils: int) -> tuple[IntArray, bool]:
    """The class sizes, and whether they are merely as equal as can be, in any order."""
    if isinstance(classes, str) or np.ndim(classes) == 0:
        count = as_count("classes", classes, least=1)
        if count > pupils:
            raise InputError(f"{pupils} pupils cannot fill {count} classes. Ask for fewer.")
        return (pupils + np.arange(count, dtype=np.int64)) // count, True
    sizes = [as_count("A class size", size, least=1) for size in classes]  # type: ignore
    if sum(sizes) != pupils:
        raise InputError(
            f"The class sizes {sizes} add up to {sum(sizes)}, but there are {pupils} pupils."
        )
    return np.array(sizes, dtype=np.int64), False


def fewest_classes(pupils: int, max_size: int) -> int:
    return max(1, -(-pupils // as_count("max_size", max_size, least=1)))


def as_count(name: str, value: Any, *, least: int | None = None) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or (least is not None and value < least):
        bound = "" if least is None else f" of at least {least}"
        raise InputError(f"{name} must be a whole number{bound}, not {_shown(value)}.")
    return int(value)


def as_number(name: str, value: Any, *, least: float = -math.inf) -> float:
    if not (isinstance(value, Real) and math.isfinite(value) and float(value) >= least):
        bound = "" if least == -math.inf else f" of at least {least:g}"
        raise InputError(f"{name} must be a finite number{bound}, not {_shown(value)}.")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is one of {', '.join(choices)}, not {value!r}.")


def check_kind(name: str, value: Any, kind: type) -> None:
    if value is not None and not isinstance(value, kind):
        raise InputError(
            f"{name} must be a peersim.assign.{kind.__name__}, not a {type(value).__name__}."
        )


def check_mapping(name: str, value: Any, meaning: str) -> None:
    if not hasattr(value, "items"):
        raise InputError(f"{name} maps {meaning}, so it cannot be {value!r}.")


def _shown(value: Any) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value)


def _refuse(name: str, values: FloatArray, wrong: Any, advice: str) -> None:
    if wrong.any():
        place = tuple(np.argwhere(wrong)[0])
        raise InputError(f"{name}[{', '.join(map(str, place))}] is {values[place]:g}. {advice}")
