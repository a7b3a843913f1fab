import numpy as np
import pytest

import fertfit

TRUTHS = {
    "hadwiger": [1.1, 3.4, 28.5],
    "gamma": [2.1, 7.0, 2.3, 12.2],
    "pk1": [0.12, 27.3, 6.5, 9.0],
    "pk2": [0.05, 0.11, 21.0, 30.5, 3.5, 7.0],
    "hadwiger4": [2.2, 2.8, 24.0, 4.0],
    "gompertz": [3.1, 0.3, 0.83],
    "pearson3": [0.02, 15.2, 9.5, 43.6],
    "pearson1": [0.2, 2.2, 4.1, 13.7, 52.3],
    "hadwiger-mix": [0.25, 0.8, 5.5, 4.2, 21.5, 31.0],
}


@pytest.fixture(params=list(fertfit.models()))
def model(request):
    return fertfit.models()[request.param]


@pytest.fixture
def truth(model):
    return TRUTHS[model.name]


@pytest.fixture
def ages():
    return np.arange(12.0, 56)


@pytest.fixture
def manual():
    """The first example of the fertilmodel manual: rates, and ages 13 to 49."""
    per_10000 = [
        1, 6, 33, 111, 263, 412, 544, 622, 660, 704, 723, 753, 814, 873, 924, 962, 989, 1006,
        990, 933, 831, 747, 634, 529, 424, 326, 242, 172, 115, 73, 40, 22, 12, 6, 3, 2, 1,
    ]  # fmt: skip
    return np.divide(per_10000, 10_000), np.arange(13, 50)


@pytest.fixture
def noisy(rng, ages):
    """300 varied two-hump schedules, with the sampling noise of 3,000 women at each age."""
    params = np.array(TRUTHS["pk2"]) * rng.uniform(0.85, 1.15, (300, 6))
    rates = fertfit.models()["pk2"].function(ages + 0.5, *params.T[..., None])
    return rng.poisson(3000 * rates) / 3000
