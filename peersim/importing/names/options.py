"""The answers to what peersim may ask about a form, a rules file or a roster's rule columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from peersim.importing.options import declared


@dataclass(frozen=True, kw_only=True)
class NamingOptions:
    """Each is needed only when a message asks for it."""

    aliases: Mapping[str, str] = declared(
        dict, "The pupil whom a name means, or none to leave it out.", "NAME=ID", flag="alias"
    )
    accept_suggestions: bool = declared(False, "Take a misspelt name for the one that it is near.")
    skip_unknown: bool = declared(False, "Leave out, and list, the names that are no pupil's.")
    friend_columns: Mapping[str, str] = declared(
        dict,
        "What a column of the friends file holds: pupil, wish, avoid, time or unused.",
        "HEADER=USE",
        flag="friend_column",
    )
    answers: Literal["latest", "all"] | None = declared(
        None, "Which rows count if a pupil has several in the friends file."
    )
    rule_columns: Mapping[str, str] = declared(
        dict, "The rule in a column of the roster, or unused.", "HEADER=RULE", flag="rule_column"
    )
    rule: str | None = declared(None, "The rule of a rules file that holds only pairs.", "RULE")
    friends_sheet: str | None = declared(None, "The sheet of the friends, if several fit.", "NAME")
