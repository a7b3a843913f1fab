"""Polynomials in age, by least squares."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebvander

from fertfit import inputs
from fertfit.errors import InputError
from fertfit.inputs import Array
from fertfit.polynomial import validation
from fertfit.polynomial.series import Series, prepare

SIGNIFICANT = 0.05
HIGHEST_AUTOMATIC_DEGREE = 8


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    series: str
    degree: int
    x: Array  # mid-points of the age groups
    y: Array
    fitted: Array
    coefficients: Array  # of 1, x, x^2, ...
    stderr: Array
    p_values: Array  # two-sided
    r2: float
    cvpp: float
    shrinkage: float
    f: float
    f_critical: float  # the upper 1% point
    notices: tuple[str, ...]
    curve: Chebyshev  # call it with exact ages: it stays accurate where `coefficients` do not

    def plot(self, ax: Any = None) -> Any:
        from fertfit import plots

        return plots.polynomial(self, ax)


def fit(
    rates: Any,
    ages: Any = None,
    degree: int | None = None,
    series: str = "rates",
    *,
    widths: Any = None,
) -> PolynomialFit:
    """Fit a polynomial to one schedule, or to its "forward" or "backward" running sums.

    `rates`, `ages` and `widths` are as in `fertfit.fit`. With no `degree`, terms are added while
    the highest has p < 0.05; see `_choose_degree`.
    """
    data = prepare(rates, ages, series, widths)
    if degree is None:
        return _choose_degree(data)
    degree = inputs.whole("degree", degree, 1, 1000)
    if data.x.size < degree + 2:
        raise InputError(
            f"too few points: degree {degree} needs {degree + 2}, and there are {data.x.size}"
        )
    return _solve(data, degree)


def _choose_degree(data: Series) -> PolynomialFit:
    """One idle term may be passed over, as a symmetric hump has no use for an odd power; but
    only to reach a degree whose CVPP is defined."""
    best, n = _solve(data, 1), data.x.size
    for degree in range(2, min(n - 2, HIGHEST_AUTOMATIC_DEGREE) + 1):
        skipped = degree - best.degree - 1
        if best.r2 > 1 - 1e-14 or skipped > 1 or (skipped and n <= degree + 2):
            break
        candidate = _solve(data, degree)
        if candidate.p_values[-1] < SIGNIFICANT:
            best = candidate
    return best


def _solve(data: Series, k: int) -> PolynomialFit:
    from scipy.special import stdtr

    # Powers of age are nearly collinear; Chebyshev polynomials on the ages' own range are not.
    x, y, n = data.x, data.y, data.x.size
    domain = x[[0, -1]]
    q, r = np.linalg.qr(chebvander((2 * x - domain.sum()) / np.ptp(domain), k))
    curve = Chebyshev(np.linalg.solve(r, q.T @ y), domain)
    fitted = curve(x)
    basis = (Chebyshev.basis(j, domain).convert(kind=Polynomial).coef for j in range(k + 1))
    to_powers: Any = np.column_stack([np.pad(column, (0, k + 1 - column.size)) for column in basis])
    coefficients = to_powers @ curve.coef
    spread = math.sqrt(np.square(y - fitted).sum() / (n - k - 1))
    stderr = spread * np.linalg.norm(to_powers @ np.linalg.inv(r), axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * stdtr(n - k - 1, -abs(coefficients / stderr))

    notices = []
    if n <= k + 2:
        notices.append(f"CVPP and shrinkage are undefined: degree {k} needs {k + 3} points")
    if (negative := x[data.as_rates(fitted) < -1e-12 * y.max()]).size:
        notices.append(f"a fitted rate is negative, at age {', '.join(f'{a:g}' for a in negative)}")
    if abs(Polynomial(coefficients)(x) - fitted).max() > 1e-6 * y.max():
        notices.append(
            "at this degree the coefficients of powers lose the curve: use the fitted values"
        )
    r2 = validation.r_squared(y, fitted)
    return PolynomialFit(
        data.kind, k, x, y, fitted, coefficients, stderr, p_values, r2,
        validation.cvpp(r2, n, k), validation.shrinkage(r2, n, k),
        validation.f_statistic(r2, n, k), validation.f_critical(n, k), tuple(notices), curve,
    )  # fmt: skip
