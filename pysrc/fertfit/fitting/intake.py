"""Lists, arrays, pandas objects and Schedules, brought to one form."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fertfit import inputs
from fertfit.age_labels import parse_age
from fertfit.errors import FertfitWarning, InputError
from fertfit.fitting.grid import AgeGrid, age_grid
from fertfit.inputs import Array
from fertfit.schedules import LabelColumns, Schedules


@dataclass
class Observations:
    """What is fitted: a row of `rates` for each schedule."""

    rates: Array
    grid: AgeGrid
    weights: Array | None  # one row, or one for each schedule
    label_columns: LabelColumns
    has_level: bool = True
    row_index: Any = None  # pandas' own labels, to hand back
    age_index: Any = None

    def take(self, rows: slice) -> "Observations":
        shared = self.weights is None or len(self.weights) == 1
        return Observations(
            self.rates[rows],
            self.grid,
            self.weights if shared or self.weights is None else self.weights[rows],
            {name: values[rows] for name, values in self.label_columns.items()},
            self.has_level,
            None if self.row_index is None else self.row_index[rows],
            self.age_index,
        )


def observations(
    rates: Any, ages: Any, widths: Any, offset: float | None, weights: Any
) -> Observations:
    """The rates may still share memory with the caller's."""
    labels: LabelColumns = {}
    has_level, row_index, age_index = True, None, None
    if isinstance(rates, Schedules):
        if ages is not None or widths is not None:
            raise InputError("these schedules carry their own ages: give no ages or widths")
        ages, widths, labels = rates.ages, rates.widths, rates.label_columns
        offset = rates.offset if offset is None else offset
        has_level, rates = rates.has_level, rates.rates
    elif hasattr(rates, "iloc"):
        age_index = rates.index if rates.ndim == 1 else rates.columns
        row_index = None if rates.ndim == 1 else rates.index
        labels = _pandas_labels(rates)
        if ages is None and list(age_index) != list(range(len(age_index))):
            ages = age_index
    elif ages is None and isinstance(rates, Mapping):
        ages, rates = list(rates), list(rates.values())
    if ages is None:
        raise InputError("ages are needed: give the lower bound of each age group")
    try:
        lower = inputs.array("ages", ages)
    except InputError:
        lower, widths = _from_labels(ages, widths)
    grid = age_grid(lower, widths, 0.5 if offset is None else offset)
    if grid.like_mid_points:
        warnings.warn(
            f"ages {grid.ages[0]:g}, ... look like mid-points, but are taken as lower bounds",
            FertfitWarning,
            stacklevel=3,
        )

    table = inputs.array("rates", rates)
    if table.ndim not in (1, 2):
        raise InputError(f"rates must be a row or a table of rows, not of shape {table.shape}")
    if table.shape[-1] != lower.size:
        hint = "; a schedule is a row, so transpose" if len(table) == lower.size else ""
        raise InputError(f"there are {lower.size} ages and {table.shape[-1]} rates{hint}")
    table = table[None] if table.ndim == 1 else table
    if weights is not None:
        weights = np.array(inputs.array("weights", weights), ndmin=2)
        if weights.shape not in (table.shape, (1, lower.size)):
            raise InputError(f"weights have shape {weights.shape} and rates {table.shape}")
    return Observations(table, grid, weights, labels, has_level, row_index, age_index)


def one_schedule(rates: Any, ages: Any, widths: Any) -> Observations:
    data = observations(
        rates.only() if isinstance(rates, Schedules) else rates, ages, widths, None, None
    )
    if len(data.rates) != 1:
        raise InputError(f"these are {len(data.rates)} schedules, and one is needed")
    return data


def _pandas_labels(rates: Any) -> LabelColumns:
    if rates.ndim == 1:
        return {} if rates.name is None else {"name": [rates.name]}
    names = rates.index.names
    return {
        str(name or ("index" if len(names) == 1 else f"level_{i}")): rates.index.get_level_values(i)
        for i, name in enumerate(names)
    }


def _from_labels(labels: Any, widths: Any) -> tuple[Array, Any]:
    groups = []
    for label in np.ravel(np.array(labels, dtype=object)):
        if (group := parse_age(str(label))) is None:
            raise InputError(f"{label!r} is not an age")
        groups.append(group)
    if widths is None and not all(group.bare for group in groups):
        widths = [group.width for group in groups]
    return np.array([group.lower for group in groups], dtype=float), widths
