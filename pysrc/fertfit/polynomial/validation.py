"""Islam's measures of a fit with n points and k regressors."""

import math

from fertfit.inputs import Array


def r_squared(y: Array, fitted: Array) -> float:
    return float(1 - ((y - fitted) ** 2).sum() / ((y - y.mean()) ** 2).sum())


def cvpp(r2: float, n: int, k: int) -> float:
    """Cross-validity prediction power; NaN unless n > k + 2."""
    if n <= k + 2:
        return math.nan
    return 1 - (n - 1) * (n - 2) * (n + 1) * (1 - r2) / (n * (n - k - 1) * (n - k - 2))


def shrinkage(r2: float, n: int, k: int) -> float:
    return abs(cvpp(r2, n, k) - r2)


def f_statistic(r2: float, n: int, k: int) -> float:
    return (r2 / k) / ((1 - r2) / (n - k - 1)) if r2 < 1 else math.inf


def f_critical(n: int, k: int, level: float = 0.01) -> float:
    from scipy.special import fdtri

    return float(fdtri(k, n - k - 1, 1 - level))
