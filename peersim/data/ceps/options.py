"""The choices in building a sample from the China Education Panel Survey."""

from dataclasses import dataclass, field
from typing import Literal, get_args, get_type_hints

from peersim.errors import InputError
from peersim.files.paths import CONF


@dataclass(frozen=True, kw_only=True)
class CepsVariable:
    """How one column is made from the survey.

    Attributes:
        file: The wave and the respondent.
        names: The survey's variables.
        valid: The lowest and highest real value; any other is missing.
        ones: The lowest and highest code that becomes 1; other valid codes become 0.
        combine: How several variables become one column. Medians are of their sum.
        fill: What a missing value becomes under the paper's fills.
        feature: Whether step 1 uses the column by default.
        status: How far the entry has been verified.
    """

    file: Literal[
        "w1student", "w1parent", "w1teacher", "w1principal",
        "w2student", "w2parent", "w2teacher", "w2principal",
    ] = "w1student"  # fmt: skip
    names: tuple[str, ...] = ()
    valid: tuple[float, ...] | None = None
    ones: tuple[float, ...] | None = None
    combine: Literal["sum", "any", "standardized_sum", "above_median", "above_class_median"] = "sum"
    fill: float | None = None
    feature: bool = False
    status: Literal["known", "name only", "ours"] = "ours"

    def __post_init__(self) -> None:
        _check_choices(self, "data.ceps.variables.NAME", ("file", "combine", "status"))
        if not self.names or isinstance(self.names, str):
            raise InputError("Each of data.ceps.variables needs a list of names, such as [a01].")
        for span in (self.valid, self.ones):
            if span is not None and (len(span) != 2 or span[0] > span[1]):
                raise InputError(
                    f"In data.ceps.variables, valid and ones are [lowest,highest], "
                    f"but {self.names[0]} has {list(span)}."
                )


@dataclass(frozen=True, kw_only=True)
class CepsOptions:
    """The `data.ceps.*` options.

    Attributes:
        sample: "strict" counts a class as randomised only if its principal's answers agree.
        fills: "paper" fills missing sex, hukou, ethnicity, parental education and outcome as the
            paper's summary table implies; "none" leaves them missing.
        age_at: The year and month at which age is counted.
        variables: How each column is made. Left empty, it is `default_variables()`.
    """

    sample: Literal["paper", "strict"] = "paper"
    fills: Literal["paper", "none"] = "paper"
    age_at: tuple[int, ...] = (2014, 10)
    variables: dict[str, CepsVariable] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_choices(self, "data.ceps", ("sample", "fills"))
        if len(self.age_at) != 2 or not 1 <= self.age_at[1] <= 12:
            raise InputError(f"data.ceps.age_at is [YEAR,MONTH], not {list(self.age_at)}.")


def default_variables() -> dict[str, CepsVariable]:
    """The mapping in `conf/data/ceps.yaml`."""
    import yaml
    from pydantic import TypeAdapter

    config = yaml.safe_load((CONF / "data" / "ceps.yaml").read_bytes())
    return TypeAdapter(dict[str, CepsVariable]).validate_python(config["ceps"]["variables"])


def _check_choices(options: object, prefix: str, names: tuple[str, ...]) -> None:
    hints = get_type_hints(type(options))
    for name in names:
        known, value = get_args(hints[name]), getattr(options, name)
        if value not in known:
            raise InputError(f"{prefix}.{name} is one of {', '.join(known)}, not {value}.")
