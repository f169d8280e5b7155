"""A program written against a release keeps working. Each release made its own JSON file."""

import inspect
import json
from pathlib import Path

import pytest

import peersim
from tests.released import surface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def assert_same_calls_work(function, then):
    now = surface.arguments_of(function)
    assert {name: now[name] for name in then if name in now} == {
        # An argument may gain a default or a position.
        name: now[name] | facts
        for name, facts in then.items()
        if name in now
    }
    required = [name for name, facts in then.items() if "default" not in facts]
    for given in (then, required):
        signature = inspect.signature(function)
        private = [name for name in signature.parameters if name.startswith("_")]
        signature.bind(**dict.fromkeys([*given, *private]))


def test_every_name_keeps_its_arguments_defaults_and_members(released):
    assert set(released["names"]) <= set(peersim.__all__)
    for name, then in released["names"].items():
        value = getattr(peersim, name)
        if "arguments" in then:
            assert_same_calls_work(value, then["arguments"])
        for member, arguments in then.get("members", {}).items():
            assert member in surface.members_of(value), name
            if arguments is not None:
                assert_same_calls_work(getattr(value, member), arguments)


def test_every_command_keeps_its_options(released):
    now = surface.flags()

    assert {
        name: [flag for flag in then if flag in now[name]]
        for name, then in released["flags"].items()
    } == released["flags"]


def test_every_config_key_keeps_its_default_and_every_group_its_choices(released):
    now = surface.config()

    assert {key: now[key] for key in released["config"]} == released["config"]
    assert set(released["config_groups"]) <= set(surface.config_groups())
