"""Whether each class has a mix of pupils that chance could give, in sentences."""

import numpy as np

from peersim.assign.mix.chance import COVERAGE, MEASURES, ChanceMix
from peersim.files.problems import option
from peersim.school.plan import Placement, class_title
from peersim.school.wording.forecast import Sentences
from peersim.school.wording.sentences import some
from peersim.school.year_group import YearGroup

_RANGE = f"the range of {COVERAGE:.0%} of this school's random classes"


def about_mix(year: YearGroup, placement: Placement) -> Sentences:
    if year.mix is None:
        return Sentences(())
    if not (outside := _outside(year.mix, placement)):
        within = (
            f"Each class's share of girls, and the mean and spread of its prior, are in {_RANGE}."
        )
        lift = (
            f" To lift this limit, add {option('any_mix', True)}." if placement.as_searched else ""
        )
        return Sentences((), notes=(within + lift,))
    why = "The predicted gain of such a class is less sure."
    if placement.as_searched:
        why = f"No lists were found that avoid this and do as well on your rules. {why}"
    return Sentences((), warnings=(f"Outside {_RANGE}: {some(outside)}. {why}",))


def _outside(mix: ChanceMix, placement: Placement) -> list[str]:
    found, texts = mix.measures(placement.labels), []
    for label, measure in np.argwhere(mix.outside(placement.labels)).tolist():
        low, high = mix.ranges(placement.sizes[label])[:, measure]
        value, low, high = _distinct(found[label, measure], low, high, share=measure == 0)
        texts.append(
            f"the {MEASURES[measure]} in {class_title(placement.names[label])} is {value} "
            f"(chance gives {low} to {high})"
        )
    return texts


def _distinct(*numbers: float, share: bool) -> list[str]:
    """With enough decimals that the first differs from the others."""
    for decimals in range(6):
        shown = [f"{x:.{decimals}%}" if share else f"{x:.{decimals + 2}f}" for x in numbers]
        if shown[0] not in shown[1:]:
            break
    return shown
