"""A rule about a group of pupils, as a plain value that can be stored and edited."""

from dataclasses import dataclass
from typing import Literal

from peersim.files.questions import Row

GroupKind = Literal["spread", "cap", "together", "apart", "never_alone", "only_in"]


@dataclass(frozen=True)
class Group:
    """Pupils who are named by their cells, or listed.

    Attributes:
        name: `Need=ASD` for a value, `Need=*` for any value, and `Stage=Y3+Sex=F` for a
            combination. A column alone stands for each of its values in turn, or for "yes" in a
            cap and in `only_in`.
        pupils: Ids, if there is no name.
    """

    name: str = ""
    pupils: tuple[str, ...] = ()


@dataclass(frozen=True)
class GroupRule:
    """What is demanded of a group.

    Attributes:
        limit: For a cap, the most of the group in one class.
        classes: For `only_in`, the names of the classes that are open to the group.
        soft: Whether a spread or a cap is kept only as far as possible.
        row, source: Where it was written, if in a file. An empty `source` is the rules file.
    """

    kind: GroupKind
    group: Group
    limit: int | None = None
    classes: tuple[str, ...] = ()
    soft: bool = False
    row: Row | None = None
    source: str = ""
