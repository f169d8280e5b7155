"""Rules files: the columns `rule`, `student_id` and `other`. Classes count from 1 there."""

from collections.abc import Iterable, Sequence

from peersim.assign.rules.class_names import read_classes
from peersim.assign.rules.definition import RuleRow
from peersim.assign.rules.kinds import KINDS
from peersim.data.columns.headers import RULES, keys
from peersim.data.columns.ids import find_pupils
from peersim.files.sheet import Sheet
from peersim.files.spelling import key

_WORDS = {w: name for name, kind in KINDS.items() for w in keys(f"{name},{kind.synonyms}") if w}


def rules_from(
    sheet: Sheet, student_ids: Iterable[object], class_names: Sequence[object] | None = None
) -> tuple[RuleRow, ...]:
    problems, known = sheet.problems(), list(student_ids)
    headers = RULES.locate(sheet.headers, problems)
    problems.raise_if_any()
    words, ids, others = (sheet.cells[headers[role]] for role in RULES.required)
    rules = words.map(lambda word: _WORDS.get(key(word)))
    *most, last = KINDS
    problems.add_cells(words[rules.isna()], f"is not a rule. Write {', '.join(most)} or {last}.")
    pupils = find_pupils(ids, known, sheet, problems)
    of_class = rules.isin([name for name, kind in KINDS.items() if kind.other == "class"])
    partners = find_pupils(others[rules.notna() & ~of_class], known, sheet, problems)
    alone = partners.index[(partners == pupils[partners.index]) & (partners >= 0)]
    problems.add_cells(
        others[alone], "is the same pupil as in this row's student_id. Name another."
    )
    targets = {**partners.to_dict(), **read_classes(others[of_class], class_names, problems)}
    problems.raise_if_any()
    return tuple(
        RuleRow(rule, int(pupil), targets[row], int(row))
        for row, rule, pupil in zip(rules.index, rules, pupils, strict=True)
    )
