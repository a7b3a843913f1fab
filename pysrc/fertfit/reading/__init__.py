"""Users' files into schedules.

source and delimited make rows of cells, and finder a table. layouts, with age_columns,
value_columns and labels, makes rows by age; age_sets, quantities and units make those into rates.
"""

from fertfit.reading.bundled import example, examples
from fertfit.reading.options import Options
from fertfit.reading.reader import read

__all__ = ["Options", "example", "examples", "read"]
