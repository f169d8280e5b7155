"""Taking the rows and the columns of a new roster into a record."""

from collections.abc import Collection, Mapping

from peersim.files.sheet import merged_by_header
from peersim.school.proposals.draft import DROP, KEEP, Draft, Proposal
from peersim.school.proposals.matching import match
from peersim.school.record.lists import seat
from peersim.school.record.pupils import next_row, remove_pupils, rename_columns
from peersim.school.record.schema import Key, Pupil, Record, Table

_MOSTLY = 0.8


def merged(
    proposal: Proposal,
    draft: Draft,
    table: Table,
    rows: list[Pupil],
    *,
    known: Mapping[str, Key] = {},
    stay: Collection[Key] = (),
    replaced: Collection[str] = (),
) -> tuple[Record, dict[str, Key]]:
    """The record with these pupils, and the key of each row by its id.

    Args:
        known: The rows that carry their key.
        stay: Pupils whom the file could not know of.
        replaced: Columns that are dropped if the file lacks them, unless the draft says otherwise.
    """
    record = proposal.before
    shared = [header for header in table.headers if header in record.table.headers]
    proposal.matching = match(record.pupils, rows, shared, draft.same, known)
    same = proposal.matching.same
    proposal.fresh = [header for header in table.headers if header not in shared]
    pairs = [(record.pupils[same[row.id]], row) for row in rows if row.id in same]
    for header in (header for header in record.table.headers if header not in shared):
        spare = [new for new in proposal.fresh if new not in proposal.lacking.values()]
        if (fate := draft.columns.get(header)) not in (KEEP, DROP, *spare):
            spare = [new for new in spare if new not in draft.columns.values()]
            fate = _successor(header, spare, pairs) or (DROP if header in replaced else KEEP)
        proposal.lacking[header] = str(fate)
    record = rename_columns(record, fates(proposal.lacking))
    staying = {*same.values(), *draft.stay, *stay}
    record = remove_pupils(record, [key for key in record.pupils if key not in staying])
    return _with_rows(record, table, rows, same)


def fates(columns: Mapping[str, str]) -> dict[str, str | None]:
    return {old: None if new == DROP else new for old, new in columns.items() if new != KEEP}


def _successor(header: str, spare: list[str], pairs: list[tuple[Pupil, Pupil]]) -> str | None:
    """The new column that holds nearly the same cells, which the proposal then shows."""

    def agreement(new: str) -> float:
        cells = [(old.cells.get(header), row.cells.get(new)) for old, row in pairs]
        filled = [ours == theirs for ours, theirs in cells if ours or theirs]
        return sum(filled) / max(len(filled), 1)

    best = max(spare, key=agreement, default=None)
    return best if best and agreement(best) >= _MOSTLY else None


def _with_rows(
    record: Record, table: Table, rows: list[Pupil], same: Mapping[str, Key]
) -> tuple[Record, dict[str, Key]]:
    """Pupils keep their places in the record, so that re-sorting a file changes nothing."""
    pupils, old = dict(record.pupils), record.table
    kept = [header for header in old.headers if header not in table.headers]
    for row in rows:
        if key := same.get(row.id):
            cells = {h: text for h, text in pupils[key].cells.items() if h in kept} | row.cells
            pupils[key] = row.but(row=pupils[key].row, cells=cells)
    new = [row for row in rows if row.id not in same]
    if pupils:
        new = [row.but(row=number) for number, row in enumerate(new, start=next_row(record))]
    headers = tuple(dict.fromkeys((*old.headers, *table.headers)))
    table = table.but(
        headers=headers,
        numeric=(*table.numeric, *(header for header in old.numeric if header in kept)),
        shown=merged_by_header([old.shown, table.shown]),
        labelled=merged_by_header([old.labelled, table.labelled]),
    )
    present = {(row.id, row.name) for row in rows}
    absent = tuple(one for one in record.absent if (one.id, one.name) not in present)
    record, keys = record.but(table=table, pupils=pupils, absent=absent).adding("pupils", new)
    return seat(record, keys), dict(same) | {
        row.id: key for row, key in zip(new, keys, strict=True)
    }
