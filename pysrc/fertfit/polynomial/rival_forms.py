"""The forms that Islam says fit worse than polynomials. He names them and gives no formulas."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fertfit.inputs import Array
from fertfit.polynomial import validation
from fertfit.polynomial.series import Series, prepare


@dataclass(frozen=True, eq=False)
class Rival:
    """CVPP counts one regressor fewer than there are parameters, as for a polynomial."""

    name: str
    formula: str
    params: dict[str, float]
    fitted: Array
    r2: float
    cvpp: float
    shrinkage: float
    note: str = ""


def _gompertz(t: Array, b: float, c: float) -> list[Array]:
    return [np.exp(b * np.exp(c * t))]


def _makeham(t: Array, c: float) -> list[Array]:
    return [np.ones_like(t), np.exp(c * t)]


def _logistic(t: Array, a: float, b: float) -> list[Array]:
    return [1 / (1 + np.exp(a + b * t))]


# Formula, the terms whose multiples are solved for, and the parameters' names, linear ones first.
_NONLINEAR: dict[str, tuple[str, Callable[..., list[Array]], str]] = {
    "gompertz": ("K exp(b exp(c t))", _gompertz, "Kbc"),
    "makeham": ("A + B exp(c t)", _makeham, "ABc"),
    "logistic": ("K/(1 + exp(a + b t))", _logistic, "Kab"),
}
_STARTS = (-3, -1, -0.3, -0.03, 0.03, 0.3, 1, 3)
_LIMIT = 30


def rivals(
    rates: Any, ages: Any = None, series: str = "rates", *, widths: Any = None
) -> list[Rival]:
    """Gompertz, Makeham, logistic, log-linear and semi-log fits, where t = (x - 30)/10."""
    data = prepare(rates, ages, series, widths)
    return [*(_nonlinear(name, data) for name in _NONLINEAR), *_in_log_age(data)]


def _scored(
    name: str, formula: str, params: dict[str, float], fitted: Array, r2: float, note: str
) -> Rival:
    n, k = fitted.size, len(params) - 1
    scores = validation.cvpp(r2, n, k), validation.shrinkage(r2, n, k)
    return Rival(name, formula, params, fitted, r2, *scores, note)


def _nonlinear(name: str, data: Series) -> Rival:
    from scipy.optimize import least_squares

    formula, terms, names = _NONLINEAR[name]
    t, scale = (data.x - 30) / 10, data.y.max()

    def solve(inner: Any) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):
            design = np.column_stack(terms(t, *inner)).clip(max=1e150)
        multiples = np.linalg.lstsq(design, data.y, rcond=None)[0]
        return multiples, design @ multiples

    def residuals(inner: Any) -> Array:
        return np.nan_to_num((solve(inner)[1] - data.y) / scale, nan=1, posinf=1, neginf=1)

    grid = itertools.product(_STARTS, repeat=sum(name.islower() for name in names))
    starts = sorted(grid, key=lambda start: np.square(residuals(start)).sum())[:4]
    runs = [
        least_squares(residuals, start, bounds=(-_LIMIT, _LIMIT), ftol=1e-12, gtol=1e-12)
        for start in starts
    ]
    best = min(runs, key=lambda run: run.cost)
    multiples, fitted = solve(best.x)
    params = dict(zip(names, map(float, [*multiples, *best.x])))
    runaway = (
        not best.success or abs(best.x).max() > 0.99 * _LIMIT or abs(multiples).max() > 1e4 * scale
    )
    note = "the parameters run away: the form does not suit these data" if runaway else ""
    return _scored(name, formula, params, fitted, validation.r_squared(data.y, fitted), note)


def _in_log_age(data: Series) -> list[Rival]:
    results = []
    for name, left in (("log-linear", "ln y"), ("semi-log", "y")):
        formula, logged = f"{left} = a + b ln x", left != "y"
        if data.x.min() <= 0 or (logged and data.y.min() <= 0):
            params, nothing = dict.fromkeys("ab", math.nan), np.full(data.x.size, np.nan)
            results.append(
                _scored(name, formula, params, nothing, math.nan, "a zero has no logarithm")
            )
            continue
        y = np.log(data.y) if logged else data.y
        b, a = map(float, np.polyfit(np.log(data.x), y, 1))
        line = a + b * np.log(data.x)
        fitted, note = (np.exp(line), "R2 is of ln y") if logged else (line, "")
        r2 = validation.r_squared(y, line)
        results.append(_scored(name, formula, {"a": a, "b": b}, fitted, r2, note))
    return results
