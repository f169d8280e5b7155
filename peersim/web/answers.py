"""The answers that the page can give about a file. Each is a function from draft to draft."""

from collections.abc import Callable
from typing import Any

from pydantic import ConfigDict, InstanceOf, validate_call

from peersim.assign.rules.kinds import KINDS
from peersim.importing.columns.headers import ROSTER, several
from peersim.school.proposals.draft import Correction, Draft, Proposal
from peersim.school.record.options import OPTIONS, checked
from peersim.school.record.schema import Key, without
from peersim.web.views.settings import as_option

AUTOMATIC, SUBJECT = "automatic", "subject"
_Proposal = InstanceOf[Proposal]


def answer(draft: Draft, proposal: _Proposal, *, options: dict[str, Any]) -> Draft:
    """Take one of a question's choices."""
    if "classes" in options:
        return draft.but(classes=tuple(map(str, options["classes"])))
    given = checked(options)
    merged = proposal.options.answered({name: getattr(given, name) for name in options})
    answers = OPTIONS.dump_python(merged, mode="json", include=set(options))
    # `same` holds the answers on which row is which known pupil. They are dropped if the set of
    # rows changes, because pupils who share a name are then numbered anew.
    same = {} if options.keys() & {"keep", "leave_out", "sheet"} else draft.same
    return draft.but(options=draft.options | answers, same=same)


def set_reading(draft: Draft, _: _Proposal, *, name: str, value: Any) -> Draft:
    name, given = as_option(name, value)
    answers = OPTIONS.dump_python(checked(given), mode="json", include={name})
    return draft.but(options=draft.options | answers, same={})


def read_column(draft: Draft, proposal: _Proposal, *, header: str, use: str) -> Draft:
    """`use` is a role, a kind of value or a kind of rule, and replaces any earlier choice."""
    options, headers = proposal.options, proposal.sheet.headers if proposal.sheet else []
    found = proposal.year.roster.columns if proposal.year else ()
    subjects = [column.header for column in found if column.role == "prior"]
    if prior := options.columns.get("prior"):
        subjects = several(prior, headers) or [prior]
    others = [subject for subject in subjects if subject != header]
    roles = {role: name for role, name in options.columns.items() if name != header}
    if use == SUBJECT or (others and header in subjects):
        roles["prior"] = "+".join([*others, header] if use == SUBJECT else others)
    kinds, rules = (without(dict(x), header) for x in (options.read_as, options.rule_columns))
    if use in ROSTER.roles:
        roles[use] = header
    elif use in KINDS:
        rules[header] = use
    elif use not in (AUTOMATIC, SUBJECT):
        kinds[header] = use
    changes: dict[str, Any] = {"columns": roles, "read_as": kinds, "rule_columns": rules}
    if roles.get("prior") != options.columns.get("prior"):
        changes |= {"prior_scale": None, "prior_levels": []}
    checked(changes)
    return draft.but(options=draft.options | changes, reread=(*draft.reread, header))


def correct(draft: Draft, _: _Proposal, *, corrections: list[Correction]) -> Draft:
    """Correct cells, or say whom a name in a cell means."""
    return draft.but(corrections=(*draft.corrections, *corrections))


def keep_row(draft: Draft, _: _Proposal, *, row: int | str) -> Draft:
    """Take a row for a pupil after all."""
    selector, options = f"row={row}", draft.options
    others = [one for one in options.get("leave_out", ()) if one != selector]
    answers = {"keep": [*options.get("keep", ()), selector], "leave_out": others}
    return draft.but(options=options | answers, same={})


def identify(draft: Draft, _: _Proposal, *, same: dict[str, Key]) -> Draft:
    """Say which pupil each of some rows is. The latest answer about a pupil counts."""
    taken = set(same.values()) - {""}
    return draft.but(same={row: key for row, key in draft.same.items() if key not in taken} | same)


def keep_pupils(draft: Draft, _: _Proposal, *, pupils: list[Key]) -> Draft:
    return draft.but(stay=(*draft.stay, *pupils))


def follow_column(draft: Draft, _: _Proposal, *, header: str, to: str) -> Draft:
    return draft.but(columns=draft.columns | {header: to})


_ALL = (answer, set_reading, read_column, correct, keep_row, identify, keep_pupils, follow_column)
_checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))
ANSWERS: dict[str, Callable[..., Draft]] = {one.__name__: _checked(one) for one in _ALL}
