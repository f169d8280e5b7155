"""A real year group: its conflicts as `apart` and its nominations as `wish`, in five classes.

python -m benchmarks.school_spain FOLDER

FOLDER holds students.csv, nominations.csv and conflicts.csv of the Spanish school.
"""

import argparse
from pathlib import Path

import pandas as pd

from peersim.school import ListOptions, assign_classes, score_classes

OPTIONS = ListOptions(columns={"prior": "crt"}, prior_scale="score")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    pupils, rules = year_group(parser.parse_args().folder)
    compared = {
        "The school's own": score_classes(pupils, rules=rules, options=OPTIONS),
        "`peersim assign`": assign_classes(pupils, classes=5, rules=rules, options=OPTIONS),
    }
    print(
        "| Classes | Sizes | `apart` rules broken | Other rules broken | Pupils with a wish met |"
    )
    print("|---|---|---|---|---|")
    for name, lists in compared.items():
        apart, broken = ((rows["rule"] == "apart").sum() for rows in (lists.rules, lists.broken))
        sizes = ", ".join(map(str, lists.classes["pupils"]))
        wishes = f"{lists.wishes['met'].sum()} of {len(lists.wishes)} ({lists.wish_share:.0%})"
        print(
            f"| {name} | {sizes} | {broken} of {apart} | {len(lists.broken) - broken} | {wishes} |"
        )


def year_group(folder):
    """The pupils of the first year, and the ties among them as rules."""
    pupils = pd.read_csv(folder / "students.csv").query("school_id == 'year1'")
    rules = pd.concat(
        pd.read_csv(folder / name, header=0, names=["student_id", "other"]).assign(rule=rule)
        for rule, name in (("apart", "conflicts.csv"), ("wish", "nominations.csv"))
    )
    return pupils, rules[rules[["student_id", "other"]].isin(set(pupils["student_id"])).all(axis=1)]


if __name__ == "__main__":
    main()
