"""How today's roster differs from the pupils whose lot has been drawn."""

from collections import Counter
from collections.abc import Mapping, Sequence

from peersim.files.problems import counted, listed, quoted

Schools = Mapping[str, Sequence[str]]
"""The ids of each school's pupils."""


def renamed_schools(drawn: Schools, now: Schools) -> dict[str, str]:
    """A question for each new school most of whose pupils have a draw under a name that is gone."""
    former = {pupil: name for name in drawn.keys() - now.keys() for pupil in drawn[name]}
    questions = {}
    for name in now.keys() - drawn.keys():
        origins = Counter(former[pupil] for pupil in now[name] if pupil in former)
        if origins.total() > len(now[name]) / 2:
            old = quoted(origins.most_common(1)[0][0])
            questions[name] = (
                f"{counted(origins.total(), 'pupil')} of this school already had their lot drawn "
                f"under the name {old}. Give the school that name again in every file, since a "
                "second draw would place them twice."
            )
    return questions


def changed_pupils(drawn: Schools, now: Schools) -> dict[str, str]:
    """For each school that has lists and other pupils today, what to change in its workbook."""
    school_of = {pupil: name for name, pupils in now.items() for pupil in pupils}
    said = {}
    for name in drawn.keys() & now.keys():
        new, gone = ({*a[name]} - {*b[name]} for a, b in ((now, drawn), (drawn, now)))
        moves = [
            f"{quoted(x)} is now in {quoted(school_of[x])}." for x in sorted(gone) if x in school_of
        ]
        sentences = [
            *([f"Add {listed(sorted(new))} to its workbook, to give them a class."] if new else []),
            *([f"Delete {listed(sorted(gone))} from its workbook."] if gone else []),
            *moves[:12],
        ]
        if sentences:
            said[name] = " ".join(["Its pupils have changed since the draw.", *sentences])
    return said
