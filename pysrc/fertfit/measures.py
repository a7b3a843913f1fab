"""The measures of fit of Khalifa and Hassan, section 4."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from fertfit import inputs
from fertfit.errors import InputError
from fertfit.inputs import Array


class Delta(NamedTuple):
    """Sums of the positive and of the negative differences, observed less fitted."""

    positive: float
    negative: float
    percent: float  # the larger of the two, per 100 of the observed total


def _differences(observed: ArrayLike, fitted: ArrayLike) -> tuple[Array, Array]:
    actual = inputs.vector("observed", observed)
    estimate = inputs.array("fitted", fitted)
    if estimate.shape != actual.shape:
        raise InputError(f"there are {actual.size} observed values and {estimate.size} fitted")
    if not actual.any():
        raise InputError("the observed values are all zero")
    return actual, actual - estimate


def net_error(observed: ArrayLike, fitted: ArrayLike, population: ArrayLike) -> float:
    """Percentage by which the fit falls short, weighted by a standard population."""
    actual, difference = _differences(observed, fitted)
    weights = inputs.vector("population", population, actual.size)
    if not actual @ weights:
        raise InputError("the population is zero wherever there are births")
    return float(100 * (difference @ weights) / (actual @ weights))


def loss_of_fit(observed: ArrayLike, fitted: ArrayLike) -> float:
    """The sum of squared differences. The paper names this measure without defining it."""
    _, difference = _differences(observed, fitted)
    return float(difference @ difference)


def dd(observed: ArrayLike, fitted: ArrayLike) -> float:
    """The index of dissimilarity, in percent, for groups of equal width."""
    actual, difference = _differences(observed, fitted)
    return float(50 * abs(difference).sum() / actual.sum())


def delta(observed: ArrayLike, fitted: ArrayLike) -> Delta:
    """The differences of like sign, summed (Tables 11 and 12)."""
    actual, difference = _differences(observed, fitted)
    above, below = float(difference.clip(min=0).sum()), float((-difference).clip(min=0).sum())
    return Delta(above, below, 100 * max(above, below) / float(actual.sum()))
