"""The forms of friendship model: a module for each, named as in options, that defines `FORM`."""

from importlib import import_module

from peersim.network.forms.definition import Form

_NAMES = ("peernn", "traits", "hybrid")
FORMS: dict[str, Form] = {name: import_module(f"{__name__}.{name}").FORM for name in _NAMES}
