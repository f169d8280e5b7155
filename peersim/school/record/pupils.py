"""Changes to the pupils and to their columns."""

from collections.abc import Iterable, Mapping

from peersim.files.grid import compose
from peersim.importing.rules.columns import source_of
from peersim.school.record.lists import seat
from peersim.school.record.messages import Refusal, check_keys
from peersim.school.record.options import following
from peersim.school.record.schema import Absent, Key, Pupil, Record, without


def add_pupil(record: Record, *, cells: dict[str, str]) -> Record:
    pupil = Pupil(id="", row=next_row(record), cells=_tidied(record, cells))
    record, keys = record.adding("pupils", [pupil])
    return seat(record, keys)


def edit_pupil(record: Record, *, pupil: Key, cells: dict[str, str]) -> Record:
    check_keys(record.pupils, [pupil])
    old = record.pupils[pupil]
    new = old.but(cells=_tidied(record, old.cells | cells))
    return record.but(pupils=record.pupils | {pupil: new})


def remove_pupil(record: Record, *, pupil: Key) -> Record:
    check_keys(record.pupils, [pupil])
    if len(record.pupils) == 1:
        raise Refusal("last_pupil")
    return remove_pupils(record, [pupil])


def remove_pupils(record: Record, keys: Iterable[Key]) -> Record:
    """Their rules go with them. Their names are kept, so that a later file may still name them."""
    if not (gone := dict.fromkeys(keys).keys()):
        return record

    def rest(pupils: tuple[Key, ...]) -> tuple[Key, ...]:
        return tuple(pupil for pupil in pupils if pupil not in gone)

    groups = {key: rule.but(pupils=rest(rule.pupils)) for key, rule in record.groups.items()}
    leavers = (Absent(id=record.pupils[key].id, name=record.pupils[key].name) for key in gone)
    return record.but(
        pupils=without(record.pupils, *gone),
        absent=(*record.absent, *leavers),
        rules={key: rule for key, rule in record.rules.items() if gone.isdisjoint(rule.pupils)},
        groups={key: rule for key, rule in groups.items() if rule.columns or rule.pupils},
        placed=without(record.placed, *gone),
        moved=without(record.moved, *gone),
        locked=rest(record.locked),
        unsettled=rest(record.unsettled),
    )


def rename_columns(record: Record, fate: Mapping[str, str | None]) -> Record:
    """Give columns other headers, or drop those whose `fate` is None with their groups' rules."""
    if not fate:
        return record
    table, sources = record.table, {source_of(old): new for old, new in fate.items() if new}

    def renamed(headers: Iterable[str]) -> tuple[str, ...]:
        return tuple(filter(None, (fate.get(header, header) for header in headers)))

    def moved(entries: Mapping[str, object]) -> dict[str, object]:
        return {new: value for old, value in entries.items() if (new := fate.get(old, old))}

    return record.but(
        table=table.but(
            headers=renamed(table.headers),
            numeric=renamed(table.numeric),
            shown=moved(table.shown),
            labelled=moved(table.labelled),
        ),
        pupils={key: one.but(cells=moved(one.cells)) for key, one in record.pupils.items()},
        options=following(record.options, list(table.headers), fate),
        rules={
            key: rule.but(source=source_of(sources[rule.source]))
            if rule.source in sources
            else rule
            for key, rule in record.rules.items()
        },
        groups={
            key: rule.but(columns=renamed(rule.columns))
            for key, rule in record.groups.items()
            if len(renamed(rule.columns)) == len(rule.columns)
        },
    )


def next_row(record: Record) -> int:
    return max((pupil.row for pupil in record.pupils.values()), default=1) + 1


def _tidied(record: Record, cells: Mapping[str, str]) -> dict[str, str]:
    if not cells.keys() <= set(record.table.headers):
        raise Refusal("no_column")
    filled = {header: text for header, cell in cells.items() if (text := compose(cell).strip())}
    if not filled:
        raise Refusal("empty_pupil")
    return filled
