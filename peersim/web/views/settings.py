"""The options that the page offers as settings, in a teacher's words."""

from collections.abc import Iterable
from dataclasses import Field, fields
from typing import Any, get_args, get_origin

from peersim.assign.inputs import check_choice
from peersim.importing.options import choices_of
from peersim.school.options import ListOptions

_FIELDS = {item.name: item for item in fields(ListOptions)}
_NO_SEX_RULE = "no_sex_rule"

GROUPS: dict[str, dict[str, tuple[str, str]]] = {
    "reading": {
        "prior_scale": (
            "What the marks are",
            "With score, higher is better. With rank, 1 is best. Raw is for a model of raw scores.",
        ),
        "prior_levels": ("Order of the levels", "The levels of attainment, lowest first."),
        "missing": ("Values that mean unknown", "Such as 99, or Maths=0."),
        "female_code": ("Code for a girl", "If the file has codes such as 1 and 2."),
        "male_code": ("Code for a boy", "If the file has codes such as 1 and 2."),
        "decimal": ("Decimal mark", "If 1,234 could be read in two ways."),
    },
    "file": {"encoding": ("Character set", "If letters with accents look wrong.")},
    "peers": {
        "equity": (
            "Weight on fairness",
            "How much an even share of able friends counts; 0 is none.",
        ),
        "spread": ("What fairness compares", "All pupils of the school, or sums over the classes."),
        "floor": (
            "Lowest attainment of friends",
            "The least that any pupil’s friends may average.",
        ),
        "protect_lowest": ("Protect the lowest quarter", "They must do no worse than at random."),
        "protect": ("Protect other groups", "Each as column=value."),
        "any_mix": ("Allow any mix", "Allow a mix of sexes or marks that chance would not give."),
        "beta": ("Assumed effect of friends", "It takes the place of the model’s own."),
        "beta_by": ("Effect by group", "A column for which the model has an effect in each group."),
    },
    "search": {
        "balance_tolerance": (
            "Leeway for spread columns",
            "With 0.1, a class may be a tenth above or below its even share.",
        ),
        "sex_tolerance": (
            "Leeway for girls and boys",
            "The same for the smaller of the two groups.",
        ),
        _NO_SEX_RULE: ("No rule for girls and boys", "They are then spread only if that is free."),
        "effort": ("Search time", "2 searches twice as long as usual."),
        "seed": ("Try number", "Another number gives other lists."),
    },
}
LABELS = {name: label for group in GROUPS.values() for name, (label, _) in group.items()}


def view(options: ListOptions, *groups: str) -> dict[str, list[dict[str, Any]]]:
    return {group: list(_settings(options, GROUPS[group])) for group in groups}


def as_option(name: str, value: Any) -> tuple[str, dict[str, Any]]:
    """The option behind a setting, and its keyword unless it is back at its default."""
    if name == _NO_SEX_RULE:
        return "sex_tolerance", {"sex_tolerance": None} if value else {}
    check_choice("The setting", name, _FIELDS)
    if get_origin(_FIELDS[name].type) is tuple and isinstance(value, str):
        value = [part.strip() for part in value.split(";") if part.strip()]
    return name, {} if value is None else {name: value}


def _settings(options: ListOptions, words: dict[str, tuple[str, str]]) -> Iterable[dict[str, Any]]:
    for name, (label, text) in words.items():
        about = {"name": name, "label": label, "help": text}
        if name == _NO_SEX_RULE:
            yield about | {"type": "flag", "value": options.sex_tolerance is None}
        else:
            yield about | _control(_FIELDS[name], getattr(options, name), text)


def _control(item: Field[Any], value: Any, text: str) -> dict[str, Any]:
    choices, types = choices_of(item.type), (item.type, *get_args(item.type))
    kind = "flag" if bool in types else "number" if {int, float} & {*types} else "text"
    many = get_origin(item.type) is tuple
    shown = {"quantile": "from 0 to 1", "se": "classes (errors)", "sd": "classes (deviations)"}
    return {
        "help": text + (" Put semicolons between several." if many else ""),
        "type": "choice" if choices else kind,
        "choices": [[one, shown.get(one, one)] for one in choices if one != item.default],
        "value": "; ".join(value) if many else None if value == item.default else value,
        "usual": "" if item.default in (None, ()) else str(item.default),
    }
