"""Between a record's options and rules about groups, and the `ListOptions` that a search takes."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pydantic import TypeAdapter, ValidationError

from peersim.assign.inputs import check_choice
from peersim.errors import InputError
from peersim.files.spelling import matching
from peersim.importing.columns.headers import several
from peersim.school.options import GROUP_OPTIONS, ListOptions
from peersim.school.record.group_options import spelled_groups
from peersim.school.record.schema import Record

OPTIONS = TypeAdapter(ListOptions)
OF_ONE_FILE = (
    *("sheet", "encoding", "keep", "leave_out", "rules_sheet", "friends_sheet"),
    *("previous_ties_sheet", "friend_columns", "answers", "rule"),
)
"""The options that point into a file. They serve its import, and a record does not keep them."""

_NAMES = tuple(item.name for item in fields(ListOptions))


def list_options(record: Record) -> ListOptions:
    """All but the rules about listed pupils, which no option can say."""
    rules = (rule for rule in spelled_groups(record, {}).values() if rule.group.name)
    return OPTIONS.validate_python(record.options).with_group_rules(rules)


def checked(options: Mapping[str, Any]) -> ListOptions:
    for name in options:
        check_choice("The setting", name, _NAMES)
    try:
        return OPTIONS.validate_python(options)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        raise InputError(cause or f"{fault['input']!r} does not fit: {fault['msg']}.") from None


def chosen(options: ListOptions) -> dict[str, Any]:
    """What differs from the defaults, as JSON."""
    given, usual = (OPTIONS.dump_python(one, mode="json") for one in (options, ListOptions()))
    return {name: value for name, value in given.items() if value != usual[name]}


def lasting(options: ListOptions) -> dict[str, Any]:
    """The part of the options that is a record's `options`."""
    dropped = (*OF_ONE_FILE, *GROUP_OPTIONS, "threads", "break_fewest")
    return {name: value for name, value in chosen(options).items() if name not in dropped}


def with_options(record: Record, options: Mapping[str, Any]) -> Record:
    """The record with these options in place of all that it had."""
    return record.but(options=lasting(checked(options)))


def following(
    options: Mapping[str, Any], headers: list[str], fate: Mapping[str, str | None]
) -> dict[str, Any]:
    """The options after some of the `headers` are renamed, or dropped if their `fate` is None."""

    def now(name: str) -> str | None:
        found = matching(name, headers)
        return fate.get(found[0], name) if found else name

    def in_front(entry: str) -> str | None:
        column, sign, value = entry.partition("=")
        return (new := now(column.strip())) and new + sign + value

    def subjects(name: str | None) -> str:
        return "+".join(filter(None, map(now, several(name, headers) or [name]))) if name else ""

    result, roles = dict(options), options.get("columns", {})
    result["columns"] = {role: own for role, name in roles.items() if (own := subjects(name))}
    if roles.get("prior") and "prior" not in result["columns"]:
        result |= {"prior_scale": None, "prior_levels": ()}
    for name in ("read_as", "rule_columns"):
        result[name] = {new: use for old, use in options.get(name, {}).items() if (new := now(old))}
    result["protect"] = [*filter(None, map(in_front, options.get("protect", ())))]
    codes = (in_front(code) if "=" in code else code for code in options.get("missing", ()))
    result["missing"] = [code for code in codes if code is not None]
    result["beta_by"] = now(options["beta_by"]) if options.get("beta_by") else None
    return chosen(checked(result))
