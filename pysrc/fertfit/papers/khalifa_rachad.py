"""Khalifa and Rachad: the cohort model against the text and Tables 1 to 5."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fertfit import cohort
from fertfit.inputs import Array
from fertfit.papers.checks import Check, Claim, Recovered, gives
from fertfit.papers.published import Erratum, Table, Tables

KEY = "khalifa-rachad"
AUTHORS = "Khalifa and Rachad"
TITLE = "A Model for Human Reproduction: The Case of Egypt"
FINDINGS = (
    "Most worked examples of programs I and II and Table 2 reproduce, some cells with a stray "
    "digit. Much of the rest does not, above all for programs V to VIII, whose equations are "
    "damaged in print and reconstructed here."
)

RECOVERED = (
    Recovered("First month", "Y(0)", "of eight counts of months, the one that gives programs I-II"),
    Recovered("Examples' other parameters", "0.3, 0.1, 3, 12", "assumed: the first example's"),
    Recovered("beta2 in program I's tables", "3 to 6", "the conclusion's range, not the stated 5"),
    Recovered("Horizon of the unnumbered table", "5 years", "the closest of three: weak evidence"),
    Recovered("Horizon of Table 3", "15 years", "assumed, as in Table 1"),
)
_STRAY = "a stray last 5"
ERRATA = {
    ("Table 2", "9 months", "high"): Erratum("35.95", "35.9", _STRAY),
    ("Table 2", "12 months", "high"): Erratum("42.45", "42.4", _STRAY),
    ("Table 2", "15 months", "high"): Erratum("48.75", "48.7", _STRAY),
    ("Table 4", ".20 to .10", "high"): Erratum("8.95", "8.9", _STRAY),
    ("Table 4", ".40 to .30", "high"): Erratum("12.75", "12.7", _STRAY),
}

GRID = cohort.PAPER_GRID
FERTILE = {**GRID, "rho": (0.30, 0.25, 0.20, 0.15)}
SHORT_SPELLS = (12, 15, 18)


def _changes(name: str, old: Any, new: Any, program: str, years: int, **axes: Any) -> Array:
    """Percentage changes in births, with an axis for the pairs (old, new) in that parameter's
    place among rho, theta2, beta2 and beta4. The others default to the conclusion's ranges."""
    before, after = (
        cohort.grid(**FERTILE | axes | {name: np.atleast_1d(value)}, program=program, years=years)
        for value in (old, new)
    )
    return np.asarray(100 * (after.total() / before.total() - 1))


def _longer_spell(months: int, program: str, years: int, longest: int = 27, **axes: Any) -> Array:
    old = np.array([b for b in GRID["beta4"] if b + months <= 27 and b <= longest])
    return -_changes("beta4", old, old + months, program, years, **axes)


def _fewer_abortions(row: str, program: str, years: int) -> Array:
    old, new = map(float, row.split(" to "))
    return _changes("theta2", old, new, program, years, beta4=SHORT_SPELLS)


def _lower_rho(old: tuple[float, ...], new: Any, program: str, **axes: Any) -> Array:
    return -_changes("rho", old, np.broadcast_to(new, len(old)), program, 15, **axes)


def _table_5(new: float) -> Array:
    return _lower_rho((0.25, 0.20, 0.15), new, "VIII", beta2=(6,))


def _ends(table: Table, row: str, changes: Array, low_cause: str = "") -> Iterator[Check]:
    yield Check(table[row, "low"], gives(changes.min()), recovered=True, cause=low_cause)
    yield Check(table[row, "high"], gives(changes.max()), recovered=True)


def checks(tables: Tables, backend: str) -> Iterator[Check]:
    table = tables["Unnumbered"]
    for row, months in zip(table.rows, (6, 9, 12)):
        falls = _longer_spell(months, "I", 5, longest=18, beta2=(5,))
        if row != "unlabelled":
            yield from _ends(table, row, falls)
            continue
        note = f"the row's label is lost; 12 months gives {falls.min():.1f} to {falls.max():.1f}"
        yield from (Check(table[row, end], note=note) for end in ("low", "high"))
    for name, program in (("Table 1", "VII"), ("Table 2", "I")):
        for row in tables[name].rows:
            yield from _ends(tables[name], row, _longer_spell(int(row.split()[0]), program, 15))
    for row in tables["Table 3"].rows:
        yield from _ends(tables["Table 3"], row, _fewer_abortions(row, "VII", 15))
        rises = _fewer_abortions(row, "I", 5)
        cause = f"not the least; (.25, 3, 18) gives {rises[1, 0, 0, 2]:.2f}"
        yield from _ends(tables["Table 4"], row, rises, cause)
    for row in tables["Table 5"].rows:
        yield from _ends(tables["Table 5"], row, _table_5(float(row)))
    yield from _text(tables["Text"])
    yield from _life_tables(tables)


def _text(text: Table) -> Iterator[Check]:
    sets = math.prod(map(len, GRID.values()))
    yield Check(text["sets in I", "value"], gives(sets / len(GRID["beta2"])))
    yield Check(text["sets in II", "value"], gives(sets))
    falls = _lower_rho((0.30, 0.25, 0.20), (0.25, 0.20, 0.15), "II", beta4=SHORT_SPELLS)
    yield Check(text["rho less .05 (low)", "value"], gives(falls.min()), recovered=True)
    yield Check(text["rho less .05 (high)", "value"], gives(falls.max()), recovered=True)
    for row in (row for row in text.rows if " to " in row):
        name, old, _, new, _, program, *_ = row.split()
        years = 15 if name == "rho" else 5
        change = cohort.effect(name, float(old), float(new), program=program, years=years)
        rise = name == "theta2"
        yield Check(text[row, "value"], gives(change if rise else -change), recovered=True)


def _life_tables(tables: Tables) -> Iterator[Check]:
    note = "the default of fertfit.cohort"
    for figure, value in zip(tables["q"], cohort.EGYPT_CHILDREN):
        yield Check(figure, gives(value), note=note, copied=True)
    for figure in tables["PM"]:
        _, months, spans = figure.place
        first, last = map(int, months.split("-"))
        span = {"to 12": 12, "13 to 24": 24, "25 and over": 27}[spans]
        chances = cohort.egypt_mothers(np.arange(first, last + 1), span)
        worst = chances[abs(chances - figure.value).argmax()]
        yield Check(figure, gives(worst), note=note, copied=True)


def claims(tables: Tables, backend: str) -> Iterator[Claim]:
    to_tenth = _lower_rho((0.30, 0.25), 0.10, "II", beta4=SHORT_SPELLS).max()
    yield Claim(
        "Halving births needs rho <= .05",
        to_tenth < 50,
        f"At .10 they fall {to_tenth:.1f}% at most",
    )
    least = _lower_rho((0.30, 0.25, 0.20), 0.01, "II", beta4=SHORT_SPELLS).min()
    yield Claim("At rho = .01 births fall over 80%", least > 80, f"By {least:.1f}% at least")
    totals = {name: cohort.grid(**GRID, program=name).total() for name in ("I", "III", "V", "VII")}
    for fewer, more in (("V", "III"), ("VII", "I")):
        cases = totals[fewer] < totals[more]
        evidence = f"In {cases.sum()} of {cases.size} sets"
        yield Claim(f"Program {fewer} gives fewer births than {more}", bool(cases.all()), evidence)

    # The grids run from high rho to low, and from low to high in the other three.
    table_1 = _longer_spell(6, "VII", 15)
    table_3 = np.concatenate([_fewer_abortions(r, "VII", 15) for r in tables["Table 3"].rows], 1)
    for statement, changes, slopes in (
        ("Table 1's remarks on rho, theta2 and beta2", table_1, {0: -1, 1: -1, 2: -1}),
        ("Table 3's remarks on rho, theta2 and beta2", table_3, {0: 1, 1: 1, 2: 1}),
        ("Table 5's fall is bigger for smaller beta4", _table_5(0.05), {3: -1}),
        ("Table 5's fall is bigger for smaller theta2", _table_5(0.05), {1: -1}),
    ):
        steps = np.concatenate([s * np.diff(changes, axis=a).ravel() for a, s in slopes.items()])
        yield Claim(
            statement, bool((steps > 0).all()), f"In {(steps > 0).sum()} of {steps.size} steps"
        )
