"""Labelled schedules on common age groups: what `read` returns and the fitters accept."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fertfit.errors import InputError
from fertfit.inputs import Array

LabelColumns = Mapping[str, Sequence[Any]]


def label_rows(columns: LabelColumns, count: int) -> list[dict[str, Any]]:
    if not columns:
        return [{} for _ in range(count)]
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def title(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in labels.items())


def where_flags(columns: LabelColumns) -> str:
    """Flags that would pick out the first schedule."""
    flags, remaining = [], list(range(len(next(iter(columns.values()), ()))))
    for name, values in columns.items():
        same = [row for row in remaining if values[row] == values[0]]
        if len(same) < len(remaining):
            flags.append("--where " + shlex.quote(f"{name}={values[0]}"))
        remaining = same
    return " ".join(flags)


def age_names(ages: ArrayLike, widths: ArrayLike) -> list[str]:
    pairs = zip(np.ravel(ages), np.ravel(widths))
    return [f"{age:g}" if width == 1 else f"{age:g}-{age + width - 1:g}" for age, width in pairs]


def find_column(name: str, names: Sequence[str]) -> str:
    """The name as the file spells it, whatever case it was asked for in."""
    for spelling in (str, lambda text: text.strip().casefold()):
        for candidate in names:
            if spelling(candidate) == spelling(name):
                return candidate
    raise InputError(f"there is no column {name!r}; the columns are {listing(names)}")


def listing(values: Sequence[Any], most: int = 12) -> str:
    shown = ", ".join(str(value)[:60] for value in values[:most]) or "none"
    return shown + (f", ... ({len(values)} in all)" if len(values) > most else "")


def matching(name: str, values: Sequence[Any], wanted: Any) -> NDArray[np.bool_]:
    """Where a label is the wanted value, or one of a list. Case is ignored, and a label may be
    named by its part before a comma, as "Canada" names "Canada, place of residence"."""
    distinct = list(dict.fromkeys(values))
    chosen = set()
    for choice in wanted if isinstance(wanted, list | tuple | set | range) else [wanted]:
        text = str(choice).strip()
        found = (
            [v for v in distinct if str(v) == text]
            or [v for v in distinct if str(v).casefold() == text.casefold()]
            or [v for v in distinct if str(v).casefold().startswith(text.casefold() + ",")]
        )
        if not found:
            raise InputError(f"no schedule has {name}={text}; {name} is {listing(distinct)}")
        chosen.update(found)
    return np.array([value in chosen for value in values], dtype=bool)


@dataclass(frozen=True, eq=False, repr=False)
class Schedules:
    """`rates` has a row for each schedule, in births per woman-year, with NaN where missing."""

    rates: Array
    ages: Array  # lower bounds
    widths: NDArray[np.int64]
    label_columns: LabelColumns = field(default_factory=dict)
    unit: str = "per woman"  # as the file had it
    notes: tuple[str, ...] = ()  # what was assumed in reading
    age_reached: NDArray[np.bool_] | None = None  # for each row: by age reached in the year
    parities: Array | None = None  # mean children ever born, shaped like `rates`

    @property
    def labels(self) -> list[dict[str, Any]]:
        return label_rows(self.label_columns, len(self))

    @property
    def offset(self) -> float:
        """0 if every schedule is by age reached in the year, else 0.5."""
        return 0.0 if self.age_reached is not None and self.age_reached.all() else 0.5

    @property
    def has_level(self) -> bool:
        """False for a percent distribution, whose rows are shares and imply no TFR."""
        return self.unit != "percent"

    @property
    def n_ages(self) -> NDArray[np.int64]:
        return np.asarray(np.isfinite(self.rates).sum(axis=1))

    @property
    def complete(self) -> NDArray[np.bool_]:
        return np.asarray(self.n_ages == self.ages.size)

    @property
    def tfr(self) -> Array:
        """The sum over the ages present; see `complete`."""
        known = (self.n_ages > 0) & self.has_level
        return np.where(known, np.nansum(self.rates * self.widths, axis=1), np.nan)

    def __len__(self) -> int:
        return len(self.rates)

    def __getitem__(self, rows: Any) -> "Schedules":
        chosen = np.atleast_1d(np.arange(len(self))[rows])
        return replace(
            self,
            rates=self.rates[chosen],
            label_columns={k: [v[i] for i in chosen] for k, v in self.label_columns.items()},
            age_reached=None if self.age_reached is None else self.age_reached[chosen],
            parities=None if self.parities is None else self.parities[chosen],
        )

    def __iter__(self) -> Iterator["Schedules"]:
        return (self[i] for i in range(len(self)))

    def select(self, where: Mapping[str, Any] | None = None, **labels: Any) -> "Schedules":
        """The schedules with these labels, as in `select(Year=2010)`."""
        keep = np.ones(len(self), dtype=bool)
        conditions = {**(where or {}), **labels}
        for name, wanted in conditions.items():
            column = find_column(name, list(self.label_columns))
            keep &= matching(column, self.label_columns[column], wanted)
        if not keep.any():
            raise InputError(f"no schedule has all of {title(conditions)}")
        return self[keep]

    def only(self) -> "Schedules":
        """This, if it is a single schedule; otherwise an error that says how to choose one."""
        if len(self) != 1:
            raise InputError(
                f"there are {len(self)} schedules and one is needed: choose it, as with "
                f"{where_flags(self.label_columns)} (in Python, with .select)"
            )
        return self

    def to_frame(self) -> Any:
        """A row for each schedule, indexed by its labels, and a column for each age."""
        import pandas

        columns = age_names(self.ages, self.widths)
        return pandas.DataFrame(self.rates, pandas_index(self.label_columns), columns)

    def __repr__(self) -> str:
        names = age_names(self.ages, self.widths)
        return (
            f"<Schedules: {len(self)} on ages {names[0]} to {names[-1]}, read as {self.unit}, "
            f"labelled by {listing(list(self.label_columns))}>"
        )


def pandas_index(columns: LabelColumns) -> Any:
    import pandas

    if len(columns) > 1:
        return pandas.MultiIndex.from_arrays(list(columns.values()), names=list(columns))
    return next((pandas.Index(values, name=name) for name, values in columns.items()), None)
