"""What a user can settle when a file does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fertfit.errors import InputError

UNITS = {"woman": 1, "100": 100, "1000": 1000, "10000": 10_000, "percent": None}


@dataclass(frozen=True)
class Options:
    """Each is also a flag of the command: `age_column` is --age-column."""

    where: Mapping[str, Any] = field(default_factory=dict)  # a value, or a list, for each column
    sheet: str | int | None = None  # a name, or a number from 1
    age_column: str | None = None
    rate_column: str | Sequence[str] = ()
    births_column: str | None = None
    exposure_column: str | None = None
    parity_column: str | None = None
    label_column: str | Sequence[str] = ()  # the columns that tell schedules apart
    units: str | int | None = None  # one of UNITS
    age_set: str | None = None  # "single" or "groups", where a file has both
    last_width: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in (
            ("units", UNITS),
            ("age_set", ("single", "groups")),
            ("decimal", ".,"),
        ):
            value = getattr(self, name)
            if value is not None and str(value) not in list(allowed):
                raise InputError(f"{name} must be one of {' '.join(allowed)}, not {value!r}")


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
