"""The soft aims of class lists, and a school's order of them."""

from collections.abc import Iterable

from peersim.errors import InputError

AIMS = ("avoid", "wishes", "balance")
"""In their default order of priority."""


def as_priority(given: str | Iterable[str]) -> tuple[str, ...]:
    """All the aims in order, from some of them or from text with commas between them."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    aims = [aim for item in items for aim in str(item).lower().replace(",", " ").split()]
    for aim in aims:
        if aim not in AIMS:
            raise InputError(f"priority puts avoid, wishes and balance in order, and not {aim!r}.")
        if aims.count(aim) > 1:
            raise InputError(f"priority names {aim} twice. Give each aim one place.")
    return tuple(dict.fromkeys((*aims, *AIMS)))
