"""The keys under `place`."""

from dataclasses import fields

import pytest

from peersim import ListOptions
from peersim.experiment.config.overrides import quote_override
from tests.experiment.jobs import configure


def place(*typed):
    return configure("+experiment=place", *map(quote_override, typed)).place


def test_the_defaults_are_those_of_assign():
    assert place().list_options == ListOptions()
    assert {item.name for item in fields(ListOptions)} < vars(place()).keys()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("4", 4),
        ("[28,29,30]", (28, 29, 30)),
        ("[Rouge,Été]", ("Rouge", "Été")),
        ("écoles 2025.xlsx", "écoles 2025.xlsx"),
    ],
)
def test_classes_are_a_number_sizes_names_or_a_file(typed, meant):
    assert place(f"place.classes={typed}").classes == meant


def test_an_alias_may_be_any_name():
    assert place("+place.aliases.Zoë Lee (row 4)=007").aliases == {"Zoë Lee (row 4)": "007"}
