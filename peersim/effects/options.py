"""What step 2 estimates: the `effects.*` config, with the paper's specifications as defaults."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from peersim.errors import InputError

Estimator = Literal["lim", "lim_re", "iv", "iv_re", "2sls", "ec2sls", "g2sls", "naive"]

HEADLINE, WITHIN_CLASS, CHANNELS = "headline", "within_class", "channels"
FURTHER_TABLES = ("error_components", "percentiles", "percentiles_re", "persistence")
"""The paper's tables of specifications that run only with `EffectsOptions.full`."""

_OTHER_TABLES = (
    "headline",
    "within_class",
    "within_class_checks",
    "within_class_coefficients",
    "within_class_subgroups",
    "within_class_departures",
    "within_class_observed",
    "within_class_outcomes",
    "within_class_thirds",
    "subgroups",
    "heterogeneity",
    "heterogeneity_full",
    "permutation",
    "balance",
    "summary",
    "dropped",
    "skipped",
)


@dataclass(frozen=True, kw_only=True)
class Specification:
    """One column of a regression table. It has own prior, the cohort's controls and school effects.

    Attributes:
        estimator: `lim` is OLS on the classmates' mean prior, and `iv` the paper's two stages run
            by hand; with `_re` they have a class random intercept. `2sls` has the conventional
            errors of 2SLS. `ec2sls` is Baltagi's and `g2sls` is Balestra and
            Varadharajan-Krishnakumar's. `naive` is OLS on exposure.
        terms: Further controls: columns, or expressions such as `p25:prior*percent:female`.
        table: The table that shows it. Specifications with the same name here share one.
    """

    estimator: Estimator = "iv"
    terms: tuple[str, ...] = ()
    table: str = "extra"

    def __post_init__(self) -> None:
        _check_estimator(self.estimator)
        _check_lists(self, "terms")
        if not self.table.replace("_", "").isalnum():
            raise InputError(f'A table is named with letters, digits and "_", not "{self.table}".')
        if self.table.lower() in _OTHER_TABLES or self.table.endswith("_published"):
            raise InputError(f'The table name "{self.table}" is taken. Choose another.')


@dataclass(frozen=True, kw_only=True)
class Split:
    """How a column divides pupils into subgroups.

    Attributes:
        cuts: The upper ends of all groups but the last. Without cuts, text and numbers with at
            most five values get a group for each value, and other numbers are cut at the median.
        labels: The groups' names, from the lowest value up.
    """

    cuts: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _check_lists(self, "cuts", "labels")
        if list(self.cuts) != sorted(set(self.cuts)):
            raise InputError(f"The cuts of a subgroup column must rise, unlike {list(self.cuts)}.")
        if len(set(self.labels)) < len(self.labels):
            raise InputError(f"The labels of subgroups must differ, unlike {list(self.labels)}.")
        if self.cuts and self.labels and len(self.labels) != len(self.cuts) + 1:
            raise InputError(
                f"The cuts {list(self.cuts)} make {len(self.cuts) + 1} subgroups, "
                f"but there are {len(self.labels)} labels. Give one label a group, or none."
            )


def _paper_specifications() -> dict[str, Specification]:
    classroom = ("teacher_female", "teacher_experience", "percent:female", "percent:rural")
    percentiles = {
        "p25": "p25:prior",
        "p75": "p75:prior",
        "p25_female": "p25:prior*percent:female",
        "p75_female": "p75:prior*percent:female",
        "above_median": "above_median:prior",
    }
    persistence = {
        "persistence": "mean:high:persistence",
        "persistence_others": "others:high:persistence",
    }
    found = {
        "lim": Specification(estimator="lim", table="main"),
        "lim_re": Specification(estimator="lim_re", table="main"),
        "iv": Specification(estimator="iv", table="main"),
        "iv_re": Specification(estimator="iv_re", table="main"),
        "iv_controls": Specification(estimator="iv", terms=classroom, table="main"),
        "iv_controls_re": Specification(estimator="iv_re", terms=classroom, table="main"),
        "ec2sls": Specification(estimator="ec2sls", table="error_components"),
        "g2sls": Specification(estimator="g2sls", table="error_components"),
    }
    stages: dict[str, Estimator] = {"": "iv", "_re": "iv_re"}
    for suffix, estimator in stages.items():
        for name, term in percentiles.items():
            terms, table = (*classroom, term), "percentiles" + suffix
            found[name + suffix] = Specification(estimator=estimator, terms=terms, table=table)
    for name, term in persistence.items():
        for suffix, estimator in stages.items():
            terms, table = (*classroom, term), "persistence"
            found[name + suffix] = Specification(estimator=estimator, terms=terms, table=table)
    return found


def _paper_splits() -> dict[str, Split]:
    return {
        "female": Split(cuts=(0.0,), labels=("Male", "Female")),
        "father_education": Split(cuts=(3.0,), labels=("Low", "High")),
        "rural": Split(cuts=(0.0,), labels=("Others", "Rural")),
    }


@dataclass(frozen=True, kw_only=True)
class EffectsOptions:
    """The estimates and tests of step 2.

    Attributes:
        full: Also make the paper's other tables: summary, balance, robustness and heterogeneity.
        specifications: The regressions by name. One whose columns the data lack is skipped.
        heterogeneity: The columns by which β is also estimated in subgroups.
        subgroup_estimator: The estimator of the heterogeneity table.
        headline_terms: Controls of the headline and the within-class estimate, besides own prior
            and the cohort's.
        traits: What the tests of random assignment and the placebos look at, besides the controls.
        balance_terms: The regressors of the balance regression. Those the data lack are left out.
        permutations: Reshuffles of pupils within schools, for the test of random assignment.
        min_schools: With fewer schools of two or more classes, errors are not clustered, and only
            the effect of friends has an interval.
        few_schools: With fewer such schools, intervals come from a wild cluster bootstrap or, for
            the effect of friends, from the randomisation test.
        bootstrap_draws: The size of that bootstrap.
        strata: The columns within whose values each school drew its lottery, if it did.
        lottery_draws: How often each school's lottery is redrawn for the within-class estimate.
        gain_beta: The estimate that gains are valued with. Without a within-class estimate, it is
            the headline.
        peer_trait: The column whose mean among friends is the exposure. It must have been fixed
            before placement. Only the effect of `prior` can be used to make class lists.
        outcomes: Further outcome columns, each of which gets a within-class estimate.
    """

    full: bool = False
    specifications: dict[str, Specification] = field(default_factory=_paper_specifications)
    heterogeneity: dict[str, Split] = field(default_factory=_paper_splits)
    subgroup_estimator: Estimator = "iv_re"
    headline_terms: tuple[str, ...] = ()
    traits: tuple[str, ...] = ("rural", "local", "female", "father_education", "mother_education")
    balance_terms: tuple[str, ...] = (
        "age",
        "others:age",
        "female",
        "rural",
        "father_education",
        "mother_education",
        "minority",
    )
    permutations: int = 999
    min_schools: int = 6
    few_schools: int = 30
    bootstrap_draws: int = 1999
    strata: tuple[str, ...] = ()
    lottery_draws: int = 399
    gain_beta: Literal["within_class", "headline"] = "within_class"
    peer_trait: str = "prior"
    outcomes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _check_estimator(self.subgroup_estimator)
        _check_lists(self, "headline_terms", "traits", "balance_terms", "strata", "outcomes")
        least = {"permutations": 39, "min_schools": 3, "few_schools": 0, "bootstrap_draws": 39}
        for name, bound in (least | {"lottery_draws": 39}).items():
            if not (value := getattr(self, name)) >= bound:
                raise InputError(f"effects.{name} must be at least {bound}, not {value}.")
        if self.gain_beta not in (WITHIN_CLASS, HEADLINE):
            raise InputError(
                f'effects.gain_beta is {WITHIN_CLASS} or {HEADLINE}, not "{self.gain_beta}".'
            )
        for name in self.specifications:
            if name.startswith((HEADLINE, WITHIN_CLASS, "by_")) or name in ("balance", CHANNELS):
                raise InputError(
                    f'effects.specifications: "{name}" is taken. Choose a name that is not '
                    f'"balance" or "{CHANNELS}", and does not start with "{HEADLINE}", '
                    f'"{WITHIN_CLASS}" or "by_".'
                )

    @property
    def chosen(self) -> dict[str, Specification]:
        """The specifications to run."""
        return {
            name: specification
            for name, specification in self.specifications.items()
            if self.full or specification.table not in FURTHER_TABLES
        }


def _check_estimator(name: str) -> None:
    if name not in get_args(Estimator):
        raise InputError(f'An estimator is one of {", ".join(get_args(Estimator))}, not "{name}".')


def _check_lists(options: object, *names: str) -> None:
    for name in names:
        if isinstance(value := getattr(options, name), str):
            raise InputError(f'{name} is a list: write ["{value}"], not "{value}".')
