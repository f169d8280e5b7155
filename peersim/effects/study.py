"""The regressions of one cohort, for the tables and the Monte Carlo study alike."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from peersim.arrays import FloatArray
from peersim.data.cohort import Cohort
from peersim.effects.columns import check_columns
from peersim.effects.design import Design, build_design
from peersim.effects.estimators.regressions import WITHOUT_NETWORK, Regression, run_regression
from peersim.effects.headline import Headline, estimate_headline
from peersim.effects.inference.clustered import school_scores
from peersim.effects.options import HEADLINE, EffectsOptions, Estimator, Specification
from peersim.effects.subgroups import Subgroup, define_groups, with_differences
from peersim.effects.terms import NotEstimable, Terms
from peersim.errors import InputError
from peersim.seeds import derive_seed

NO_NETWORK = "It needs friends' prior achievement, and there are no friendship data and no model."


class Study:
    """One cohort and its exposure. Specifications with the same controls share their design."""

    def __init__(
        self, cohort: Cohort, exposure: FloatArray | None, options: EffectsOptions, seed: int
    ) -> None:
        self.exposure = None if exposure is None else np.asarray(exposure, dtype=np.float64)
        _check_inputs(cohort, self.exposure)
        check_columns(cohort, options)
        if cohort.lottery is not None and (options.strata or options.gain_beta == HEADLINE):
            raise InputError(
                "effects.strata and effects.gain_beta=headline are for a plain lottery. With "
                "data.lottery, the lists themselves say how lots were drawn, so leave them out."
            )
        self.cohort, self.options, self.seed = cohort, options, seed
        self.terms = Terms(cohort, options.peer_trait)
        self.skipped: dict[str, str] = {}
        self._latest: dict[tuple[str, ...], Design] = {}

    @property
    def controls(self) -> tuple[str, ...]:
        """Those of the headline and of the within-class estimate, besides own prior."""
        return (*self.cohort.controls, *self.options.headline_terms)

    @property
    def lacking(self) -> str:
        """What a study that has no model lacks for a within-class estimate."""
        if self.exposure is None:
            return "That needs friendship data or a friendship model."
        return "That needs the friendship model itself: give estimate_effects the argument model."

    @contextmanager
    def skipping(self, name: str) -> Iterator[None]:
        try:
            yield
        except NotEstimable as reason:
            self.skipped[name] = str(reason)

    def design(self, terms: tuple[str, ...] = ()) -> Design:
        key = tuple(terms)
        if key not in self._latest:
            controls = (*self.cohort.controls, *key)
            # Only the latest design is cached, so that memory does not grow with the number of
            # specifications.
            self._latest = {key: build_design(self.terms, controls, self.exposure)}
        return self._latest[key]

    def headline(self) -> Headline:
        return self._headline(self.design(self.options.headline_terms), "all")

    def regressions(self, *, clustered: bool = True) -> dict[str, Regression]:
        """The chosen specifications that can be estimated, in their declared order."""
        chosen, results = self.options.chosen, {}
        for name in sorted(chosen, key=lambda name: tuple(chosen[name].terms)):
            with self.skipping(name):
                results[name] = self._regression(chosen[name], clustered)
        return {name: results[name] for name in chosen if name in results}

    def subgroups(self) -> tuple[tuple[Subgroup, ...], dict[str, Regression]]:
        """The headline in each group, and with `full` the heterogeneity table's columns."""
        subgroups: list[Subgroup] = []
        regressions: dict[str, Regression] = {}
        for column in self.options.heterogeneity:
            of_column = []
            with self.skipping(f"by_{column}"):
                of_column = list(self._split(column, regressions))
            subgroups += with_differences(of_column)
        return tuple(subgroups), regressions

    def _split(self, column: str, regressions: dict[str, Regression]) -> Iterator[Subgroup]:
        options, estimator = self.options, self.options.subgroup_estimator
        if self.exposure is None and estimator not in WITHOUT_NETWORK:
            estimator = "lim_re" if estimator.endswith("_re") else "lim"
        # As in the paper, the column that defines the subgroups is dropped from their controls.
        controls = tuple(name for name in self.cohort.controls if name != column)
        groups = define_groups(self.cohort, column, options.heterogeneity[column])
        for number, group in enumerate(groups, 1):
            name, members = f"by_{column}_{number}", group.members(self.cohort.students[column])
            with self.skipping(name):
                terms = (*controls, *options.headline_terms)
                design = build_design(self.terms, terms, self.exposure, subgroup=members)
                headline = self._headline(design, name)
                low, high = headline.interval
                effect = replace(group, beta=headline.beta, ci_low=low, ci_high=high)
                yield Subgroup(name=name, effect=effect, headline=headline)
                if options.full:
                    regressions[name] = self._fit(design, estimator, clustered=True)

    def _headline(self, design: Design, name: str) -> Headline:
        seed = derive_seed(self.seed, "bootstrap", name)
        return estimate_headline(
            design, self.options, instrumented=self.exposure is not None, seed=seed
        )

    def _regression(self, specification: Specification, clustered: bool) -> Regression:
        if self.exposure is None and specification.estimator not in WITHOUT_NETWORK:
            raise NotEstimable(NO_NETWORK)
        return self._fit(self.design(specification.terms), specification.estimator, clustered)

    def _fit(self, design: Design, estimator: Estimator, clustered: bool) -> Regression:
        regression = run_regression(design, estimator)
        enough = design.compared_schools >= self.options.min_schools
        if not (clustered and enough and estimator in ("lim", "iv", "2sls")):
            return regression
        influence = school_scores(design, instrumented=estimator != "lim", weighted=False).influence
        return replace(regression, clustered_se=float(np.linalg.norm(influence)))


def _check_inputs(cohort: Cohort, exposure: FloatArray | None) -> None:
    if "outcome" not in cohort.students or cohort.students["outcome"].isna().all():
        raise InputError(
            "The data have no outcome, so β cannot be estimated. Name the column of later "
            "achievement with data.columns.outcome=HEADER, or assume a value with beta=NUMBER."
        )
    if not cohort.in_study.any():
        raise InputError(
            'No class is marked "randomized", and β is estimated on those that are. Correct that '
            "column, remove it to use every class, or assume a value with beta=NUMBER."
        )
    if not cohort.in_lottery.any():
        raise InputError(
            'The column "assigned_class" is empty. Give every pupil the class that the lottery '
            "gave them, or remove the column if nobody changed class."
        )
    if exposure is not None and exposure.shape != (len(cohort),):
        raise InputError(
            f"Exposure has the shape {exposure.shape}, but the cohort has {len(cohort)} pupils. "
            "Give a value for every pupil, in randomised classes or not."
        )
