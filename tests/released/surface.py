"""What programs may rely on. Run this file to record a release, as VERSION.json."""

import dataclasses
import inspect
import json
import subprocess
import sys

import yaml

import peersim


def arguments_of(function):
    """Each argument by name: its position if it has one, and its default if that is plain data."""
    described = {}
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        if one.name.startswith("_") or one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            continue
        facts = {} if one.kind == one.KEYWORD_ONLY else {"position": position}
        if one.default is not one.empty:
            plain = isinstance(one.default, str | int | float | tuple | None)
            facts["default"] = repr(one.default) if plain else "a value"
        described[one.name] = facts
    return described


def members_of(kind):
    fields = [field.name for field in dataclasses.fields(kind)]
    members = {name: getattr(kind, name, None) for name in [*fields, *dir(kind)]}
    return {
        name: arguments_of(member) if inspect.isfunction(member) else None
        for name, member in sorted(members.items())
        if not name.startswith("_")
    }


def names():
    found = {name: getattr(peersim, name) for name in peersim.__all__}
    errors = [name for name in found if name.endswith("Error")]
    return {name: {} for name in errors} | {
        name: {
            "arguments": arguments_of(value),
            "members": members_of(value) if inspect.isclass(value) else {},
        }
        for name, value in found.items()
        if name not in errors
    }


def flags():
    from peersim.cli import app

    return {
        name: sorted(flag for one in command.params for flag in one.opts if flag.startswith("-"))
        for name, command in app.commands.items()
    }


def config():
    """Every key with its default."""

    def flatten(tree, prefix):
        for key, value in tree.items():
            nested = isinstance(value, dict) and value
            yield from flatten(value, f"{prefix}{key}.") if nested else [(prefix + key, value)]

    shown = subprocess.check_output([sys.executable, "-m", "peersim.run", "--cfg", "job"])
    return dict(flatten(yaml.safe_load(shown), ""))


def config_groups():
    from peersim.run import CONF

    return sorted(f"{path.parent.name}={path.stem}" for path in CONF.glob("*/*.yaml"))


if __name__ == "__main__":
    parts = (names, flags, config, config_groups)
    print(json.dumps({part.__name__: part() for part in parts}, indent=1))
