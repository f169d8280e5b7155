"""The protocol's lists joined to the cohort, for the parts of the report that need pupils."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.gains.gain import Betas, Gain
from peersim.assign.gains.groups import gains_by_group, named_groups, pupil_groups
from peersim.assign.protocol.policies import BY_NETWORK, PolicyOptions, PolicyResults
from peersim.assign.quarters import prior_quarters
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect
from peersim.report.policies.words import policy_label

SMALLEST_GROUP = 5
"""The gain of a smaller group would come close to describing a pupil."""


@dataclass(frozen=True, eq=False)
class Lists:
    """The results, as arrays over the pupils who were regrouped, in the order of the results."""

    results: PolicyResults
    cohort: Cohort
    effect: PeerEffect
    options: PolicyOptions

    @cached_property
    def rows(self) -> IntArray:
        """Each pupil's row in the cohort."""
        ids = self.results.assignments["student_id"][self._of(0.0, 0)]
        return pd.Index(self.cohort.students["student_id"]).get_indexer(ids)

    @cached_property
    def students(self) -> pd.DataFrame:
        return self.cohort.students.take(self.rows).reset_index(drop=True)

    @cached_property
    def schools(self) -> dict[str, IntArray]:
        """The pupils of each school."""
        return dict(self.students.groupby("school_id", sort=False).indices)

    @cached_property
    def betas(self) -> Betas:
        return Betas.of(self.students, self.effect, self.options.beta_by)

    @cached_property
    def featured(self) -> tuple[float, ...]:
        """The weights that the text compares: the lowest, and of the others the nearest to 1."""
        lowest, *others = sorted(self.options.equity)
        return (lowest, *sorted(others, key=lambda weight: abs(weight - 1))[:1])

    def label(self, equity: float, replicate: int = 1) -> str:
        return policy_label(self.options.method_name(equity, replicate), equity)

    def labels(self, equity: float, replicate: int = 1) -> IntArray:
        """Each pupil's class, from 0, under one policy."""
        return self.results.assignments["class"].to_numpy()[self._of(equity, replicate)] - 1

    def changes(self, equity: float) -> FloatArray:
        """(1 + m, replicates, pupils) exposure above random, as in `Measures.changes`."""
        rows = self.results.assignments
        names = [name for name in rows if str(name).startswith(BY_NETWORK)] or ["exposure_gain"]
        columns, replicates = rows[names].to_numpy().T, range(1, self.options.replicates + 1)
        return np.stack([columns[:, self._of(equity, number)] for number in replicates], axis=1)

    def gain(self, equity: float) -> Gain:
        return self.betas.gain(self.changes(equity).mean(axis=1))

    @cached_property
    def group_gains(self) -> pd.DataFrame:
        """A row a weight and group of pupils."""
        groups = self._groups()
        parts = [
            gains_by_group(self.changes(equity), groups, self.betas).assign(
                method=self.options.method_name(equity, 1), equity=equity
            )
            for equity in self.options.equity
        ]
        table = pd.concat(parts, ignore_index=True)
        return table[["method", "equity", *table.columns[:-2]]]

    def _groups(self) -> dict[str, BoolArray]:
        prior, quarters = self.students["prior"].to_numpy(), np.empty(len(self.rows), np.int64)
        for pupils in self.schools.values():
            quarters[pupils] = prior_quarters(prior[pupils])
        named = named_groups(self.students, self.options.protect)
        groups = pupil_groups(quarters, self.students["female"].to_numpy(), named)
        least = min(SMALLEST_GROUP, len(self.rows))
        return {name: members for name, members in groups.items() if members.sum() >= least}

    def _of(self, equity: float, replicate: int) -> BoolArray:
        rows = self.results.assignments
        return ((rows["equity"] == equity) & (rows["replicate"] == replicate)).to_numpy()
