"""What `peersim check` finds in files of rules, friends and ties."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from peersim.assign.rules.definition import RuleRow, count_rules
from peersim.files.problems import Problems, counted
from peersim.files.sheet import Sheet
from peersim.importing.forms.answers import form_from
from peersim.importing.forms.headers import uses_by_header
from peersim.importing.names.directory import Directory
from peersim.importing.names.finder import Finder
from peersim.importing.names.options import NamingOptions
from peersim.importing.rules.columns import ANY_CLASSES
from peersim.importing.rules.groups import GroupRule
from peersim.importing.rules.reading import rules_columns, rules_from
from peersim.importing.study.previous_ties import ties_from
from peersim.school.check_findings import ASSIGN, FileCheck, unchecked
from peersim.school.requests.ties import ties_of_year


def check_rules(
    found: FileCheck, sheet: Sheet, pupils: Directory | None, options: NamingOptions
) -> FileCheck:
    problems = sheet.problems()
    columns = rules_columns(sheet, problems)
    finder = Finder(pupils, options) if pupils else _of_the_file(sheet, options)
    with finder.reporting():
        rules = rules_from(sheet, finder, ANY_CLASSES, problems)
    uses = {
        columns.rule or "": "rule",
        columns.pupil: "student_id",
        **dict.fromkeys(columns.others, "other"),
    }
    use = "yes, as --rules FILE; that command finds any rules that conflict"
    kinds = count_rules(rule for rule in rules if isinstance(rule, RuleRow))
    kinds.update(rule.kind for rule in rules if isinstance(rule, GroupRule))
    fact = f"Rules: {_count(kinds.elements())}."
    return _with(found, uses, fact, use, problems, finder if pupils else None)


def check_friends(
    found: FileCheck, sheet: Sheet, pupils: Directory | None, options: NamingOptions
) -> FileCheck:
    problems, use = sheet.problems(), "yes, as --friends FILE"
    if pupils is None:
        fact = "Without a roster, only the headers were read."
        return _with(found, uses_by_header(sheet), fact, use, problems, None)
    finder = Finder(pupils, options)
    with finder.reporting():
        form = form_from(sheet, finder, problems)
    pupils_who_ask = counted(len({answer.pupil for answer in form.answers}), "pupil")
    fact = f"Rules: {_count(answer.rule for answer in form.answers)}, from {pupils_who_ask}."
    return _with(found, form.uses, fact, use, problems, finder)


def check_ties(
    found: FileCheck, sheet: Sheet, pupils: Directory | None, _: NamingOptions
) -> FileCheck:
    problems = sheet.problems()
    ties = ties_of_year(sheet, pupils, problems) if pupils else ties_from(sheet, None, problems)
    fact = f"Ties: {_count(ties['tie'])}, from {counted(ties['student_id'].nunique(), 'pupil')}."
    return replace(
        found,
        facts=(*found.facts, fact),
        steps=(
            ("Step 1: learn friendships", "as an input, with data.previous_ties=FILE"),
            (ASSIGN, "yes, as --previous-ties FILE with a model, or as --friends FILE"),
        ),
        notes=(*problems.notes, unchecked()) if pupils is None else tuple(problems.notes),
    )


def _with(
    found: FileCheck,
    uses: Mapping[str, str],
    fact: str,
    use: str,
    problems: Problems,
    finder: Finder | None,
) -> FileCheck:
    return replace(
        found,
        facts=(*found.facts, fact),
        columns=tuple((row[0], uses.get(row[0], ""), row[2], row[3]) for row in found.columns),
        steps=((ASSIGN, use),),
        notes=(*problems.notes, *(finder.notes() if finder else [unchecked()])),
        questions=tuple(problems.doubts),
    )


def _count(rules: Iterable[str]) -> str:
    return ", ".join(f"{count:,} {rule}" for rule, count in Counter(rules).most_common()) or "none"


def _of_the_file(sheet: Sheet, options: NamingOptions) -> Finder:
    """Without a roster, whatever a file names is taken to be a pupil."""
    columns = rules_columns(sheet, Problems(""))
    headers = (columns.pupil, *columns.others) if columns.others else sheet.headers
    cells = (cell for header in headers for cell in sheet.cells[header].unique())
    pieces = (piece.strip() for cell in cells for piece in re.split(r"[;\n]|(?<=\d),", cell))
    names = dict.fromkeys(piece.removesuffix(".0") for piece in pieces if piece)
    return Finder(Directory(names), replace(options, aliases={}))
