"""A small roster with awkward names, and what is read from files about it."""

import pytest

from peersim.errors import InputError
from peersim.files.problems import option_style
from peersim.school import sources
from peersim.school.options import ListOptions

ROSTER = """\
Student ID,Name,Sex,Old class,Email
101,Birch Finch,F,6A,bf1@school.test
102,Zoë Müller,F,6A,zm@school.test
103,Anne-Marie O'Neil,F,6B,ao@school.test
104,Alder Wren,M,6B,aw@school.test
105,Fir Lark,M,6A,fl@school.test
106,José Ortega y Gasset,M,6B,jo@school.test
107,王小明,M,6A,wx@school.test
108,Elm Heron,F,6A,eh1@school.test
109,Elm Heron,M,6B,eh2@school.test
"""


class Files:
    def __init__(self, folder):
        self.folder = folder

    def path(self, name, text):
        if not isinstance(text, str):
            return text
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def read(self, friends=None, *, rules=None, roster=ROSTER, class_names=None, **options):
        options = options.get("options") or ListOptions(**options)
        sheet = sources.open_pupils(self.path("roster.csv", roster), options, "the roster")
        pupils, _ = sources.understand(sheet, None, options)
        rules, friends = self.path("rules.csv", rules), self.path("form.csv", friends)
        with option_style("cli"):
            return sources.open_requests(pupils, options, rules, friends, class_names)

    def rules(self, *args, **keywords):
        return stated(self.read(*args, **keywords))

    def notes(self, *args, **keywords):
        return "\n".join(self.read(*args, **keywords).notes)

    def refusal(self, *args, **keywords):
        with pytest.raises(InputError) as caught:
            self.read(*args, **keywords)
        return caught.value


def stated(requests):
    """Each rule as "wish 101 104", sorted."""
    ids = requests.roster.students["student_id"].tolist()
    return sorted(
        f"{row.rule} {ids[row.pupil]} {row.other if row.names_class else ids[row.other]}"
        for row in requests.rule_rows
    )


def with_column(header, cells, roster=ROSTER):
    top, *lines = roster.splitlines()
    cells = [*cells, *[""] * len(lines)]
    return "\n".join(
        f'{line},"{cell}"' for line, cell in zip([top, *lines], [header, *cells], strict=False)
    )
