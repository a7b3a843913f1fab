"""Matplotlib plots. Each takes `ax=`, and returns what it drew on."""

from fertfit.plots.fits import curves, overview, parameters, residuals, schedule
from fertfit.plots.methods import cohort_births, pf_ratios, polynomial, relational_points

__all__ = [
    "cohort_births",
    "curves",
    "overview",
    "parameters",
    "pf_ratios",
    "polynomial",
    "relational_points",
    "residuals",
    "schedule",
]
