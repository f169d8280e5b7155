"""From a placement to its facts. What is slow is kept on the year group, so an edit is quick."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.assign import RuleReport
from peersim.assign.gains.frontier import efficient
from peersim.assign.gains.gain import gain_columns
from peersim.assign.gains.groups import QUARTERS
from peersim.school.facts import ListFacts, pupils
from peersim.school.facts.balance import Trait, balance_table, traits
from peersim.school.facts.forecast import Forecast, forecast
from peersim.school.plan import Placement
from peersim.school.wording import sentences
from peersim.school.wording.forecast import about_peers
from peersim.school.wording.given_up import given_up
from peersim.school.wording.mix import about_mix
from peersim.school.wording.ties import about_ties
from peersim.school.year_group import YearGroup


def describe(year: YearGroup, placement: Placement) -> ListFacts:
    report, spread_out = year.report(placement.labels), traits(year)
    peers = forecast(year, placement)
    everyone, classes = pupils.pupils_table(year, placement), _classes(year, placement, peers)
    avoided, said = pupils.avoided_table(year, placement, report), about_peers(year, peers)
    ties, mix = about_ties(year, placement), about_mix(year, placement)
    doubts, assumed = sentences.reading_notes(year)
    return ListFacts(
        table=year.with_class(year.table, placement),
        classes=classes,
        pupils=everyone.assign(exposure=peers.exposure) if peers else everyone,
        balance=balance_table(spread_out, placement),
        rules=_rules(report),
        avoided=avoided,
        wishes=pupils.wishes_table(year, placement, everyone),
        flags=pupils.flags_table(year, everyone),
        columns=sentences.column_uses(year),
        left_out=_left_out(year),
        gain=peers.gain if peers else None,
        groups=peers.groups if peers else None,
        spread=peers.spread if peers else None,
        findings=(
            *sentences.rule_findings(year, placement, report, avoided, everyone),
            *ties.findings,
            *sentences.balance_findings(year, placement, spread_out),
            *said.findings,
        ),
        warnings=(
            *given_up(year, placement, report),
            *doubts,
            *sentences.lone_pupils(classes, placement),
            *ties.warnings,
            *said.warnings,
            *mix.warnings,
        ),
        notes=(*assumed, *sentences.notes(year, placement), *ties.notes, *said.notes, *mix.notes),
    )


def frontier_table(points: Mapping[float, ListFacts]) -> pd.DataFrame:
    rows = []
    for equity, lists in points.items():
        assert lists.gain is not None and lists.groups is not None
        groups = lists.groups.set_index("group")
        rows.append(
            {
                "equity": equity,
                **gain_columns(lists.gain),
                "spread": lists.spread,
                "lowest_quarter_gain": groups["gain"][QUARTERS[0]],
                "share_losing": groups["share_losing"].iloc[0],
                "wish_share": np.nan if lists.wish_share is None else lists.wish_share,
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(efficient=efficient(table))


def _classes(year: YearGroup, placement: Placement, peers: Forecast | None) -> pd.DataFrame:
    labels, count = placement.labels, len(placement.names)

    def mean(values: FloatArray) -> FloatArray:
        return Trait("", "", None, values).by_class(labels, count)

    table = pd.DataFrame(
        {
            "class": placement.names,
            "pupils": placement.sizes,
            "girls": np.bincount(labels[year.female == 1], minlength=count),
            "boys": np.bincount(labels[year.female == 0], minlength=count),
            "mean_prior": mean(year.prior),
        }
    )
    return (
        table.assign(mean_exposure=mean(peers.exposure), unusual=peers.unusual) if peers else table
    )


def _rules(report: RuleReport) -> pd.DataFrame:
    rows = [(c.rule, c.text, c.kept, c.row, c.pupils) for c in report.checks]
    table = pd.DataFrame(rows, columns=["rule", "demand", "kept", "row", "pupils"])
    return table.astype({"kept": bool, "row": "Int64"})


def _left_out(year: YearGroup) -> pd.DataFrame:
    rows = [(out.row, out.student_id, out.name, out.reason) for out in year.roster.left_out]
    return pd.DataFrame(rows, columns=["row", "student_id", "name", "reason"])
