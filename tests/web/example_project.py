"""A project made from the example roster, and its downloaded workbook."""

import openpyxl

from peersim.web.example import MODEL
from tests.web.servers import ROOT, Tab

EXAMPLE = ROOT / "examples" / "simulated_roster.csv"


def cells(workbook):
    book = openpyxl.load_workbook(workbook)
    return {s.title: [*s.values] for s in book if s.sheet_state == "visible"}


def download(tab):
    return tab.send("GET", "workbook").content


def with_model(server, model=MODEL):
    tab = Tab.upload(server, EXAMPLE.name, EXAMPLE.read_bytes())
    tab.add("model", *model.iterdir())
    tab.add("rules", EXAMPLE.with_name("simulated_rules.csv"))
    tab.spread("support")
    tab.act("set_option", name="effort", value=0.05)
    tab.search()
    return tab
