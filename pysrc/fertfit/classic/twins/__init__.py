"""Pure-Python twins of fortran/classic/, with the signatures of the extension's routines."""

from fertfit.classic.twins.program1 import gompertz
from fertfit.classic.twins.program2 import hadwiger
from fertfit.classic.twins.program3 import pearson3
from fertfit.classic.twins.program4 import pearson1, pearson1_from_moments

__all__ = ["gompertz", "hadwiger", "pearson1", "pearson1_from_moments", "pearson3"]
