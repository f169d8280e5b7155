"""Making class lists from a roster."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from peersim.arrays import IntArray
from peersim.assign import Rules, SearchOptions, balanced_lists, optimize
from peersim.assign.gains.frontier import check_weights
from peersim.errors import InputError
from peersim.files.problems import option
from peersim.school import sources
from peersim.school.appraisal import appraise, frontier_table
from peersim.school.lists import ClassLists
from peersim.school.options import FRONTIER, ListOptions
from peersim.school.year_group import Classes, Placement, YearGroup


def assign_classes(
    roster: sources.Source,
    *,
    classes: Classes,
    model: sources.ModelSource | None = None,
    rules: sources.Source | None = None,
    options: ListOptions | None = None,
    frontier: bool | Sequence[float] = False,
) -> ClassLists:
    """Place every pupil of a roster in a class, without breaking a hard rule.

    Args:
        roster: A file or a DataFrame with `student_id`, `female`, `prior` and the model's features.
        classes: The number of classes, or their sizes.
        model: A friendship model or its folder. Without one the classes are made alike, and no
            peer effect is predicted.
        rules: A file or a DataFrame with the columns `rule`, `student_id` and `other`.
        frontier: Equity weights at which to make further lists, or True for a standard set.

    Raises:
        InputError: If an input is unusable, or the hard rules contradict each other.
    """
    options, weights = options or ListOptions(), frontier_weights(frontier)
    if model is None:
        _refuse_peer_aims(options, weights)
    inputs, model = sources.paths_of(roster, rules), sources.open_model(model)
    sheet = sources.open_pupils(roster, options, "the roster")
    pupils, columns = sources.understand(sheet, model, options)
    year = YearGroup(
        roster=pupils,
        columns=columns,
        rule_rows=sources.open_rules(rules, pupils, options),
        model=model,
        options=options,
        frame=roster if isinstance(roster, pd.DataFrame) else None,
    )
    working_rules = year.working_rules(classes)
    made = {}
    for equity in dict.fromkeys((options.equity, *weights)):
        labels, missed = _search(year, classes, working_rules, equity)
        names = tuple(range(1, labels.max() + 2))
        placement = Placement(
            labels=labels, names=names, classes=classes, equity=equity, new=True, missed=missed
        )
        made[equity] = appraise(year, placement, inputs)
    points = {equity: made[equity] for equity in weights}
    table = frontier_table(points) if points else None
    return replace(made[options.equity], frontier=table, alternatives=points)


def frontier_weights(frontier: bool | Sequence[float]) -> tuple[float, ...]:
    if isinstance(frontier, bool):
        return FRONTIER if frontier else ()
    check_weights("frontier", frontier)
    return tuple(sorted(map(float, frontier)))


def _refuse_peer_aims(options: ListOptions, weights: Sequence[float]) -> None:
    if aims := [*options.peer_aims, *["frontier"] * bool(weights)]:
        raise InputError(
            f"Without a friendship model there is no peer effect for {' or '.join(aims)} to act "
            f"on. Give a model with {option('model', 'FOLDER')}, or leave that out."
        )


def _search(
    year: YearGroup, classes: Classes, rules: Rules, equity: float
) -> tuple[IntArray, tuple[str, ...] | None]:
    """The labels, and the safeguards that they miss if the search looked at any."""
    options, prediction = year.options, year.prediction
    search = SearchOptions(effort=options.effort, threads=options.threads)
    if prediction is None or (not prediction.betas.values.any() and options.floor is None):
        labels = balanced_lists(
            year.prior,
            classes=classes,
            female=year.female,
            rules=rules,
            seed=options.seed,
            search=search,
        )
        return labels, None
    found = optimize(
        prediction.networks.choosing,
        year.prior,
        classes=classes,
        female=year.female,
        rules=rules,
        equity=equity,
        method=options.method,
        search=search,
        **year.aims(prediction),
    )
    return found.labels, found.unmet_safeguards
