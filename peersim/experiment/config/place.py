"""What can be chosen about placing an intake: the options of `peersim assign`, and the lot."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Self

from peersim.errors import InputError
from peersim.files.problems import option_style
from peersim.importing.columns.headers import ROSTER
from peersim.school.options import ListOptions

_MOST_LISTS = 1000


def _no_columns() -> dict[str, str | None]:
    return dict.fromkeys(("school_id", *ROSTER.roles))


@dataclass(frozen=True, kw_only=True)
class PlaceOptions(ListOptions):
    """The roster is `data.students`. The options of `ListOptions` apply to every school.

    Attributes:
        classes: Their number, their names, their sizes, or a file with a row for each school.
        rules, friends, previous_ties: One file each for the district, as `assign` takes them.
        lottery: How many lists are made for each school. One of them is drawn by lot.
        redraw: The schools whose finished lists are given up if their input has changed.
    """

    classes: int | str | tuple[int | str, ...] | None = None
    rules: str | None = None
    friends: str | None = None
    previous_ties: str | None = None
    lottery: int = 1
    redraw: tuple[str, ...] = ()
    columns: Mapping[str, str | None] = field(default_factory=_no_columns)

    def __post_init__(self) -> None:
        with option_style("place"):
            super().__post_init__()
        object.__setattr__(self, "columns", _no_columns() | dict(self.columns))
        if not 1 <= self.lottery <= _MOST_LISTS:
            raise InputError(f"lottery must be from 1 to {_MOST_LISTS}, not {self.lottery}.")
        if isinstance(self.classes, int) and self.classes < 1:
            raise InputError(f"classes must be at least 1, not {self.classes}.")
        if self.seed:
            raise InputError(f"A run has one seed. Write seed={self.seed}.")

    @property
    def changed(self) -> list[str]:
        """The names of the options that are not at their defaults."""
        usual = PlaceOptions()
        return [name for name, value in vars(self).items() if value != getattr(usual, name)]

    @property
    def list_options(self) -> ListOptions:
        own = {item.name: getattr(self, item.name) for item in fields(ListOptions)}
        own["columns"] = {role: header for role, header in self.columns.items() if header}
        return ListOptions(**own)

    def without_names(self) -> Self:
        """Without the options that may name pupils."""
        return replace(self, aliases={}, keep=(), leave_out=())
