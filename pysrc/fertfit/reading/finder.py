"""Finding the table in a sheet: its title, its header and its body."""

import re
from itertools import pairwise, zip_longest

from fertfit.age_labels import parse_age
from fertfit.errors import InputError
from fertfit.reading import cells, vocabulary
from fertfit.reading.delimited import BLANKS, Rows
from fertfit.reading.source import Sheet
from fertfit.reading.table import Column, Table

LOOKAHEAD = 300  # rows in which the body must begin
_REMARK = re.compile(r"[#©*]|(?:sources?|notes?|quelle|fuente|fonte|bron)\b|[^\W\d]+: ", re.I)


def find_table(sheet: Sheet) -> Table:
    rows = [[] if row and row[0].startswith("#") else row for row in sheet.rows[:LOOKAHEAD]]
    margin = min(
        (next(i for i, cell in enumerate(row) if cell) for row in rows if any(row)), default=0
    )
    every = [row[margin:] for row in sheet.rows] if margin else sheet.rows
    rows = [row[margin:] for row in rows]
    start = _body_start(rows)
    header_rows = _header_rows(rows, start, sheet.delimiter)
    header = [rows[i] for i in header_rows]
    above = [row for i, row in enumerate(every[:start]) if i not in header_rows]
    width = max(map(len, header), default=len(rows[start]))
    # R writes its row names under no heading; an unquoted decimal comma also adds a field.
    last = rows[start][-1]
    split_number = sheet.delimiter == "," and last.isdigit()
    if len(header) == 1 and len(rows[start]) == width + 1 and last and not split_number:
        header, width = [["", *header[0]]], width + 1

    first = header_rows[-1] + 1 if header_rows else start
    body, numbers, sections, asides = _body(every, first, start, header, width)
    names = _header_parts(header, width)
    padded = zip_longest(*body, fillvalue="")
    columns = [Column(" ".join(parts), parts, values) for parts, values in zip(names, padded)]
    for i, column in enumerate(columns):
        # The flags beside a column of values only inherit its heading.
        if column.sample and not column.numeric and not any(any(row[i : i + 1]) for row in header):
            column.name, column.parts = "", []
    if len(set(sections)) > 1:
        columns.append(Column("section", ["section"], sections))
    _name_uniquely(columns)
    columns = [column for column in columns if column.parts or any(column.cells)]
    title = " ".join(cell for row in above for cell in row if cell)
    return Table(columns, numbers, title, " ".join(asides[-50:]), sheet.delimiter)


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def is_axis(row: list[str]) -> bool:
    """Whether a row, after any words at its start, is a run of years or of ages."""
    texts = [cell for cell in row if cell]
    years = [cell for cell in texts if vocabulary.is_period(cell)]
    ages = [age for cell in texts if (age := parse_age(cell)) and len(cell) < 40]
    numbers = [cell for cell in texts if cells.digits(cell)]
    if years and set(numbers) <= set(years) and not vocabulary.is_period(row[0]):
        beside_age = vocabulary.says(vocabulary.AGE, " ".join(texts))
        return not parse_age(row[0]) and (len(set(years)) > 1 or beside_age)
    steps = [later.lower - age.lower for age, later in pairwise(ages)]
    if all(age.bare for age in ages):
        regular = set(steps) in ({1}, {5}, {-1}, {-5})
    else:
        regular = sum(step in (1, 5) for step in steps) >= 0.8 * len(steps)
    return len(ages) >= 4 and regular and all(map(parse_age, numbers))


def _numbers_in(row: list[str]) -> int:
    """How much a row looks like data; 0 if not at all."""
    if _filled(row) < 2 or is_axis(row):
        return 0
    count = sum(cells.digits(cell) is not None for cell in row[1:])
    marks = sum(bool(cell) and cells.is_missing(cell) for cell in row[1:])
    # A lone letter may head a column, so marks alone need an age or a year beside them.
    keyed = any(parse_age(cell) or vocabulary.is_period(cell) for cell in row[:8] if cell)
    return count + marks if count or keyed or marks > 3 else 0


def _body_start(rows: Rows) -> int:
    """The start of the first run of data rows that is not dwarfed by a later one."""
    runs: list[list[int]] = []
    running = False
    for i, row in enumerate(rows):
        if weight := _numbers_in(row):
            if not running:
                runs.append([i, 0])
            runs[-1][1] += weight
            running = True
        elif _filled(row) > 1 and not _is_section(row) and not _names_an_age(row):
            running = False
    if not runs:
        raise InputError("no table of numbers was found; if there is one, try --delimiter")
    largest = max(weight for _, weight in runs)
    start = next(i for i, weight in runs if weight >= min(0.25 * largest, 20))
    # Rows for the youngest ages may have no values yet.
    while start and _names_an_age(rows[start - 1]) and not is_axis(rows[start - 1]):
        start -= 1
    return start


def _names_an_age(row: list[str]) -> bool:
    ages = [
        cell
        for cell in row
        if len(cell) < 25 and re.match(r"\W*y?\d", cell, re.I) and parse_age(cell)
    ]
    return len(row) > 1 and len(ages) == 1 and not vocabulary.says(vocabulary.AGE, " ".join(row))


def _is_section(row: list[str]) -> bool:
    """A heading within the body: words in the first cell, and at most a note of units beyond."""
    filled = _filled(row)
    if filled == 1:
        return bool(row[0]) and not _names_an_age(row)
    units = filled == 2 and len(row) > 4 and bool(row[0]) and not row[1]
    return units and not any(map(cells.digits, row)) and not _names_an_age(row)


def _header_rows(rows: Rows, start: int, delimiter: str) -> list[int]:
    """Up from the body, for as long as the rows found leave some column unnamed or in doubt."""
    found: list[int] = []
    used = [i for i, cell in enumerate(rows[start]) if cell]
    for i in range(start - 1, -1, -1):
        row = rows[i]
        rule = all(re.fullmatch(r"[-=_+:]*", cell) for cell in row)
        stub = row and _filled(row) == 1 and row[0].endswith("(Labels)")
        if rule or (_is_section(row) and not stub):
            if found:
                break
            continue
        found.insert(0, i)
        width = max(map(len, rows[i : start + 1]))
        parts = _header_parts([rows[k] for k in found], width)
        names = [tuple(parts[k]) for k in used]
        settled = all(names) and len(set(names)) == len(names)
        # A row above that leaves the first cell blank is a heading over columns, not a title.
        spanned = i > 0 and any(rows[i - 1]) and not rows[i - 1][0]
        if delimiter == BLANKS or len(found) == 4 or (settled and not spanned):
            break
    return found


def _header_parts(header: Rows, width: int) -> list[list[str]]:
    """Each column's headings. One in an upper row spans the blanks to its right."""
    parts: list[list[str]] = [[] for _ in range(width)]
    begins = [False] * width
    for depth, row in enumerate(header, start=1):
        spanning = ""
        for i, cell in enumerate([*row, *[""] * width][:width]):
            if cell or begins[i] or depth == len(header) or i == 1:
                spanning = " ".join(cell.split())
            begins[i] |= bool(cell)
            if spanning:
                parts[i].append(spanning)
    return parts


def _body(
    rows: Rows, first: int, start: int, header: Rows, width: int
) -> tuple[Rows, list[int], list[str], list[str]]:
    """The data rows, their numbers in the file, the section of each, and the text set aside."""
    body, numbers, sections, asides = [], [], [], []
    section = ""
    for number, row in enumerate(rows[first:], start=first + 1):
        if row in header:
            continue
        if len(row) != width or "" in row[:2] or number <= start or _REMARK.match(row[0]):
            if not any(row):
                continue
            if _is_section(row) or _is_prose(row, width):
                asides.append(" ".join(filter(None, row)))
                section = " ".join(re.sub(r",?\\\d+", "", row[0]).split()).rstrip(":")
                continue
            if number <= start:
                continue
            if any(row[width:]):
                raise InputError(
                    f"row {number} has {len(row)} fields and the header has {width}: "
                    "a decimal comma or a comma in a label needs quotation marks"
                )
        body.append(row)
        numbers.append(number)
        sections.append(section)
    return body, numbers, sections, asides


def _is_prose(row: list[str], width: int) -> bool:
    """A comment or footer that delimiters have cut into cells."""
    if _REMARK.match(row[0]) and _filled(row) != width:
        return True
    wordy = not any(map(cells.digits, row[1:])) and not _names_an_age(row)
    return wordy and (len(row) != width or bool(_REMARK.match(row[0])))


def _name_uniquely(columns: list[Column]) -> None:
    taken: set[str] = set()
    for position, column in enumerate(columns, start=1):
        if not column.name or column.name in taken:
            column.name = f"{column.name or 'column'} {position}"
        taken.add(column.name)
