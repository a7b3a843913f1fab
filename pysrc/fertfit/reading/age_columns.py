"""Where a table keeps its ages: down one column, or across its header."""

import re
from collections.abc import Iterable

from fertfit.age_labels import Age, parse_age
from fertfit.errors import InputError
from fertfit.reading import vocabulary
from fertfit.reading.table import Column, Table
from fertfit.reading.vocabulary import says


def age_of(label: str) -> Age | None:
    """None also for totals such as "15-49", and for rows that only mention an age."""
    age = parse_age(label)
    if age is None or (not age.bare and says(vocabulary.NOT_AN_AGE, label)):
        return None
    if age.lower == 0 and 12 <= age.upper < 20:  # "0-14" means "under 15"
        return Age(age.upper, age.upper, open_below=True)
    return None if age.width > 20 and age.lower <= 20 and age.upper >= 40 else age


def childbearing(ages: Iterable[Age | None]) -> bool:
    lowers = {age.lower for age in ages if age and 10 <= age.lower < 55}
    return len(lowers) >= 2 and max(lowers) >= 16


def across(table: Table) -> dict[Column, tuple[Age, str]]:
    """The columns headed by an age, each with the rest of its heading; empty if too few."""
    found = {}
    for column in table.columns:
        named = [(part, age_of(part)) for part in _without_years(column.parts)]
        ages = [(part, age) for part, age in named if age]
        if ages and (column.numeric or not column.sample):
            part, age = ages[-1]
            others = [p for p, a in named if not a and vocabulary.plain(p) != "total"]
            own = re.sub(r"[\W\d_]+", " ", part).strip()
            found[column] = age, " ".join([*others, own]).strip()
    ages_found = [age for age, _ in found.values()]
    return found if len(found) >= 3 and childbearing(ages_found) else {}


def _without_years(parts: list[str]) -> list[str]:
    """A heading such as "15-19 2020" is two."""
    separate = []
    for part in parts:
        year = vocabulary.year_in(part) if not age_of(part) else None
        rest = part.replace(year, " ").strip(" _-,:") if year else ""
        separate += [year, rest] if year and age_of(rest) else [part]
    return separate


def _mid_points(column: Column) -> dict[str, Age]:
    """17.5, 22.5, ... or 17, 22, ... or 15.5, 16.5, ...; empty for anything else."""
    try:
        values = {
            cell: float(cell.replace(",", "."))
            for cell in column.distinct[:200]
            if cell[:1].isdigit()
        }
    except ValueError:
        return {}
    for width, remainder in ((5, 2.5), (5, 2), (1, 0.5)):
        if len(values) > 2 and all(v % width == remainder and v < 120 for v in values.values()):
            return {
                c: Age(int(v - remainder), int(v - remainder) + width - 1)
                for c, v in values.items()
            }
    return {}


def _parsed(column: Column) -> dict[str, Age]:
    if len(column.distinct) > 1000:
        return {}
    return _mid_points(column) or {c: age for c in column.distinct if (age := age_of(c))}


def find_age_column(table: Table) -> Column | None:
    """The column whose values are ages, preferring one that is called so."""
    ranked = []
    for position, column in enumerate(table.columns):
        ages = _parsed(column)
        named = says(vocabulary.AGE, column.name)
        enough = (0.2 if named else 0.5) * len(column.sample)
        if not childbearing(ages.values()) or len(ages) < enough:
            continue
        bare = all(age.bare for age in ages.values()) or bool(_mid_points(column))
        lowers = sorted({age.lower for age in ages.values()})
        regular = (
            len(lowers) > 4
            and lowers[-1] >= 34
            and (lowers[-1] - lowers[0]) / (len(lowers) - 1) in (1, 5)
        )
        measured = vocabulary.role(column.name) or vocabulary.is_period(column.name)
        if bare and not named and (measured or not regular):
            continue
        # Ages share their wording; "15 Gotland" and "16 Blekinge" do not.
        wordings = {re.sub(r"[\W\d]", "", cell) for cell in ages}
        if not named and len(wordings) > 4 + len(ages) / 10:
            continue
        sideline = any(says(p, column.name) for p in (vocabulary.NOT_THE_AGE, vocabulary.AGE_END))
        rank = (not sideline, named or not bare, not bare, named, lowers[0] > 1, -position)
        ranked.append((rank, column))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def describes_age(column: Column) -> bool:
    """An end, width, mid-point or code of the age group, which is no value and no label."""
    plain = vocabulary.plain(column.name)
    about_age = says(vocabulary.AGE, column.name) and not vocabulary.role(column.name)
    about_age = about_age and len(column.parts) == 1 and not vocabulary.is_period(plain)
    return column.numeric and (about_age or plain in ("width", "span", "interval"))


def row_ages(table: Table, column: Column, notes: list[str]) -> list[Age | None]:
    """Each row's age, with its width from a companion column if there is one."""
    ages = _parsed(column)
    if not childbearing(ages.values()):
        raise InputError(f"column {column.name!r} does not hold ages such as 15, 15-19 or 45+")
    if _mid_points(column):
        notes.append(f"the ages in {column.name!r} are taken as the mid-points of their groups")
    companions = [
        c for c in table.columns if c is not column and describes_age(c) and c.whole_numbers
    ]
    widths = next((c for c in companions if says(vocabulary.AGE_WIDTH, c.name)), None)
    extent = widths or next((c for c in companions if says(vocabulary.AGE_END, c.name)), None)
    if extent is None or not all(age.bare for age in ages.values()):
        return list(map(ages.get, column.cells))

    pairs = list(zip(column.cells, extent.cells))
    sizes = {
        (cell, text): int(float(text)) - (0 if widths else ages[cell].lower)
        for cell, text in dict.fromkeys(pairs)
        if cell in ages and text.lstrip("-")[:1].isdigit()
    }
    if not widths:
        # An end is the next group's start, or else the last completed year.
        starts = {age.lower for age in ages.values()}
        exclusive = (
            0 not in sizes.values()
            and sum(ages[c].lower + s in starts for (c, _), s in sizes.items()) > len(sizes) / 2
        )
        sizes = {pair: size + (not exclusive) for pair, size in sizes.items()}
    combined = {}
    for pair in dict.fromkeys(pairs):
        if age := ages.get(pair[0]):
            size = sizes.get(pair, 99)
            closed = 1 <= size < 50
            upper = age.lower + size - 1 if closed else age.lower
            young = age.lower < 30
            combined[pair] = Age(age.lower, upper, not closed and young, not closed and not young)
    return list(map(combined.get, pairs))
