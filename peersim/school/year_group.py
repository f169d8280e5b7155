"""The pupils to be placed, with their rules and what a model predicts of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign import Rules, Safeguards, random_labels
from peersim.assign.gains.gain import Betas, subgroups
from peersim.assign.gains.groups import check_groups, group_column, named_groups
from peersim.assign.gains.measures import Networks
from peersim.assign.gains.unknown_priors import unknown_priors
from peersim.assign.rules.definition import RuleRow
from peersim.data.columns.headers import keys
from peersim.data.columns.words import fold
from peersim.data.peer_effect import PeerEffect
from peersim.data.tables.roster import Roster
from peersim.errors import InputError
from peersim.files.problems import listed, option, quoted
from peersim.files.sheet import Sheet
from peersim.files.spelling import bare_key, key
from peersim.network import FriendshipModel
from peersim.school import sources
from peersim.school.options import ListOptions

Classes = int | Sequence[int]
_CLASS_HEADERS = keys("class, new class")
_NAME_HEADERS = keys("name, student name, pupil name, full name, 姓名")


@dataclass(frozen=True, eq=False)
class Placement:
    """One split of a year group.

    Attributes:
        labels: Each pupil's position in `names`.
        classes: The number of classes or the sizes that were demanded, if any.
        new: Whether peersim has just made it, so that a class column in the roster is an old one.
        missed: The safeguards that it misses, if the search that made it has said so.
    """

    labels: IntArray
    names: tuple[int | str, ...]
    classes: Classes | None
    equity: float
    new: bool = False
    missed: tuple[str, ...] | None = None

    @property
    def sizes(self) -> list[int]:
        return np.bincount(self.labels).tolist()

    @property
    def column(self) -> list[int | str]:
        return [self.names[label] for label in self.labels]


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """A model applied to one year group."""

    model: FriendshipModel
    effect: PeerEffect
    networks: Networks
    betas: Betas
    protected: dict[str, BoolArray]


@dataclass(frozen=True, eq=False)
class YearGroup:
    """Everything that is the same for all lists of one roster.

    Attributes:
        columns: The column of `roster.students` for each one that the model or an option names.
        frame: The caller's DataFrame, if the roster came as one.
        inputs: The files that were read, which no output may replace.
    """

    roster: Roster
    columns: Mapping[str, str]
    model: FriendshipModel | None
    options: ListOptions
    frame: pd.DataFrame | None = None
    inputs: tuple[Path, ...] = ()
    rule_rows: tuple[RuleRow, ...] = ()

    @cached_property
    def students(self) -> pd.DataFrame:
        """The roster's typed columns, also under the names by which they were asked for."""
        students = self.roster.students
        return students.assign(**{name: students[own] for name, own in self.columns.items()})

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
    def names(self) -> list[str]:
        """Each pupil as staff know them: the id, and the name if the roster has one."""
        original, id_header = self.roster.original, self.roster.headers["student_id"]
        found = [name for name in original if key(name) in _NAME_HEADERS and name != id_header]
        if not found:
            return self.ids
        pairs = zip(self.ids, original[found[0]], strict=True)
        return [f"{pupil} ({name})" if name else pupil for pupil, name in pairs]

    @cached_property
    def rules(self) -> Rules:
        """The school's own rules."""
        return Rules.from_rows(
            self.rule_rows,
            self.names,
            balance={name: self._to_balance(name) for name in self.options.balance},
            sex_tolerance=self.options.sex_tolerance,
            balance_tolerance=self.options.balance_tolerance,
        )

    @property
    def rules_name_classes(self) -> bool:
        return any(row.names_class for row in self.rule_rows)

    @cached_property
    def prediction(self) -> Prediction | None:
        if self.model is None:
            return None
        if np.isfinite(self.prior).sum() < 2:
            raise InputError(
                "Fewer than two pupils have a known prior, so no peer effect can be predicted. "
                "Fill in the prior, or leave out the model."
            )
        effect = _effect(self.model, self.options.beta)
        betas = Betas.of(self.students, effect, self.options.beta_by)
        if self.options.beta_by is not None and not betas.rows.any():
            labels = [group.label for group in subgroups(effect, self.options.beta_by)]
            raise InputError(
                f"No pupil is in a group of {quoted(self.options.beta_by)} for which β was "
                f"estimated. The groups are {listed(labels)}."
            )
        return Prediction(
            model=self.model,
            effect=effect,
            betas=betas,
            networks=Networks.predicted(self.model, self.students),
            protected={name: self._members(name) for name in self.options.protect},
        )

    def working_rules(self, classes: Classes) -> Rules:
        """The school's rules, and with a model an even share of unknown priors if they allow it."""
        extra = unknown_priors(self.prior) if self.model else {}
        if not extra:
            return self.rules
        rules = replace(self.rules, balance={**self.rules.balance, **extra})
        try:
            self.draw(classes, rules, count=1, seed=self.options.seed)
        except InputError:
            return self.rules
        return rules

    def draw(self, classes: Classes, rules: Rules, *, count: int, seed: int) -> IntArray:
        return random_labels(
            len(self.ids), classes=classes, female=self.female, rules=rules, count=count, seed=seed
        )

    def aims(self, prediction: Prediction) -> dict[str, Any]:
        """The keywords that the search and the swaps share."""
        safeguards = Safeguards(
            floor=self.options.floor,
            lowest_quarter=self.options.protect_lowest,
            groups=prediction.protected,
        )
        return {
            "beta": prediction.betas.values,
            "spread": self.options.spread,
            "safeguards": safeguards,
            "seed": self.options.seed,
        }

    def header(self, name: str) -> str:
        """The file's header for a column, or for the column of a group, that an option names."""
        return self.roster.headers[self.columns.get(name) or self.columns[group_column(name)]]

    def renamed_headers(self, placement: Placement) -> dict[str, str]:
        """New names for the roster's columns that would be mistaken for the new `class`."""
        headers = list(self.roster.original)
        renamed = {} if placement.new else {self.roster.headers["class"]: "class"}
        for header in headers:
            if bare_key(header) in _CLASS_HEADERS and header not in renamed:
                renamed[header] = f"previous {header}"
                while renamed[header] in headers:
                    renamed[header] = f"previous {renamed[header]}"
        return renamed

    def with_class(self, table: pd.DataFrame, placement: Placement) -> pd.DataFrame:
        renamed = self.renamed_headers(placement)
        table = table.rename(columns=lambda name: renamed.get(" ".join(str(name).split()), name))
        return table.assign(**{"class": placement.column})

    def is_sex_role(self, name: str) -> bool:
        """Whether a group is `female` or `female=no`, whatever header and codes the file has."""
        column, _, value = name.partition("=")
        return key(column) == "female" and fold(value) in ("", "yes", "no", "1", "0")

    def _members(self, name: str) -> BoolArray:
        """A group, named in the file's words (sex=F), with all who were read alike ("female")."""
        column = group_column(name)
        typed = self.students[[column]]
        written = self.roster.original[self.header(column)].astype("str").to_frame(column)
        members = named_groups(typed, [name])[name]
        if not self.is_sex_role(name):
            as_written = named_groups(written, [name])[name]
            # Under any other header, the typed sex need not have the file's codes.
            members = as_written if self.columns[column] == "female" else members | as_written
        if not members.any():
            check_groups(typed if self.is_sex_role(name) else written, [name])
        return members | typed[column].isin(typed[column][members].dropna()).to_numpy()

    def _to_balance(self, name: str) -> pd.Series:
        """Yes and no get their words back, for the rule check."""
        values = self.students[name]
        is_flag = values.dropna().isin((0, 1)).all() and self.columns[name] != "female"
        return values.map({0: "no", 1: "yes"}) if is_flag else values


def read_year(
    sheet: Sheet, model: FriendshipModel | None, options: ListOptions, *given: sources.Source | None
) -> YearGroup:
    """The pupils of `sheet`, without rules as yet. `given` holds every input, the pupils' first."""
    roster, columns = sources.understand(sheet, model, options)
    frame = given[0] if isinstance(given[0], pd.DataFrame) else None
    return YearGroup(roster, columns, model, options, frame, sources.paths_of(*given))


def _effect(model: FriendshipModel, beta: float | None) -> PeerEffect:
    if beta is not None:
        outcome_sd = model.effect.outcome_sd if model.effect else None
        return PeerEffect(beta=float(beta), assumed=True, outcome_sd=outcome_sd)
    if model.effect is None:
        raise InputError(
            "The model holds friendships but no peer effect. Use the model of a run that includes "
            f"step 2, or assume an effect with {option('beta', 'NUMBER')}."
        )
    return model.effect
