"""Which columns hold the values, and the numbers in them."""

from collections.abc import Sequence

import numpy as np

from fertfit.errors import InputError
from fertfit.inputs import Array
from fertfit.reading import cells, labels, vocabulary
from fertfit.reading.options import Options, as_list
from fertfit.reading.table import Column, Table
from fertfit.reading.vocabulary import BIRTHS, EXPOSURE, PARITY, RATE, says
from fertfit.schedules import listing

Roles = dict[Column, str | None]
GARBLED_SHARE = 0.005  # a slip in a large table spoils only its own schedule


def choose(table: Table, others: list[Column], options: Options, notes: list[str]) -> Roles:
    """The columns to read, each with what it measures."""
    given = [(name, RATE) for name in as_list(options.rate_column)]
    given += [(options.births_column or "", BIRTHS), (options.exposure_column or "", EXPOSURE)]
    chosen: Roles = {table.column(name): role for name, role in given if name}
    roles = {
        column: vocabulary.role(column.name)
        for column in others
        if column.numeric and not labels.is_flag(column)
        if column.period or not labels.is_key(column)
    }
    if options.births_column or options.exposure_column:
        for wanted in {BIRTHS, EXPOSURE} - set(chosen.values()):
            chosen |= {c: wanted for c in _having(roles, wanted)[:1] if c not in chosen}
    elif not chosen:
        chosen = {column: roles[column] for column in _likeliest(roles)}
        if unused := [column.name for column in _having(roles, RATE) if column not in chosen]:
            taken = listing([column.name for column in chosen], 3)
            notes.append(f"read {taken}, not {listing(unused, 6)}; see --rate-column")
    if not chosen:
        names = listing([column.name for column in others])
        raise InputError(f"no column holds rates (beside the ages: {names}); see --rate-column")
    if options.parity_column:
        return chosen | {table.column(options.parity_column): PARITY}
    # "Parity" over whole numbers is birth order, a label.
    parities = [column for column in _having(roles, PARITY) if not column.whole_numbers]
    return chosen | dict.fromkeys(parities[:1], PARITY)


def _having(roles: Roles, role: str | None) -> list[Column]:
    return [column for column, own in roles.items() if own == role]


def _likeliest(roles: Roles) -> list[Column]:
    rates, unnamed = _having(roles, RATE), _having(roles, None)
    varied = [c for c in unnamed if len(c.distinct) > 2 and not labels.counts_rows(c)]
    return (
        [column for column in roles if column.period]
        or [c for c in rates if vocabulary.plain(c.name) in ("asfr", "rate", "fx")][:1]
        or rates
        or _having(roles, BIRTHS) + _having(roles, EXPOSURE)
        or [column for column in unnamed if says(vocabulary.VALUE, column.name)]
        # Beside decimals, a column of a few whole numbers is a code.
        or [c for c in varied if not c.whole_numbers or len(c.distinct) > 0.3 * len(c.cells)]
        or varied
        or unnamed[-1:]
    )


def parse(
    table: Table, columns: Sequence[Column], role: str | None, options: Options, notes: list[str]
) -> Array:
    """A row of numbers for each column."""
    counts = (role or vocabulary.role_in_title(table.title)) in (BIRTHS, EXPOSURE)
    sample = [cell for column in columns for cell in column.sample]
    if table.delimiter:
        decimal = options.decimal or cells.decimal_mark(sample, table.delimiter, counts)
    else:
        # A workbook's true numbers have points; only numbers stored as text can have commas.
        as_text = [cell for cell in sample if "," in cell]
        decimal = options.decimal or cells.decimal_mark(as_text, ";", counts)
        if decimal == "," and not any("." in cell for cell in as_text):
            columns = [
                Column(c.name, c.parts, [x.replace(".", ",") for x in c.cells]) for c in columns
            ]

    parsed = [cells.numbers(column.cells, decimal) for column in columns]
    values = np.array([row for row, _ in parsed])
    garbled = [(column, i) for column, (_, bad) in zip(columns, parsed) for i in bad]
    if garbled:
        column, i = garbled[0]
        fault = (
            f"row {table.row_numbers[i]}, column {column.name!r}: {column.cells[i][:40]!r} is not "
            "a number or a missing mark"
        )
        if len(garbled) > GARBLED_SHARE * values.size:
            raise InputError(f"{fault} (the decimal mark was taken as {decimal!r}; see --decimal)")
        notes.append(f"{fault}; such cells ({len(garbled)} in all) are taken as missing")
    return values
