"""Khalifa and Rachad's monthly model of the births to a marriage cohort."""

from fertfit.cohort.model import PAPER_GRID, PARAMETERS, Cohort, effect, grid, simulate
from fertfit.cohort.survival import EGYPT_CHILDREN, egypt_mothers

__all__ = [
    "EGYPT_CHILDREN",
    "PAPER_GRID",
    "PARAMETERS",
    "Cohort",
    "effect",
    "egypt_mothers",
    "grid",
    "simulate",
]
