"""The schools whose lot has been drawn. Each draw is a folder that is never changed or removed."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter

from peersim.errors import InputError
from peersim.experiment.place.actor import WORKBOOK, Placed
from peersim.experiment.stages.batches import store_files
from peersim.files.problems import reading
from peersim.files.writing import write_bytes, writing
from peersim.school.district.school_input import SchoolInput
from peersim.school.district.summary import SchoolSummary

FORMAT = 1
_FACTS = "school.json"


@dataclass(frozen=True, kw_only=True)
class Drawn:
    """Stored as `stages/place/school-KEY-N/school.json`, beside the files that the actor made.

    Attributes:
        workbook: Its path in the output folder, which stays whatever schools are added later.
        times: How often this school's lot has been drawn, this time included.
        digest: Of the school's input then.
        pupils: The ids in its rows of the roster then.
    """

    format: int = FORMAT
    school_id: str
    workbook: str
    times: int
    digest: str
    pupils: tuple[str, ...] = ()
    summary: SchoolSummary
    search_seconds: float
    node: str
    process: int


_CHECKED = TypeAdapter(Drawn)


class DrawnSchools:
    """`latest` has each school's draw in force."""

    def __init__(self, output: Path) -> None:
        self._output, self._root = output, output / "stages" / "place"
        stored = (_read(folder / _FACTS) for folder in self._root.glob("school-*"))
        self.latest = {one.school_id: one for one in sorted(stored, key=lambda one: one.times)}

    def add(self, school: SchoolInput, pupils: list[str], stem: str, placed: Placed) -> None:
        earlier = self.latest.get(school.name)
        drawn = Drawn(
            school_id=school.name,
            workbook=earlier.workbook if earlier else f"schools/{stem}.xlsx",
            times=earlier.times + 1 if earlier else 1,
            digest=school.digest,
            pupils=tuple(pupils),
            summary=placed.summary,
            search_seconds=placed.search_seconds,
            node=placed.node,
            process=placed.process,
        )
        self._set_aside(self._output / drawn.workbook)
        facts = {_FACTS: json.dumps(asdict(drawn)).encode()}
        store_files(placed.files | facts, self._folder(drawn), durable=True)
        self.latest[school.name] = drawn
        self.hand_out(drawn)

    def hand_out(self, drawn: Drawn) -> None:
        """Write the workbook unless it is there, since the school may have edited it."""
        if not (target := self._output / drawn.workbook).exists():
            with reading(source := self._folder(drawn) / WORKBOOK):
                content = source.read_bytes()
            write_bytes(target, content)

    def rows(self, name: str, *, optional: bool = False) -> pd.DataFrame:
        """The schools' tables of that name, in the order of the schools' names."""
        tables = []
        for path in (self._folder(self.latest[school]) / name for school in sorted(self.latest)):
            if not optional or path.exists():
                with _opening(path):
                    tables.append(pd.read_parquet(path))
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

    def pupils(self) -> dict[str, tuple[str, ...]]:
        return {name: drawn.pupils for name, drawn in self.latest.items() if drawn.pupils}

    def _folder(self, drawn: Drawn) -> Path:
        key = hashlib.sha256(drawn.school_id.encode()).hexdigest()[:16]
        return self._root / f"school-{key}-{drawn.times}"

    def _set_aside(self, workbook: Path) -> None:
        if workbook.exists():
            folder = self._output / "replaced"
            names = (folder / f"{workbook.stem}-{number}.xlsx" for number in itertools.count(1))
            with writing(workbook):
                folder.mkdir(exist_ok=True)
                workbook.rename(next(name for name in names if not name.exists()))


def _read(path: Path) -> Drawn:
    with _opening(path):
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise InputError(
                f"{path} has format {content['format']}, and this peersim reads up to {FORMAT}. "
                "Upgrade peersim."
            )
        return _CHECKED.validate_python(content)


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        with reading(path):
            yield
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged, and it records a school's draw. Restore it from a backup."
        ) from error
