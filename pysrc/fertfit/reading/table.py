"""A table of text cells, by column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

from fertfit.reading import cells, vocabulary
from fertfit.schedules import find_column


@dataclass(eq=False)
class Column:
    name: str
    parts: list[str]  # of its header, from the top down
    cells: Sequence[str]

    def refill(self, values: Sequence[str]) -> None:
        self.cells = values
        for derived in ("distinct", "sample"):
            vars(self).pop(derived, None)

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def sample(self) -> list[str]:
        """Some hundreds of distinct cells that are not missing marks, from all over the column."""
        spread = dict.fromkeys([*self.cells[:200], *self.cells[:: len(self.cells) // 200 | 1]])
        found = [cell for cell in spread if not cells.is_missing(cell)]
        return found or [cell for cell in self.distinct[:200] if not cells.is_missing(cell)]

    @property
    def period(self) -> str | None:
        """The year that heads the column, if one does."""
        return next(filter(vocabulary.is_period, reversed(self.parts)), None)

    @property
    def numeric(self) -> bool:
        sample = self.sample
        return sum(cells.digits(cell) is not None for cell in sample) > len(sample) / 2

    @property
    def whole_numbers(self) -> bool:
        return all(cell.removesuffix(".0").lstrip("-").isdigit() for cell in self.sample)


@dataclass
class Table:
    columns: list[Column]
    row_numbers: Sequence[int]
    title: str  # the text above the header
    footer: str
    delimiter: str

    def column(self, name: str) -> Column:
        by_name = {column.name: column for column in self.columns}
        return by_name[find_column(name, list(by_name))]

    def keep(self, wanted: Sequence[bool]) -> None:
        if not all(wanted):
            self.row_numbers = list(compress(self.row_numbers, wanted))
            for column in self.columns:
                column.refill(list(compress(column.cells, wanted)))
