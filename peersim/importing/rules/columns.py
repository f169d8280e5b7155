"""Rules as columns of a table with a row for each pupil, such as "Keep apart from"."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from peersim.assign.rules.definition import Other, RuleRow
from peersim.assign.rules.kinds import KINDS
from peersim.files.problems import Problems, counted
from peersim.files.questions import Choice, Question, Row
from peersim.files.sheet import Sheet
from peersim.files.spelling import fold, plain, tokens
from peersim.importing import vocabulary
from peersim.importing.columns.headers import keys
from peersim.importing.names.cells import is_nobody
from peersim.importing.names.evidence import chosen_columns, evidence_of, headers_meant, remarks_in
from peersim.importing.names.finder import Cell, Finder
from peersim.importing.rules.class_names import read_classes
from peersim.importing.vocabulary.meaning import UNCLEAR, is_fully_known, meaning_of

ClassNames = Sequence[object] | None
ANY_CLASSES: ClassNames = ("",)
"""For a file that is checked before the classes are known: any name will do."""

OF_PUPILS = tuple(name for name, kind in KINDS.items() if kind.other == "pupil")
LABELS = {
    "apart": "never in one class",
    "together": "always in one class",
    "wish": "together if possible",
    "avoid": "apart if possible",
    "pin": "always in that class",
    "not_in": "never in that class",
    "unused": "it is no rule",
}
_CODE = "[0-9]{3,}|[A-Za-z]+[0-9]+[A-Za-z][A-Za-z0-9]*"
_WORDS = {
    **{word: name for name in ("pin", "not_in") for word in vocabulary.words("forms", name)},
    **{w: name for name, kind in KINDS.items() for w in keys(f"{name},{kind.synonyms}") if w},
}


def rule_named(text: str) -> str | None:
    """The kind of rule that a header or a cell names, in any language, or else `UNCLEAR`."""
    return _WORDS.get(plain(text)) or meaning_of(text)


def rule_columns(
    sheet: Sheet,
    headers: Sequence[str],
    own: pd.Series,
    finder: Finder,
    class_names: ClassNames,
    problems: Problems,
) -> dict[str, str]:
    """The rule in each column that the user has named, or that is among `headers` and holds one.

    Args:
        own: The pupil of each row.
    """
    given = {h: rule for h, rule in finder.options.rule_columns.items() if headers_meant(h, sheet)}
    found = chosen_columns("rule_columns", given, sheet, (*KINDS, "unused"))
    for header in (header for header in headers if header not in found):
        if not _asks_for_classes(sheet, header, class_names, problems):
            found[header] = _rule_in(sheet, header, own, finder, problems) or "unused"
    return {header: found[header] for header in sheet.headers if found.get(header) in KINDS}


def column_rules(
    sheet: Sheet,
    columns: Mapping[str, str],
    own: pd.Series,
    finder: Finder,
    class_names: ClassNames,
    problems: Problems,
) -> Iterator[RuleRow]:
    for header, rule in columns.items():
        cells = sheet.cells.loc[own.index, header]
        if KINDS[rule].other == "class":
            is_free = cells.map(is_nobody) | (allows_any(cells, class_names) & (rule == "pin"))
            others = [*classes_in(cells[~is_free], class_names, problems).items()]
        else:
            others = [
                (row, other)
                for row, text in cells[cells != ""].items()
                for other in finder.pupils(text, Cell(sheet, row, header))
            ]
        for row, other in others:
            if KINDS[rule].other == "pupil" and other == own[row]:
                problems.add_cells(cells[[row]], "names this row's own pupil. Name another.")
            else:
                yield RuleRow(rule, int(own[row]), other, row, source_of(header))


def classes_in(cells: pd.Series, class_names: ClassNames, problems: Problems) -> dict[Row, Other]:
    if class_names is ANY_CLASSES:
        names = dict.fromkeys(name.strip() for cell in cells for name in cell.split(";"))
        class_names = [*filter(None, names)] if any(map(str.isalpha, "".join(names))) else None
    return read_classes(cells, class_names, problems)


def allows_any(cells: pd.Series, class_names: ClassNames) -> pd.Series:
    """Which cells say that any class will do."""
    words = vocabulary.words("forms", "any_class") - {
        plain(str(name)) for name in class_names or ()
    }
    return (cells.map(plain).isin(words - {""}) | (cells == "*")).astype(bool)


def source_of(header: str) -> str:
    return f'column "{header}"'


def doubt_classes(header: str, cells: pd.Series, problems: Problems) -> None:
    text = f"it names a class for {counted(len(cells), 'pupil')}, and is not used as a rule."
    problems.doubt(_question(text, header, ("pin", "not_in")))


def _asks_for_classes(
    sheet: Sheet, header: str, class_names: ClassNames, problems: Problems
) -> bool:
    """Doubt a column such as "Requested teacher", in which some pupils have a class's name."""
    if rule_named(header) in ("pin", "not_in"):
        return False
    filled = sheet.cells[header][sheet.cells[header] != ""]
    is_free = allows_any(filled, class_names)
    if is_free.any():
        cells = filled[~is_free]
        found = classes_in(cells, class_names, Problems(""))
    else:
        names = [name for name in map(str, class_names or ()) if len(name) > 1]
        words = filled[~filled.str.fullmatch(r"[\d\W]+")] if names else filled[:0]
        found = classes_in(words, class_names, Problems(""))
        # If all the cells that name no class hold the same word, they are ignored: it may mean "any
        # class" in a language that peersim does not know.
        cells = filled[list(found)] if filled.drop(list(found)).map(fold).nunique() == 1 else filled
        has_choice = any(isinstance(classes, tuple) for classes in found.values())
        if len(cells) >= len(sheet.cells) / 2 and not has_choice:
            return False
    if not 0 < len(found) == len(cells):
        return False
    doubt_classes(header, cells, problems)
    return True


def _rule_in(
    sheet: Sheet, header: str, own: pd.Series, finder: Finder, problems: Problems
) -> str | None:
    rule, words = rule_named(header), tokens(header)
    if rule in KINDS and KINDS[rule].other == "class":
        # A column "PIN" that holds codes, as for the library, is not the rule that pins a pupil.
        is_code = words == ("pin",) and sheet.cells[header].str.fullmatch(_CODE).any()
        return None if is_code else rule
    seen = evidence_of(sheet, header, own, finder)
    firm = rule in KINDS and rule != "wish"
    # If the header certainly names a rule, a name that is not found is reported as a fault.
    # A header of one word is never certain: "Avoid" may list foods, and "Conflicts" may be a count.
    terse = len(words) == 1 and header.isascii()
    certain = firm and is_fully_known(header) and not seen.codes and not terse
    may_be_ids = seen.near and (firm or rule == UNCLEAR) and not (terse and rule == "avoid")
    if may_be_ids and _could_be_codes(sheet.cells[header]):
        problems.ask(_ids_or_codes(header, str(rule), seen.examples))
        return None
    if rule in KINDS and (seen.near or certain) and not seen.could_be_counts:
        return rule
    counts = seen.numbers and (rule == UNCLEAR or (terse and rule == "avoid"))
    if (firm or rule == UNCLEAR) and not counts and seen.may_name_pupils(header):
        text = f"it seems to name pupils ({seen.examples}), but its rule is not clear. Which is it?"
        problems.ask(_question(text, header, (*OF_PUPILS, "unused")))
    elif (
        seen.names_pupils
        or seen.first_names
        or (rule == UNCLEAR and seen.naming and not seen.codes)
    ):
        text = f"it may name other pupils ({seen.examples}), and is not used as a rule."
        problems.doubt(_question(text, header, OF_PUPILS))
    elif rule in KINDS and seen.filled and (is_fully_known(header) or not seen.codes):
        text = f"its cells ({seen.examples}) do not seem to name pupils, so it is no rule."
        problems.doubt(_question(text, header, (rule,)))
    elif doubt := remarks_in(sheet, header, own, finder):
        problems.doubt(doubt)
    return None


def _could_be_codes(cells: pd.Series) -> bool:
    """Whether numbers recur as the codes of families do. A pupil's id is seldom named twice."""
    filled = cells[~cells.map(is_nobody)]
    recurs = filled.value_counts() > 1
    if not (filled.str.isdecimal().all() and recurs.sum() > 1):
        return False
    return bool(recurs.mean() >= 3 / 4 or len(filled) == len(cells))


def _ids_or_codes(header: str, rule: str, examples: str) -> Question:
    text = f"its numbers ({examples}) recur, so they may be codes that pupils share, and not ids."
    codes = (
        Choice("pupils with the same code share a class", {"together_by": (header,)}),
        Choice("pupils with the same code are apart", {"apart_by": (header,)}),
    )
    ids = (
        Choice(f"they are ids: {LABELS[kind]}", {"rule_columns": {header: kind}})
        for kind in ((rule,) if rule in KINDS else OF_PUPILS)
    )
    no_rule = Choice(LABELS["unused"], {"rule_columns": {header: "unused"}})
    return Question(text=text, column=header, choices=(*codes, *ids, no_rule))


def _question(text: str, header: str, rules: Sequence[str]) -> Question:
    choices = (Choice(LABELS.get(rule, rule), {"rule_columns": {header: rule}}) for rule in rules)
    return Question(text=text, column=header, choices=tuple(choices))
