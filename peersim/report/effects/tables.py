"""Step 2's tables other than the regressions."""

import pandas as pd

from peersim.effects.channels.regression import Estimate
from peersim.effects.headline import Headline
from peersim.effects.inference.balance import Randomization
from peersim.effects.options import HEADLINE
from peersim.effects.results import Effects
from peersim.effects.summary import Summary
from peersim.effects.terms import term_label, trait_words
from peersim.effects.wording.labels import estimate_label, p_cell
from peersim.report.effects.regressions import cut_notes, number, split_label
from peersim.report.tables import Table

TOO_FEW = "too few schools"
SUBGROUP_HEADS = ["Subgroup", "β", "95% interval", "Pupils", "p of a difference"]


def headline_table(headline: Headline, trait: str) -> Table:
    inference = headline.inference
    peers = "friends and whole class, mixed" if headline.instrumented else "the whole class"
    if trait != "prior":
        peers += f" (their {trait_words(trait)})"
    rows = [
        (f"β: effect of {peers}", number(headline.beta)),
        ("95% interval", interval_cell(headline)),
    ]
    numbers: dict[str, object] = {**headline.row(), "schools": headline.schools}
    note = f"{'2SLS' if headline.instrumented else 'OLS'} with school fixed effects."
    if inference is not None:
        rows += [
            ("p-value of β = 0", p_cell(inference.p_value)),
            ("Standard error, clustered by school", number(inference.std_error)),
            ("Degrees of freedom", number(inference.df, 1)),
        ]
        if inference.first_stage_f is not None:
            rows.append(("Estimate ± t × standard error", str(inference.wald)))
            rows.append(("First-stage F, clustered by school", number(inference.first_stage_f, 1)))
        numbers |= {
            "df": inference.df,
            "wald_low": inference.wald.low,
            "wald_high": inference.wald.high,
            "first_stage_f": inference.first_stage_f,
            "confidence_set": str(inference.confidence_set),
            "bootstrapped": inference.bootstrapped,
        }
        note += " Errors are bias-reduced (CR2), with Satterthwaite's degrees of freedom."
        if headline.instrumented:
            note += (
                " The interval and p-value are Anderson and Rubin's, valid under a weak instrument."
            )
        if inference.bootstrapped:
            note += " With so few schools, both come from a wild cluster bootstrap."
    counts = [
        ("Pupils", f"{headline.nobs:,}"),
        ("Schools with two or more classes", f"{headline.schools:,}"),
    ]
    cells = pd.DataFrame(rows + counts, columns=["", "Paper's method"])
    caption = "The peer effect by the paper's instrument, with inference clustered by school"
    return Table(
        "effects_headline", caption, cells, pd.DataFrame([numbers]), note, rules=(len(rows),)
    )


def subgroup_table(effects: Effects) -> Table:
    cells, numbers = [], []
    for group in effects.subgroups:
        effect, headline = group.effect, group.headline
        label = f"{split_label(effect.column)}: {effect.label}"
        cells.append([label, *cells_of(headline), p_cell(group.p_difference)])
        names = {"spec": group.name, "column": effect.column, "label": effect.label}
        numbers.append(names | headline.row() | {"p_difference": group.p_difference})
    columns = [group.effect.column for group in effects.subgroups]
    return Table(
        "effects_subgroups",
        "The paper's estimate in subgroups, with inference clustered by school",
        pd.DataFrame(cells, columns=SUBGROUP_HEADS),
        pd.DataFrame(numbers),
        "The paper's method within each group; peers are still drawn from the whole class. The "
        "last column tests a group against the first of its kind. Only a small p there, not a "
        "difference in significance, shows that groups respond differently." + cut_notes(effects),
        rules=tuple(row for row in range(1, len(columns)) if columns[row] != columns[row - 1]),
    )


def permutation_table(randomization: Randomization, permutations: int) -> Table:
    tidy = randomization.tidy()
    cells = pd.DataFrame(
        {
            "Trait": tidy["trait"].map(term_label),
            "Jochmans' T": tidy["statistic"].map(number),
            "p": tidy["p_value"].map(p_cell),
            "Holm's p": tidy["p_holm"].map(p_cell, na_action="ignore"),
            "Schools": tidy["schools"],
        }
    )
    note = (
        f"Two-sided, from {permutations:,} reshuffles of pupils within schools. T is positive when "
        "like sits with like. Holm's p allows for testing the several traits other than prior."
    )
    return Table("effects_permutation", "Permutation tests of random assignment", cells, tidy, note)


def summary_table(summary: Summary) -> Table:
    rows = [
        [term_label(str(name)), *map(number, part[["mean", "sd"]].to_numpy().ravel())]
        for name, part in summary.statistics.groupby("variable", sort=False)
    ]
    rows.append(
        ["Pupils", *(cell for count in summary.pupils.values() for cell in (f"{count:,}", ""))]
    )
    split = " Train is the randomised classes, and test the others." * (len(summary.pupils) > 1)
    return Table(
        "effects_summary",
        "Summary statistics",
        pd.DataFrame(rows, columns=["", *["Mean", "SD"] * len(summary.pupils)]),
        summary.statistics,
        f"Over the pupils whose value is known.{split}",
        groups=tuple((sample.capitalize(), 2) for sample in summary.pupils),
        rules=(len(rows) - 1,),
    )


def dropped_table(effects: Effects) -> Table:
    """The headline's reasons, and those of the columns that lose further pupils."""
    tidy = effects.dropped
    shown = tidy[tidy["spec"].isin([HEADLINE, *effects.options.specifications])]
    shown = shown.drop_duplicates(["reason", "pupils"])
    cells = pd.DataFrame(
        {
            "Reason": [reason[0].upper() + reason[1:] for reason in shown["reason"]],
            "Pupils": shown["pupils"].map("{:,}".format).to_numpy(),
            "First left out of": [
                "Every regression" if spec == HEADLINE else estimate_label(spec)
                for spec in shown["spec"]
            ],
        }
    )
    note = (
        "Each is counted under the first reason that applies, "
        "and still counts as a peer if their prior is known."
    )
    return Table("effects_dropped", "Pupils left out of the regressions", cells, tidy, note)


def skipped_table(skipped: dict[str, str]) -> Table:
    tidy = pd.DataFrame(skipped.items(), columns=["spec", "reason"])
    by_reason = tidy.groupby("reason", sort=False, as_index=False)["spec"].agg(", ".join)
    cells = by_reason[["spec", "reason"]].set_axis(["Specifications", "Why"], axis=1)
    return Table("effects_skipped", "What could not be estimated", cells, tidy)


def cells_of(estimate: Estimate | Headline) -> list[str]:
    return [number(estimate.beta), interval_cell(estimate), f"{estimate.nobs:,}"]


def interval_cell(estimate: Estimate | Headline) -> str:
    return str(estimate.confidence_set or TOO_FEW)
