"""The one rule for how closely a published figure must be recomputed."""

from collections.abc import Callable, Sequence

import numpy as np

from fertfit.papers.published import Number


def rounding(number: Number) -> float:
    """Half the last place, or all of it where digits were cut."""
    return number.last_place * (1.0 if number.cut else 0.5)


def inherited(compute: Callable[..., float], inputs: Sequence[Number]) -> float:
    """How far the rounding of the inputs can move a result, taking one input at a time."""
    values = [number.value for number in inputs]
    centre, total = compute(*values), 0.0
    for i, number in enumerate(inputs):
        # The original programs held no number more finely than single precision.
        reach = max(rounding(number), float(np.spacing(np.float32(abs(values[i])))) / 2)
        total += max(
            abs(compute(*values[:i], values[i] + shift, *values[i + 1 :]) - centre)
            for shift in (-reach, reach)
        )
    return float(total)


def within(number: Number, recomputed: float, widening: float) -> bool:
    # The factor only keeps an exact half, such as 4.545 for 4.55, from failing in binary.
    return abs(recomputed - number.value) <= (rounding(number) + widening) * (1 + 1e-9)
