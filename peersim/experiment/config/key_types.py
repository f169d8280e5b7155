"""What a config key holds, read from the annotations of the dataclasses under `Config`."""

from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass
from functools import reduce
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from peersim.experiment.config.schema import Config


@dataclass(frozen=True)
class KeyType:
    """The types that a key allows. A key that `Config` does not have allows none."""

    allowed: tuple[Any, ...] = ()

    @classmethod
    def of(cls, key: str) -> "KeyType":
        """The type of a dotted key; that of the empty key is `Config`."""
        return reduce(cls.entry, filter(None, key.split(".")), cls((Config,)))

    @property
    def is_text(self) -> bool:
        return str in self.allowed and not self.is_list

    @property
    def is_optional(self) -> bool:
        return NoneType in self.allowed

    @property
    def is_list(self) -> bool:
        return bool(self._arguments(tuple, list))

    @property
    def is_dictionary(self) -> bool:
        """Whether the user names its entries."""
        return bool(self._arguments(dict, Mapping))

    @property
    def is_group(self) -> bool:
        return any(map(is_dataclass, self.allowed))

    @property
    def is_choice(self) -> bool:
        return bool(self._arguments(Literal))

    def item(self) -> "KeyType":
        return _key_type(self._arguments(tuple, list)[0]) if self.is_list else KeyType()

    def entry(self, name: str) -> "KeyType":
        if self.is_dictionary:
            return _key_type(self._arguments(dict, Mapping)[1])
        for kind in filter(is_dataclass, self.allowed):
            if annotation := get_type_hints(kind).get(name):
                return _key_type(annotation)
        return self.item() if name.isdigit() else KeyType()

    def _arguments(self, *origins: Any) -> tuple[Any, ...]:
        return next((get_args(kind) for kind in self.allowed if get_origin(kind) in origins), ())


def _key_type(annotation: Any) -> KeyType:
    is_union = get_origin(annotation) in (Union, UnionType)
    return KeyType(get_args(annotation) if is_union else (annotation,))
