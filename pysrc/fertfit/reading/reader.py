"""`read`: the steps from a file to schedules."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from fertfit.errors import InputError
from fertfit.reading import quantities, units, vocabulary
from fertfit.reading.age_sets import names, settle_ages
from fertfit.reading.finder import find_table
from fertfit.reading.layouts import Block, to_block
from fertfit.reading.options import Options
from fertfit.reading.source import Source, sheets, source_name
from fertfit.reading.vocabulary import BIRTHS, EXPOSURE, PARITY, RATE
from fertfit.schedules import Schedules, listing


def read(path: Source, *, exposure: Source | None = None, **options: Any) -> Schedules:
    """Read age-specific fertility from a text file, a workbook, a stream, or "-" for stdin.

    With `exposure`, `path` holds births and `exposure` the numbers of women. `options` are the
    fields of `reading.Options`. Whatever was assumed is listed in the result's `notes`.
    """
    settings, notes = Options(**options), list[str]()
    with _collector_paused():
        women = None
        if exposure is not None:
            own = Options(
                where=settings.where,
                exposure_column=settings.exposure_column,
                decimal=settings.decimal,
                encoding=settings.encoding,
            )
            settings = replace(settings, exposure_column=None)
            with _blamed_on(exposure):
                parts = quantities.by_role(_first_block(exposure, own, [], lenient=True), [])
                women = parts.get(EXPOSURE) or parts.get(None)
                if women is None:
                    raise InputError("no column holds numbers of women: see --exposure-column")
        with _blamed_on(path):
            return _schedules(_first_block(path, settings, notes), women, settings, notes)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large file is millions of lists without cycles, which the collector would keep walking."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _blamed_on(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source_name(source)}: {error}") from None


def _first_block(
    source: Source, options: Options, notes: list[str], lenient: bool = False
) -> Block:
    """From the first sheet that has values by age."""
    available, failures = sheets(source, options), []
    for name, load in available.items():
        try:
            sheet = load()
            block = to_block(find_table(sheet), options, sheet.notes, lenient)
            block = settle_ages(block, options, sheet.notes)
        except InputError as error:
            failures.append(f"sheet {name!r}: {error}" if name else str(error))
            continue
        if len(available) > 1:
            notes.append(f"read sheet {name!r} of {listing(list(available), 6)}; see --sheet")
        notes += sheet.notes
        return block
    # A sheet of notes fails for the least telling reasons.
    raise InputError(
        min(
            failures,
            key=lambda text: ("no table" in text, "no ages" in text),
            default="it has no sheets",
        )
    )


def _schedules(block: Block, women: Block | None, options: Options, notes: list[str]) -> Schedules:
    parts = quantities.by_role(block, notes)
    if women is not None:
        births = parts.get(BIRTHS) or parts.get(None)
        if births is None:
            raise InputError("--exposure goes with a file of births: see --births-column")
        parts |= {BIRTHS: births, EXPOSURE: women}
    if BIRTHS in parts and EXPOSURE in parts and (RATE not in parts or women is not None):
        block = _trimmed(quantities.divide(parts[BIRTHS], parts[EXPOSURE], notes), notes)
        rates, unit = units.of_quotients(block, options.units, notes)
    else:
        if RATE not in parts and options.units is None:
            quantities.refuse_other_quantities(parts, block)
        block = _trimmed(parts.get(RATE) or next(iter(parts.values())), notes)
        rates, unit = units.to_rates(block, options.units, notes)

    parities = None
    if PARITY in parts:
        shared = [parts[PARITY].ages.index(age) for age in block.ages]
        parities = quantities.aligned(block, parts[PARITY], PARITY)[:, shared]
    ages = np.array([age.lower for age in block.ages], dtype=float)
    widths = np.array([age.width for age in block.ages])
    incomplete = int(np.isnan(rates).any(axis=1).sum())
    if incomplete:
        notes.append(f"incomplete: {incomplete} of {len(rates)} schedules lack some ages")
    if ages[0] > 19 or ages[-1] + widths[-1] < 44:
        span = names(block.ages)
        notes.append(
            f"incomplete: the ages run only from {span[0]} to {span[-1]}, and so does the TFR"
        )
    reached = _by_age_reached(block, notes)
    return Schedules(rates, ages, widths, block.labels, unit, tuple(notes), reached, parities)


def _trimmed(block: Block, notes: list[str]) -> Block:
    """Without schedules that are all missing, or ages outside 12-55 at which no one gives birth."""
    empty = np.isnan(block.values).all(axis=1)
    if empty.all():
        raise InputError("every value is missing")
    if empty.any():
        notes.append(f"{empty.sum()} schedules with no values are left out")
        block = block.take(~empty)
    usual = np.array([age.upper >= 12 and age.lower <= 55 for age in block.ages])
    first, last = np.flatnonzero(usual | (block.values > 0).any(axis=0))[[0, -1]]
    return replace(
        block, values=block.values[:, first : last + 1], ages=block.ages[first : last + 1]
    )


def _by_age_reached(block: Block, notes: list[str]) -> Any:
    def tells(text: str) -> bool:
        return vocabulary.says(vocabulary.AGE_REACHED, text)

    reached = np.full(
        len(block.values), any(map(tells, [*block.context.split(" ; "), block.footer]))
    )
    for values in block.labels.values():
        distinct = set(values)
        if len(distinct) < 10 and (marks := set(filter(tells, distinct))):
            reached |= np.array([value in marks for value in values])
    if reached.all():
        notes.append("age is that reached in the year, so the offset is 0; see --offset")
    elif reached.any():
        notes.append(
            f"{reached.sum()} schedules are by age reached in the year and the rest are not; "
            "choose them with --where to fit them at offset 0"
        )
    return reached
