"""The kinds of rule: a module for each, named as rules files name it, that defines `KIND`."""

from importlib import import_module

from peersim.assign.rules.terms import Kind

_NAMES = ("apart", "together", "wish", "pin", "not_in", "avoid", "with_one_of")
KINDS: dict[str, Kind] = {name: import_module(f"{__name__}.{name}").KIND for name in _NAMES}
