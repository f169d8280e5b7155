"""From a table's columns to the model's inputs (the paper's X), the same way for every table."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray
from peersim.errors import InputError

_MOST_CATEGORIES = 20
_FEWEST_PUPILS = 3
"""A rarer category teaches nothing, and its name in the model folder could identify a pupil."""


@dataclass(frozen=True, kw_only=True)
class Input:
    """One column of X: a feature's value, one of its categories, or whether it is missing.

    The value is held within [`low`, `high`], so that one mistyped number cannot dominate a class,
    and becomes (value − `mean`) / `scale`. An unknown value counts as the mean.
    """

    feature: str
    kind: Literal["number", "category", "missing"]
    category: str | None = None
    mean: float = 0.0
    scale: float = 1.0
    low: float = 0.0
    high: float = 1.0

    @property
    def name(self) -> str:
        suffix = {"number": "", "category": f" = {self.category}", "missing": " is missing"}
        return self.feature + suffix[self.kind]


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """The inputs that a model was trained on."""

    features: tuple[str, ...]
    inputs: tuple[Input, ...]

    def encode(self, frame: pd.DataFrame) -> FloatArray:
        """(pupils, inputs), centred and scaled, without missing values."""
        mean, scale, low, high = (
            np.array([getattr(one, field) for one in self.inputs])
            for field in ("mean", "scale", "low", "high")
        )
        return np.nan_to_num((self.values(frame).clip(low, high) - mean) / scale)

    def values(self, frame: pd.DataFrame) -> FloatArray:
        """(pupils, inputs) in the features' own units; NaN where missing or never seen."""
        self._check_columns(frame)
        return np.column_stack([self._value(one, frame[one.feature]) for one in self.inputs])

    def notes(self, frame: pd.DataFrame) -> tuple[str, ...]:
        """How many values of each feature the model cannot take as they are."""
        values, notes = self.values(frame), []
        for feature in self.features:
            index = next(at for at, one in enumerate(self.inputs) if one.feature == feature)
            one, value = self.inputs[index], values[:, index]
            missing = frame[feature].isna().to_numpy()
            cases: dict[str, BoolArray] = {
                "no value; the training average is used": missing,
                "a category too rare or absent in training; the training average is used": (
                    np.isnan(value) & ~missing
                ),
                "a value far outside the training range; the nearest limit is used": (
                    (value < one.low) | (value > one.high)
                ),
            }
            notes += [
                f'"{feature}": {found.sum():,} of {len(frame):,} pupils with {case}.'
                for case, found in cases.items()
                if found.any()
            ]
        return tuple(notes)

    def _check_columns(self, frame: pd.DataFrame) -> None:
        if absent := [f'"{name}"' for name in self.features if name not in frame]:
            raise InputError(
                f"The friendship model needs the column(s) {', '.join(absent)}. Add them, with "
                "empty cells where a value is unknown, or train a model without them."
            )

    def _value(self, one: Input, column: pd.Series) -> FloatArray:
        if one.kind == "missing":
            return column.isna().to_numpy(np.float64)
        if one.kind == "number":
            return _numbers(column)
        seen = [other.category for other in self.inputs if other.feature == one.feature]
        labels = _labels(column)
        known = labels.isin(seen).to_numpy() & column.notna().to_numpy()
        return np.where(known, (labels == one.category).to_numpy(np.float64), np.nan)


def fit_encoding(frame: pd.DataFrame, features: tuple[str, ...]) -> Encoding:
    """Learn the inputs from the training pupils. Text columns are categories."""
    if not features:
        raise InputError("Step 1 has no features. Name some, as in data.features=[female,prior].")
    features = tuple(dict.fromkeys(features))
    inputs = [one for feature in features for one in _inputs_of(feature, frame[feature])]
    return Encoding(features=features, inputs=tuple(inputs))


def _inputs_of(feature: str, column: pd.Series) -> list[Input]:
    missing = column.isna()
    if missing.all():
        raise InputError(
            f'The feature "{feature}" is empty in the training classes. Remove it from '
            "data.features."
        )
    numeric = pd.api.types.is_numeric_dtype(column)
    inputs = [_number(feature, column[~missing])] if numeric else _categories(feature, column)
    if missing.sum() >= _FEWEST_PUPILS:
        inputs.append(Input(feature=feature, kind="missing", mean=float(missing.mean()), scale=0.5))
    return inputs


def _number(feature: str, column: pd.Series) -> Input:
    values = _numbers(column)
    low, high, spread = float(values.min()), float(values.max()), float(values.std())
    if low == high:
        return Input(feature=feature, kind="number", mean=low, low=low, high=high)
    # A feature with two values is scaled by half its range. Dividing a rare 0/1 trait by its small
    # SD would give the few pupils who have it extreme inputs.
    scale = (high - low) / 2 if len(np.unique(values)) == 2 else spread
    mean = float(values.mean())
    return Input(
        feature=feature, kind="number", mean=mean, scale=scale, low=low - scale, high=high + scale
    )


def _categories(feature: str, column: pd.Series) -> list[Input]:
    counts = _labels(column.dropna()).value_counts().sort_index()
    kept = counts[counts >= _FEWEST_PUPILS].nlargest(_MOST_CATEGORIES).sort_index()
    if kept.empty:
        raise InputError(
            f'The feature "{feature}" is text, and no value of it is shared by {_FEWEST_PUPILS} '
            "training pupils. Group its values, or remove it from data.features."
        )
    return [
        Input(feature=feature, kind="category", category=str(label), mean=float(share), scale=0.5)
        for label, share in (kept / kept.sum()).items()
    ]


def _numbers(column: pd.Series) -> FloatArray:
    if column.dtype == np.float64 and not np.isinf(values := column.to_numpy()).any():
        return values
    values = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    bad = ~np.isfinite(values) & column.notna().to_numpy()
    if bad.any():
        raise InputError(
            f'Column "{column.name}": "{column[bad].iloc[0]}" is not a number, and the friendship '
            "model takes this feature as one. Leave the cell empty if it is unknown."
        )
    return values


def _labels(column: pd.Series) -> pd.Series:
    """Categories as text. A roster that holds only the codes 1 and 2 arrives as numbers."""
    text = column.astype(object).where(column.notna(), "").astype(str)
    return text.str.removesuffix(".0") if pd.api.types.is_float_dtype(column) else text
