"""The flags and the loading shared by the commands that read schedules."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fertfit.cli import output
from fertfit.errors import InputError

if TYPE_CHECKING:
    from fertfit.schedules import Schedules

_FLAGS: dict[str, dict[str, Any]] = {
    "where": {"multiple": True, "metavar": "COLUMN=VALUE", "help": "Keep these schedules only."},
    "exposure": {"metavar": "FILE", "help": "Numbers of women, where FILE holds births."},
    "units": {
        "type": click.Choice(["woman", "100", "1000", "10000", "percent"]),
        "help": "What the rates are per.",
    },
    "sheet": {"metavar": "NAME", "help": "A workbook's sheet, by name or number."},
    "age_column": {"metavar": "NAME", "help": "The column of ages."},
    "rate_column": {"multiple": True, "metavar": "NAME", "help": "A column of rates."},
    "births_column": {"metavar": "NAME", "help": "The column of births."},
    "exposure_column": {"metavar": "NAME", "help": "The column of numbers of women."},
    "parity_column": {"metavar": "NAME", "help": "The column of mean children ever born."},
    "label_column": {
        "multiple": True,
        "metavar": "NAME",
        "help": "One that tells schedules apart.",
    },
    "age_set": {"type": click.Choice(["single", "groups"]), "help": "Where a file has both."},
    "last_width": {"type": int, "metavar": "YEARS", "help": "The width of the last age group."},
    "delimiter": {"metavar": "CHAR", "help": "What separates cells: a character, tab or space."},
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark."},
    "encoding": {"metavar": "NAME", "help": "Such as cp1250 or shift_jis."},
}


@dataclass
class Source:
    """A command's FILE, which may name a bundled example, with the flags for reading it."""

    file: str | None
    flags: dict[str, Any]

    @property
    def paths(self) -> list[str | None]:
        return [self.file, self.flags["exposure"]]

    def load(self) -> "Schedules":
        from fertfit import reading

        examples = ", ".join(reading.examples())
        if self.file is None:
            raise click.UsageError(f"give a FILE, - for standard input, or an example: {examples}")
        where: dict[str, list[str]] = {}
        for condition in self.flags["where"]:
            name, equals, value = condition.partition("=")
            if not equals:
                raise click.UsageError(f"--where takes COLUMN=VALUE, not {condition!r}")
            where.setdefault(name, []).append(value)
        flags: dict[str, Any] = self.flags | {"where": where}
        if self.file == "-" or Path(self.file).exists():
            schedules = reading.read(self.file, **flags)
        elif self.file in reading.examples():
            schedules = reading.example(self.file, **flags)
        else:
            raise InputError(f"{self.file}: no such file. The bundled examples are {examples}")
        for note in schedules.notes:
            output.notice(note)
        return schedules


def source(command: Callable[..., None]) -> Callable[..., None]:
    """Add FILE and the reading flags, and pass them on as one argument, `source`."""

    @wraps(command)
    def gathered(*arguments: Any, file: str | None, **options: Any) -> None:
        flags = {name: options.pop(name) for name in _FLAGS}
        command(*arguments, source=Source(file, flags), **options)

    decorated: Callable[..., None] = gathered
    for name, settings in reversed(_FLAGS.items()):
        decorated = click.option("--" + name.replace("_", "-"), **settings)(decorated)
    return click.argument("file", required=False)(decorated)


def seven_groups(source: Source) -> tuple[Any, Any]:
    """The rates of one schedule for 15-19 to 45-49, and its parities if it has them."""
    import numpy as np

    schedule = source.load().only()
    if not schedule.has_level:
        raise InputError("this method needs rates, and a percent distribution has no level")
    years = np.arange(15, 50)
    ends = schedule.ages + schedule.widths
    covers = (schedule.ages[:, None] <= years) & (years < ends[:, None])
    inside = covers.any(axis=1)
    if (straddling := inside & (schedule.ages // 5 != (ends - 1) // 5)).any():
        age = schedule.ages[straddling][0]
        raise InputError(f"the method needs five-year groups, which the group at {age:g} straddles")

    def regroup(values: Any, what: str) -> Any:
        by_year = np.where(covers.any(axis=0), values[covers.argmax(axis=0)], np.nan)
        if np.isnan(by_year).any():
            age = years[np.isnan(by_year)][0]
            raise InputError(f"the method needs {what} for all of 15-49, and age {age} has none")
        return by_year.reshape(7, 5).mean(axis=1)

    rates = regroup(schedule.rates[0], "rates")
    if schedule.widths.tolist() != [5] * 7:
        output.notice(f"taken as the groups 15-19 to 45-49, the TFR is {5 * rates.sum():.3f}")
    return rates, None if schedule.parities is None else regroup(schedule.parities[0], "parities")
