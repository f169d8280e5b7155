"""Making class lists: read the roster and the rules, search, and describe what was found."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from peersim.assign import SearchOptions, balanced_lists, optimize
from peersim.assign.gains.frontier import check_weights
from peersim.errors import InputError
from peersim.files.problems import option
from peersim.school import sources
from peersim.school.describe import frontier_table
from peersim.school.lists import ClassLists, class_lists
from peersim.school.options import FRONTIER, ListOptions
from peersim.school.year_group import Classes, Placement, YearGroup, read_year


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
    model, sheet = sources.open_model(model), sources.open_pupils(roster, options, "the roster")
    year = read_year(sheet, model, options, roster, rules)
    year = replace(year, rule_rows=sources.open_rules(rules, year.roster, options))
    equities = dict.fromkeys((options.equity, *weights))
    made = {equity: class_lists(year, search(year, classes, equity)) for equity in equities}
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


def search(year: YearGroup, classes: Classes, equity: float) -> Placement:
    options, prediction, rules = year.options, year.prediction, year.working_rules(classes)
    effort = SearchOptions(effort=options.effort, threads=options.threads)
    shared: dict[str, Any] = {"classes": classes, "female": year.female, "rules": rules}
    if prediction is None or (not prediction.betas.values.any() and options.floor is None):
        labels, missed = (
            balanced_lists(year.prior, seed=options.seed, search=effort, **shared),
            None,
        )
    else:
        aims = {"equity": equity, "method": options.method, **year.aims(prediction)}
        found = optimize(prediction.networks.choosing, year.prior, search=effort, **shared, **aims)
        labels, missed = found.labels, found.unmet_safeguards
    names = tuple(range(1, labels.max() + 2))
    return Placement(labels, names, classes, equity, new=True, missed=missed)
