"""The paper's sample, built from a user's own copy of the China Education Panel Survey."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from peersim.data.ceps.options import CepsOptions, CepsVariable, default_variables
from peersim.data.ceps.release import IDS, read_release
from peersim.data.cohort import Cohort
from peersim.data.simulator.district import CONTROLS
from peersim.data.survey import COUNTS, LEVELS, OWN
from peersim.errors import InputError
from peersim.files.problems import Problems, counted, listed

_STRICT, _FRIEND = "strict_", "friend_"
_INGREDIENTS = ("followed", "homeroom", "rank", "rank_of", "birth_year", "birth_month")
_NEEDED = (*IDS, *_INGREDIENTS, "randomized", "female", "outcome")

Variables = Mapping[str, CepsVariable]


def read_ceps(folder: Path, options: CepsOptions) -> Cohort:
    """Pupils who stayed in their class into wave 2, and whose teacher said how it was formed."""
    variables = _variables(options)
    problems = Problems("The CEPS release")
    release = read_release(folder, variables, problems)
    ids = pd.DataFrame(
        {name: release[variables[name].file][variables[name].names[0]] for name in IDS}
    )
    keep = _sample(ids, release, variables, problems)
    ids = ids[keep]
    items = {
        name: _recode(release[variable.file][keep], variable, problems)
        for name, variable in variables.items()
        if name not in IDS
    }
    friends = {name: items.pop(name) for name in list(items) if name.startswith(_FRIEND)}
    table = pd.DataFrame({name: _combine(items[name], variables[name], ids) for name in items})
    table = _derive(table, options, problems)
    table = _with_friends(table, friends, problems)
    if options.fills == "paper":
        table = _filled(table, variables, problems)
    features = [name for name in table if name in variables and variables[name].feature]
    _note_unverified(variables, problems)
    return Cohort(
        pd.concat([ids.drop(columns="later_class"), table], axis=1),
        features=tuple(dict.fromkeys(("female", "prior", "age", *features))),
        controls=tuple(name for name in CONTROLS if name in table),
        source=f"CEPS waves 1 and 2, {options.sample} sample",
        notes=tuple(problems.notes),
    )


def _variables(options: CepsOptions) -> Variables:
    variables = options.variables or default_variables()
    if missing := [name for name in _NEEDED if name not in variables]:
        raise InputError(f"data.ceps.variables lacks {listed(missing)}, which the sample needs.")
    strict = options.sample == "strict"
    return {
        name: item for name, item in variables.items() if strict or not name.startswith(_STRICT)
    }


def _sample(
    ids: pd.DataFrame, release: dict[str, pd.DataFrame], variables: Variables, problems: Problems
) -> pd.Series:
    def answer(name: str) -> pd.Series:
        return _recode(release[variables[name].file], variables[name], Problems("")).iloc[:, 0]

    rules = {
        "not followed in wave 2": answer("followed") == 1,
        "changed class": ids["class_id"] == ids["later_class"],
        "no answer on how the class was formed": answer("randomized").notna(),
    }
    keep, losses = pd.Series(True, ids.index), []
    for reason, holds in rules.items():
        losses.append(f"{reason}, {(keep & ~holds).sum():,}")
        keep &= holds
    account = (
        f"Of {counted(len(ids), 'pupil')} in wave 1, these were left out: {'; '.join(losses)}."
    )
    if not keep.any():
        raise InputError(f"The CEPS sample is empty. {account} Check data.ceps.variables.")
    problems.note(account)
    return keep


def _recode(frame: pd.DataFrame, variable: CepsVariable, problems: Problems) -> pd.DataFrame:
    values = frame[list(variable.names)]
    if variable.valid is not None:
        low, high = variable.valid
        stray = (values < low) | (values > high)
        if count := int(stray.to_numpy().sum()):
            codes = ", ".join(f"{code:g}" for code in np.unique(values.to_numpy()[stray])[:5])
            problems.note(
                f"{', '.join(variable.names)}: {counted(count, 'value')} outside {low:g} to "
                f"{high:g} ({codes}) taken as missing."
            )
        values = values.mask(stray)
    if variable.ones is None:
        return values
    low, high = variable.ones
    return ((values >= low) & (values <= high)).astype(float).mask(values.isna())


def _combine(items: pd.DataFrame, variable: CepsVariable, ids: pd.DataFrame) -> pd.Series:
    total = items.sum(axis=1, skipna=False)
    if variable.combine == "any":
        return total.mask((items > 0).any(axis=1), 1.0)
    if variable.combine == "standardized_sum":
        return (total - total.mean()) / total.std()
    if variable.combine == "sum":
        return total
    by_class = variable.combine == "above_class_median"
    median = total.groupby(ids["class_id"]).transform("median") if by_class else total.median()
    return (total > median).astype(float).mask(total.isna())


def _derive(table: pd.DataFrame, options: CepsOptions, problems: Problems) -> pd.DataFrame:
    """Make prior, age and the randomised flag, and drop what they were made from."""
    prior = 1 - table["rank"] / table["rank_of"]
    problems.note(
        f"The prior is missing for {counted(int((~(prior >= 0)).sum()), 'pupil')}, of whom "
        f"{(prior < 0).sum():,} gave a rank beyond the size of their class."
    )
    year, month = options.age_at
    strict = [name for name in table if name.startswith(_STRICT)]
    return table.assign(
        randomized=(table[["randomized", *strict]] == 1).all(axis=1),
        prior=prior.where(prior >= 0),
        age=12 * (year - table["birth_year"]) + month - table["birth_month"],
    ).drop(columns=[*_INGREDIENTS, *strict])


def _with_friends(
    table: pd.DataFrame, friends: dict[str, pd.DataFrame], problems: Problems
) -> pd.DataFrame:
    """Count each pupil's friends, and those who share a trait that pupils report of themselves."""
    if len({rows.shape[1] for rows in friends.values()}) != 1:
        raise InputError(
            "In data.ceps.variables, each friend_ entry needs a name for every friend."
        )
    n_friends = np.any([rows.notna() for rows in friends.values()], axis=0).sum(axis=1)
    columns = {"n_friends": n_friends.astype(float)}
    for name, rows in friends.items():
        if (trait := name.removeprefix(_FRIEND)) in table:
            complete = (rows.count(axis=1) == n_friends) & (n_friends > 0)
            columns |= {OWN + trait: table[trait], COUNTS + trait: rows.sum(axis=1).where(complete)}
    columns |= {name: table[name].where(n_friends > 0) for name in table if name.startswith(LEVELS)}
    problems.note(f"No friend was listed by {counted(int((n_friends == 0).sum()), 'pupil')}.")
    if (inside := friends.get(_FRIEND + "same_class")) is not None:
        problems.note(
            f"Of {counted(int(n_friends.sum()), 'friend')} listed, {(inside == 0).sum().sum():,} "
            "are in another class. The answers about friends include them, though step 1 "
            "looks for friends among classmates only."
        )
    return table.assign(**columns)


def _filled(table: pd.DataFrame, variables: Variables, problems: Problems) -> pd.DataFrame:
    fills = {"outcome": table["outcome"].median()}
    fills |= {name: item.fill for name, item in variables.items() if item.fill is not None}
    gaps = {name: count for name in fills if name in table and (count := table[name].isna().sum())}
    if gaps:
        told = "; ".join(
            f"{name} = {fills[name]:.3g} for {count:,}" for name, count in gaps.items()
        )
        problems.note(
            f"Missing values were filled as the paper's summary table implies: {told}. "
            "data.ceps.fills=none leaves them missing."
        )
    return table.fillna(fills)


def _note_unverified(variables: Variables, problems: Problems) -> None:
    doubtful = [name for name, item in variables.items() if item.status == "name only"]
    codes = f"The codes of {', '.join(doubtful)} are unverified. " if doubtful else ""
    problems.note(
        f"{codes}The prior, the number of friends and the pupils' own answers are peersim's "
        "definitions, since the paper gives none, so estimates can differ from the published ones."
    )
