"""Making class lists: read the roster and the rules, search, and describe what was found."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from peersim.assign import RuleConflict, SearchOptions, balanced_lists, optimize
from peersim.assign.gains.frontier import check_weights
from peersim.assign.improve import improve_lists
from peersim.assign.mix.search import search_within_chance
from peersim.assign.restarts import Progress
from peersim.errors import InputError
from peersim.files.problems import option
from peersim.school import sources
from peersim.school.describe import frontier_table
from peersim.school.facts import costs
from peersim.school.lists import ClassLists, class_lists
from peersim.school.options import FRONTIER, ListOptions
from peersim.school.plan import Classes, Placement, plan_classes
from peersim.school.requests.reading import FRIENDS
from peersim.school.wording.costs import about_costs, offer_costs
from peersim.school.workbook.dropped import unused_as_roster
from peersim.school.workbook.hidden import read_record
from peersim.school.workbook.template import RULES_SHEET, rules_in_template, unread_rules
from peersim.school.year_group import YearGroup, read_year, with_previous_classes


def assign_classes(
    roster: sources.Source,
    *,
    classes: Classes | None = None,
    model: sources.ModelSource | None = None,
    rules: sources.Source | None = None,
    friends: sources.Source | None = None,
    previous_ties: sources.Source | None = None,
    options: ListOptions | None = None,
    frontier: bool | Sequence[float] = False,
    rule_costs: bool = False,
) -> ClassLists:
    """Place every pupil of a roster in a class, without breaking a hard rule.

    Args:
        roster: A file or a DataFrame with a row for each pupil.
        classes: The number of classes, their sizes, their names, or a size for each name. It can
            be left out if `options` has a `max_size`.
        model: A friendship model or its folder. Without one the classes are made alike, and no
            peer effect is predicted. The same holds if its study does not support regrouping,
            unless `options` has a `beta`.
        rules: A file or a DataFrame with the columns `rule`, `student_id` and `other`.
        friends: A form's export or a nominations file, whose answers become wishes, and previous
            ties for a model that uses them.
        previous_ties: Ties for the model alone: `student_id`, `other_id` and optionally `tie`.
        frontier: Equity weights at which to make further lists, or True for a standard set.
        rule_costs: Whether the findings say how many more pupils would have a friend without each
            rule. That takes a further search for each.

    Raises:
        InputError: If an input is unusable, or the hard rules contradict each other and
            `options` does not have `break_fewest`.
    """
    options, weights = options or ListOptions(), frontier_weights(frontier)
    if model is None:
        refuse_peer_aims(options, weights, previous_ties)
    year = open_year(
        roster,
        classes=classes,
        model=model,
        rules=rules,
        friends=friends,
        previous_ties=previous_ties,
        options=options,
    )
    if year.unused_model and weights:
        no_frontier = "No frontier was made, since there is no gain to weigh against evenness."
        year, weights = replace(year, warnings=(*year.warnings, no_frontier)), ()
    equities = dict.fromkeys((options.equity, *weights))
    try:
        placed = {equity: make(year, equity) for equity in equities}
    except RuleConflict as error:
        flag = option("break_fewest", True)
        error.args = (f"{error}\nFor the lists that break the fewest rules, add {flag}.",)
        raise
    made = {equity: class_lists(year, placement) for equity, placement in placed.items()}
    made[options.equity] = _with_costs(
        made[options.equity], year, placed[options.equity], rule_costs
    )
    points = {equity: made[equity] for equity in weights}
    table = frontier_table(points) if points else None
    return replace(made[options.equity], frontier=table, alternatives=points)


def open_year(
    roster: sources.Source,
    *,
    classes: Classes | None = None,
    model: sources.ModelSource | None = None,
    rules: sources.Source | None = None,
    friends: sources.Source | None = None,
    previous_ties: sources.Source | None = None,
    options: ListOptions | None = None,
) -> YearGroup:
    """Read the inputs of `assign_classes`. Lists can be made only if `classes` can be told."""
    options = options or ListOptions()
    sheet = sources.open_pupils(roster, options, "the roster")
    year = read_year(sheet, model, options, roster, rules, friends, previous_ties)
    plan = plan_classes(classes, len(year.ids), options.max_size)
    if rules is None and (rules := rules_in_template(roster)):
        options = replace(options, rules_sheet=RULES_SHEET)
        year = replace(year, notes=(f'The rules are those on the sheet "{RULES_SHEET}".',))
    warnings = list(unread_rules(roster, rules))
    given = [name for name, file in (("", rules), (FRIENDS, friends)) if file is not None]
    with suppress(InputError):  # A workbook whose hidden sheet is damaged is still a roster.
        for record in filter(None, map(read_record, sources.paths_of(roster))):
            warnings += unused_as_roster(record, options, given)
    year = replace(year, warnings=tuple(warnings))
    requests = sources.open_requests(year.roster, options, rules, friends, plan.own_names)
    ties, notes = sources.open_ties(year.roster, options, previous_ties)
    year = replace(year, plan=plan, previous_ties=ties, notes=(*year.notes, *notes))
    return with_previous_classes(year.asked(requests))


def make(
    year: YearGroup,
    equity: float | None = None,
    progress: Progress = None,
    *,
    seed: int | None = None,
) -> Placement:
    """Search for lists, with the options' equity weight and seed unless others are given."""
    options, prediction = year.options, year.prediction
    equity, shared = options.equity if equity is None else equity, _search_keywords(year, progress)
    if seed is not None:
        shared["seed"] = seed
    if year.mix is not None:
        school = (replace(year.goal, equity=equity), year.limits, year.working_constraints)
        how = {"method": options.method, "options": shared["search"], "seed": shared["seed"]}
        labels = search_within_chance(year.mix, *school, **how, progress=progress)
    elif prediction is not None and year.seeks_gain:
        aims = {"equity": equity, "method": options.method, **year.aims(prediction)}
        labels = optimize(prediction.networks.choosing, year.prior, **shared, **aims).labels
    else:
        labels = balanced_lists(year.prior, alike=year.roster.subjects, **shared)
    return Placement(labels, year.plan.names, equity, new=True)


def improve(
    year: YearGroup,
    placement: Placement,
    locked: ArrayLike | None = None,
    progress: Progress = None,
) -> Placement:
    """Better lists with few moves, none of a pupil for whom `locked` is true."""
    keywords = _search_keywords(year, progress)
    keywords.update(alike=year.roster.subjects, locked=locked)
    if (prediction := year.prediction) is not None and year.seeks_gain:
        keywords.update(utility=prediction.networks.choosing, equity=placement.equity)
        keywords.update(year.aims(prediction), mix=year.mix)
    return placement.moved(improve_lists(placement.labels, year.prior, **keywords))


def _with_costs(lists: ClassLists, year: YearGroup, placed: Placement, asked: bool) -> ClassLists:
    """The lists with what each rule costs, or with an offer of that if a pupil has no friend."""
    if lists.wish_share in (None, 1):
        said = ["No rule costs a pupil a friend, since no wish is unmet."] if asked else []
    else:
        said = about_costs(costs.rule_costs(year, placed)) if asked else [offer_costs()]
    return replace(lists, findings=(*lists.findings, *said))


def _search_keywords(year: YearGroup, progress: Progress) -> dict[str, Any]:
    if not year.plan.count:
        raise InputError(
            f"Say how many classes with {option('classes', 4)}, or how large they may be with "
            f"{option('max_size', 30)}."
        )
    return {
        "classes": year.plan.sizes,
        "female": year.female,
        "rules": year.working_rules,
        "seed": year.options.seed,
        "search": SearchOptions(effort=year.options.effort, threads=year.options.threads),
        "progress": progress,
    }


def frontier_weights(frontier: bool | Sequence[float]) -> tuple[float, ...]:
    if isinstance(frontier, bool):
        return FRONTIER if frontier else ()
    check_weights("frontier", frontier)
    return tuple(sorted(map(float, frontier)))


def refuse_peer_aims(
    options: ListOptions, weights: Sequence[float], previous_ties: sources.Source | None
) -> None:
    if previous_ties is not None:
        raise InputError(
            f"Previous ties are for a friendship model. Give one with {option('model', 'FOLDER')}, "
            f"or make the friendships wishes with {option('friends', 'FILE')}."
        )
    aims = (*options.peer_aims, "frontier") if weights else options.peer_aims
    if aims:
        raise InputError(
            f"Without a friendship model there is no peer effect for {' or '.join(aims)} to act "
            f"on. Give a model with {option('model', 'FOLDER')}, or leave that out."
        )
