"""From a table in any layout to labelled rows of values by age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fertfit.age_labels import Age
from fertfit.errors import InputError
from fertfit.inputs import Array
from fertfit.reading import age_columns, labels, value_columns, vocabulary
from fertfit.reading.finder import is_axis
from fertfit.reading.options import Options, as_list
from fertfit.reading.table import Column, Table
from fertfit.reading.vocabulary import says
from fertfit.schedules import find_column, listing, matching

MOST_CELLS = 100_000_000  # schedules times ages


@dataclass
class Block:
    """Values as the file has them: a row for each schedule of each quantity."""

    values: Array
    ages: list[Age]
    labels: dict[str, list[str]]
    roles: list[str | None]  # what each row measures, where a heading tells
    context: str  # the words that describe the values
    footer: str

    def take(self, rows: Any) -> "Block":
        chosen = np.arange(len(self.values))[rows].tolist()
        return replace(
            self,
            values=self.values[chosen],
            labels={name: [values[i] for i in chosen] for name, values in self.labels.items()},
            roles=[self.roles[i] for i in chosen],
        )


def to_block(table: Table, options: Options, notes: list[str], lenient: bool = False) -> Block:
    """`lenient` passes over conditions on columns that the table lacks."""
    headed = {} if options.age_column else age_columns.across(table)
    age_column = table.column(options.age_column) if options.age_column else None
    if not headed and age_column is None:
        age_column = age_columns.find_age_column(table)
        if age_column is None:
            names = listing([column.name for column in table.columns], 6)
            raise InputError(
                "no ages were found, so these are not age-specific rates (a TFR series and total "
                f"births have none). The columns are {names}; if one holds ages, name it with "
                "--age-column"
            )
    labels.fill_down(table.columns[: table.columns.index(age_column or next(iter(headed)))])

    waiting = _apply_where(table, options)
    if not table.row_numbers:
        raise InputError("no row meets all the conditions of --where")
    if age_column:
        block = _ages_down(table, age_column, options, notes)
    else:
        block = _ages_across(table, headed, options, notes)
    for name, wanted in waiting.items():
        known = [*block.labels, *(c.name for c in table.columns if not c.numeric)]
        if lenient and name.casefold() not in map(str.casefold, known):
            continue
        name = find_column(name, list(dict.fromkeys(known)))
        block = block.take(matching(name, block.labels[name], wanted))
    return block


def _apply_where(table: Table, options: Options) -> dict[str, Any]:
    """Filter the rows, and return the conditions on labels that the layout has yet to make."""
    waiting = {}
    for name, wanted in options.where.items():
        try:
            column = table.column(name)
        except InputError:
            waiting[name] = wanted
        else:
            table.keep(matching(column.name, column.cells, wanted).tolist())
    return waiting


def _worth_keeping(columns: Sequence[Column], options: Options) -> list[Column]:
    """A column with one value tells nothing apart, but a time or place still names the data."""
    asked = {name.casefold() for name in [*options.where, *as_list(options.label_column)]}

    def names_the_data(column: Column) -> bool:
        code = says(vocabulary.NOT_THE_AGE, column.name)
        return bool(column.sample) and (labels.is_key(column) and not code)

    return [
        column
        for column in columns
        if len(column.distinct) > 1 or column.name.casefold() in asked or names_the_data(column)
    ]


def _context(table: Table, wording: list[str], values: list[Column], others: list[Column]) -> str:
    """The title, the values' headings, and any column that says one thing throughout."""
    constants = [c.distinct[0] for c in others if len(c.distinct) == 1 and not c.numeric]
    signs = ["%" for column in values if any("%" in cell for cell in column.sample[:5])]
    headings = [column.name for column in values]
    return " ; ".join(dict.fromkeys([table.title, *wording, *headings, *signs, *constants]))


def _ages_across(
    table: Table, headed: dict[Column, tuple[Age, str]], options: Options, notes: list[str]
) -> Block:
    ages = list(dict.fromkeys(age for age, _ in headed.values()))
    measures: dict[str, list[Column]] = {}
    for column, (_, measure) in headed.items():
        # "15-19 years" and "45 and over" are one series; "births 15-19" and "women 15-19" are two.
        measures.setdefault(measure if len(ages) < len(headed) else "", []).append(column)
    for columns in measures.values():
        own = [headed[column][0] for column in columns]
        if len(set(own)) < len(own):
            twice = next(age for age in own if own.count(age) > 1)
            raise InputError(f"age {twice.lower} appears twice in the header: remove the duplicate")

    others = [column for column in table.columns if column not in headed]
    named = [table.column(name) for name in as_list(options.label_column)]
    keys = named or labels.for_wide_table(others, table.columns.index(next(iter(headed))))
    table.keep(list(map(any, zip(*(column.cells for column in headed)))))
    if not (rows := len(table.row_numbers)):
        raise InputError("every value is missing")
    keys = _worth_keeping(keys, options)
    label_values = {column.name: list(column.cells) for column in keys}
    if rows > 1 and len(set(zip(*label_values.values()))) < rows:
        label_values["row"] = list(map(str, table.row_numbers))
        if keys:
            notes.append("some rows have the same labels, so their row numbers are a label too")

    headings = [measure for _, measure in headed.values()]
    roles = [vocabulary.role(name or headings[0]) for name in measures]
    values = np.full((len(measures), rows, len(ages)), np.nan)
    for layer, columns, role in zip(values, measures.values(), roles):
        slots = [ages.index(headed[column][0]) for column in columns]
        layer[:, slots] = value_columns.parse(table, columns, role, options, notes).T
    context = _context(table, headings, list(headed), others)
    return _stacked(values, ages, label_values, list(measures), roles, context, table.footer)


def _ages_down(table: Table, age_column: Column, options: Options, notes: list[str]) -> Block:
    row_ages = age_columns.row_ages(table, age_column, notes)
    if None in row_ages:
        left_out = [i for i, age in enumerate(row_ages) if age is None]
        for i in left_out[:200]:
            row = [column.cells[i] for column in table.columns if column.name != "section"]
            if is_axis(row) and sum(map(vocabulary.is_period, row)) > 2:
                raise InputError(
                    f"row {table.row_numbers[i]} begins another table: put each in its own file"
                )
        names = list(dict.fromkeys(age_column.cells[i] or "(blank)" for i in left_out))
        notes.append(f"rows left out as not ages: {listing(names, 4)}")
        table.keep([age is not None for age in row_ages])
    aged = [age for age in row_ages if age]
    ages = list(dict.fromkeys(aged))
    age_codes = labels.encode(aged, ages)

    others = [c for c in table.columns if c is not age_column and not age_columns.describes_age(c)]
    named = [table.column(name) for name in as_list(options.label_column)]
    measured = value_columns.choose(table, [c for c in others if c not in named], options, notes)
    candidates = named or [c for c in others if c not in measured and labels.could_label(c)]
    lowers = np.array([age.lower for age in ages])[age_codes]
    keys, groups, firsts = labels.for_long_table(table, candidates, age_codes, lowers, bool(named))
    if len(measured) * len(firsts) * len(ages) > MOST_CELLS:
        raise InputError("there are too many schedules at once: choose some with --where")
    keys = _worth_keeping(keys, options)
    label_values = {column.name: [column.cells[i] for i in firsts.tolist()] for column in keys}

    roles = list(measured.values())
    values = np.full((len(measured), len(firsts), len(ages)), np.nan)
    for role in dict.fromkeys(roles):
        layers = [i for i, own in enumerate(roles) if own == role]
        columns = [column for column, own in measured.items() if own == role]
        parsed = value_columns.parse(table, columns, role, options, notes)
        values[np.array(layers)[:, None], groups, age_codes] = parsed
    headings = [column.name for column in measured]
    years = [column.period for column in measured]
    if all(years) and len(set(years)) == len(years):
        headings = [str(year) for year in years]
    context = _context(table, [age_column.name, age_column.cells[0]], list(measured), others)
    return _stacked(values, ages, label_values, headings, roles, context, table.footer)


def _stacked(
    values: Array,
    ages: list[Age],
    label_values: dict[str, list[str]],
    headings: list[str],
    roles: list[str | None],
    context: str,
    footer: str,
) -> Block:
    """One layer of `values` for each heading. Headings of the same role become a label."""
    layers, rows, _ = values.shape
    stacked = {name: column * layers for name, column in label_values.items()}
    years = [vocabulary.year_in(heading) or "" for heading in headings]
    if all(map(vocabulary.is_period, headings)):
        years = [
            heading.lstrip("xXyY") if heading[1:].isdigit() else heading for heading in headings
        ]
    if all(years) and len(set(zip(years, roles))) == layers:
        name, headings = "year" if "year" not in map(str.casefold, stacked) else "series", years
    else:
        name = "series" if len(set(roles)) < layers else ""
    if name:
        stacked[name] = [heading for heading in headings for _ in range(rows)]
    every_role = [role for role in roles for _ in range(rows)]
    return Block(values.reshape(layers * rows, -1), ages, stacked, every_role, context, footer)
