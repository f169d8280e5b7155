"""The pupils to be placed, with their rules and what a model predicts of them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign import RuleReport, Rules, Safeguards, SearchOptions, balanced_lists
from peersim.assign.balance.goals import with_even_classes
from peersim.assign.gains.groups import group_column
from peersim.assign.gains.measures import Baseline
from peersim.assign.gains.safeguards import Limits, baseline_lists, set_limits
from peersim.assign.gains.unknown_priors import unknown_priors
from peersim.assign.mix.chance import ChanceMix
from peersim.assign.rules.checking import report_on
from peersim.assign.rules.constraints import Constraints, constrain
from peersim.assign.rules.definition import RuleRow
from peersim.assign.rules.feasibility.exact import solve_if_small
from peersim.assign.sampling import can_hold, fewest_waived
from peersim.assign.scoring import Goal, as_goal
from peersim.data.ties import Peers
from peersim.errors import InputError
from peersim.files.problems import quoted
from peersim.files.questions import Question
from peersim.files.sheet import Sheet
from peersim.files.spelling import plain_header
from peersim.importing.columns.headers import keys
from peersim.importing.roster.reading import Roster
from peersim.importing.rules.groups import GroupRule
from peersim.network import FriendshipModel
from peersim.school import sources
from peersim.school.groups import Groups, members_of
from peersim.school.groups.demands import GroupDemands, group_demands
from peersim.school.options import ListOptions
from peersim.school.plan import Placement, Plan
from peersim.school.prediction import ModelOrigin, Prediction, predict, reason_against
from peersim.school.requests.reading import Requests, friend_ties

_CLASS_HEADERS = keys("class, new class")


@dataclass(frozen=True, eq=False)
class YearGroup:
    """Everything that is the same for all lists of one roster.

    Attributes:
        columns: The column of `roster.students` for each one that the model or an option names.
        model: The model that predicts gains. Without one, the classes are made alike.
        unused_model: One that was given, but whose study does not support regrouping.
        frame: The caller's DataFrame, if the roster came as one.
        inputs: The files that were read, which no output may replace.
        notes, warnings: What was assumed about inputs other than the roster.
        model_folder: Where the model came from, if from a folder.
        missing_model: For lists that were made with a model that is not at hand, which it was.
        questions: The doubts among the notes, which an option can settle.
        previous_ties: Those that were given for the model alone. `ties` adds a friends file's.
        group_rules: Rules about lists of pupils. Those about columns are in `options`.
        labels: What messages call the pupils, if not by id and name.
    """

    roster: Roster
    columns: Mapping[str, str]
    model: FriendshipModel | None
    options: ListOptions
    frame: pd.DataFrame | None = None
    inputs: tuple[Path, ...] = ()
    rule_rows: tuple[RuleRow, ...] = ()
    plan: Plan = field(default_factory=Plan)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    model_folder: Path | None = None
    missing_model: ModelOrigin | None = None
    questions: tuple[Question, ...] = ()
    previous_ties: pd.DataFrame | None = None
    unused_model: FriendshipModel | None = None
    group_rules: tuple[GroupRule, ...] = ()
    labels: tuple[str, ...] | None = None

    @property
    def given_model(self) -> FriendshipModel | None:
        return self.model or self.unused_model

    def noting(self, *notes: str) -> "YearGroup":
        return replace(self, notes=(*self.notes, *notes))

    def asked(self, requests: Requests) -> "YearGroup":
        """A copy with the given rules and wishes, and with the notes made while reading them."""
        return replace(
            self,
            roster=requests.roster,
            rule_rows=requests.rule_rows,
            group_rules=(*self.group_rules, *requests.group_rules),
            notes=(*self.notes, *requests.notes),
            questions=requests.questions,
        )

    @cached_property
    def students(self) -> pd.DataFrame:
        """The roster's typed columns, also under the names by which they were asked for."""
        students = self.roster.students
        return students.assign(**{name: students[own] for name, own in self.columns.items()})

    @cached_property
    def ties(self) -> pd.DataFrame | None:
        """All ties, by id: those for the model, and those of a friends file."""
        tables = (self.previous_ties, friend_ties(self.rule_rows, self.ids))
        given = [table for table in tables if table is not None]
        return pd.concat(given) if given else None

    @cached_property
    def peers(self) -> Peers:
        return Peers.of(self.students, self.ties)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The pupils' rows as they were given, with ids if those had to be made."""
        if self.frame is None:
            return self.roster.original
        rows = self.frame.iloc[[*map(int, self.roster.rows)]]
        header = self.roster.headers["student_id"]
        made = header == "student_id" and header not in (*rows, rows.index.name)
        return rows.assign(student_id=self.ids) if made else rows

    @cached_property
    def prior(self) -> FloatArray:
        return self.roster.students["prior"].to_numpy(np.float64)

    @cached_property
    def female(self) -> FloatArray:
        return self.roster.students["female"].to_numpy(np.float64)

    @cached_property
    def ids(self) -> list[str]:
        return self.roster.students["student_id"].tolist()

    @cached_property
    def plain_names(self) -> list[str]:
        """Each pupil's name, or their id if the roster has none."""
        return [
            name or pupil for pupil, name in zip(self.ids, self.roster.names["name"], strict=True)
        ]

    @cached_property
    def names(self) -> list[str]:
        """Each pupil as messages name them."""
        return [*(self.labels or map(with_name, self.ids, self.plain_names))]

    @cached_property
    def groups(self) -> Groups:
        return Groups(self.roster, self.columns, self.names)

    @cached_property
    def group_demands(self) -> GroupDemands:
        return group_demands((*self.options.group_rules, *self.group_rules), self.groups, self.plan)

    @cached_property
    def rules(self) -> Rules:
        """The school's own rules."""
        return Rules.from_rows(
            self.rule_rows,
            self.names,
            class_names=self.plan.own_names,
            balance=self.group_demands.balance,
            at_most=self.group_demands.at_most,
            soft=tuple(sorted(self.group_demands.soft)),
            never_alone=self.group_demands.never_alone,
            groups=self.group_demands.groups,
            max_size=self.options.max_size,
            priority=self.options.priority,
            sex_tolerance=self.options.sex_tolerance,
            balance_tolerance=self.options.balance_tolerance,
        )

    @cached_property
    def constraints(self) -> Constraints:
        return self.constrain(self.rules)

    def constrain(self, rules: Rules) -> Constraints:
        return constrain(len(self.ids), self.plan.sizes, self.female, rules)

    def report(self, labels: IntArray) -> RuleReport:
        return report_on(labels, self.constraints, self.plan.demanded)

    @cached_property
    def prediction(self) -> Prediction | None:
        if self.model is None:
            return None
        protected = {name: self.members(name) for name in self.options.protect}
        return predict(self.model, self.peers, self.options, protected)

    @property
    def seeks_gain(self) -> bool:
        """Whether the search has more to do than to make the classes alike."""
        if self.prediction is None:
            return False
        return bool(self.prediction.betas.values.any()) or self.options.floor is not None

    @cached_property
    def mix(self) -> ChanceMix | None:
        """The range of sexes and priors that random classes have, if the search must stay within
        it.
        """
        limited = self.seeks_gain and not self.options.any_mix and self.plan.count > 1
        return ChanceMix(self.female, self.prior) if limited else None

    @cached_property
    def working_rules(self) -> Rules:
        """The school's rules and, as far as they allow, even shares of each level of the prior.

        With a model, an unknown prior is such a level.
        """
        rules = self.rules
        if self.options.break_fewest:
            rules = fewest_waived(self.constraints, self.options.seed)
        for extra in filter(
            None, (unknown_priors(self.prior) if self.model else {}, self.roster.levels)
        ):
            wider = replace(rules, balance={**rules.balance, **extra})
            if can_hold(self.constrain(wider), self.options.seed):
                rules = wider
        return with_even_classes(rules, self.prior, self.female)

    @cached_property
    def working_constraints(self) -> Constraints:
        same = self.working_rules is self.rules
        return self.constraints if same else self.constrain(self.working_rules)

    @cached_property
    def most_alike(self) -> IntArray:
        """Lists that serve balance alone. A short search shows well enough what is possible."""
        return balanced_lists(
            self.prior,
            classes=self.plan.sizes,
            female=self.female,
            rules=replace(self.working_rules, wish=(), avoid=()),
            alike=self.roster.subjects,
            seed=self.options.seed,
            search=SearchOptions(effort=0.1, restarts=1, threads=1),
        )

    @cached_property
    def random_lists(self) -> tuple[Constraints, IntArray]:
        """Lists of the planned sizes, and the rules that they keep: none, if those conflict."""
        with suppress(InputError):
            return self.working_constraints, baseline_lists(
                self.working_constraints, self.options.seed, solve_if_small
            )
        free = self.constrain(Rules(sex_tolerance=None))
        return free, baseline_lists(free, self.options.seed)

    @cached_property
    def baseline(self) -> Baseline:
        assert self.prediction is not None
        return Baseline.of(self.random_lists[1], self.prediction.networks, self.prior)

    @cached_property
    def goal(self) -> Goal:
        """What the search seeks. Without a model, all lists are equally fit."""
        if (prediction := self.prediction) is None:
            nothing = np.zeros(len(self.ids))
            return as_goal(np.zeros((len(nothing), len(nothing))), nothing, 0.0, 0.0, "se")
        utility, options = prediction.networks.choosing, self.options
        return as_goal(utility, self.prior, options.equity, prediction.betas.values, options.spread)

    @cached_property
    def limits(self) -> Limits:
        if self.prediction is None:
            return Limits()
        safeguards = self.aims(self.prediction)["safeguards"]
        constraints, random = self.random_lists
        return set_limits(safeguards, self.goal, constraints, self.options.seed, random)

    def aims(self, prediction: Prediction) -> dict[str, Any]:
        """The keywords of the search that need a model."""
        safeguards = Safeguards(
            floor=self.options.floor,
            lowest_quarter=self.options.protect_lowest,
            groups=prediction.protected,
        )
        return {
            "beta": prediction.betas.values,
            "spread": self.options.spread,
            "safeguards": safeguards,
        }

    def header(self, name: str) -> str:
        """The file's header for a column, or for the column of a group, that an option names."""
        parts = self.groups.conditions(name)
        return "+".join(self.roster.headers[self.groups.own_column(part)] for part in parts)

    def renamed_headers(self, placement: Placement) -> dict[str, str]:
        """New names for the roster's columns that would be mistaken for the new `class`."""
        headers = list(self.roster.original)
        renamed = {} if placement.new else {self.roster.headers["class"]: "class"}
        for header in headers:
            if plain_header(header) in _CLASS_HEADERS and header not in renamed:
                renamed[header] = f"previous {header}"
                while renamed[header] in headers:
                    renamed[header] = f"previous {renamed[header]}"
        return renamed

    def with_class(self, table: pd.DataFrame, placement: Placement) -> pd.DataFrame:
        renamed = self.renamed_headers(placement)
        table = table.rename(columns=lambda name: renamed.get(" ".join(str(name).split()), name))
        return table.assign(**{"class": placement.column})

    def members(self, name: str) -> BoolArray:
        return members_of(name, self.roster, self.columns[group_column(name)])


def with_previous_classes(year: YearGroup) -> YearGroup:
    """Give the model the roster's `class` as the previous class, if it has no other."""
    wanted = year.model and year.model.uses_ties and "previous_class" not in year.columns
    if not wanted or "class" not in year.roster.students:
        return year
    note = f"The model takes column {quoted(year.roster.headers['class'])} as the previous classes."
    columns = {**year.columns, "previous_class": "class"}
    return replace(year, columns=columns, notes=(*year.notes, note))


def without_empty_groups(year: YearGroup, stored: Iterable[GroupRule]) -> YearGroup:
    """Drop a `stored` rule whose group has no pupils left, which would otherwise be refused."""
    for rule in stored:
        if rule in year.options.group_rules and year.groups.lack(rule):
            others = (other for other in year.options.group_rules if other != rule)
            year = replace(year, options=year.options.with_group_rules(others))
            name, what = quoted(rule.group.name), "cap" if rule.kind == "cap" else "rule"
            year = year.noting(f"Nobody is left in the group {name}, so it has no {what}.")
    return year


def with_name(pupil: str, name: str) -> str:
    """An id, and beside it the name unless the id was made from it."""
    if not (pupil and name) or pupil == name or pupil.startswith(f"{name} ("):
        return pupil or name
    return f"{pupil} ({name})"


def read_year(
    sheet: Sheet,
    model: sources.ModelSource | None,
    options: ListOptions,
    *given: sources.Source | None,
) -> YearGroup:
    """The pupils of `sheet`, without rules as yet. `given` holds every input, the pupils' first."""
    folder, model = next(iter(sources.paths_of(model)), None), sources.open_model(model)
    unused = None
    if model and options.beta is None and reason_against(model):
        model, unused = None, model
    roster, columns = sources.understand(sheet, model, options)
    frame = given[0] if isinstance(given[0], pd.DataFrame) else None
    inputs = sources.paths_of(*given)
    return YearGroup(
        roster, columns, model, options, frame, inputs, model_folder=folder, unused_model=unused
    )
