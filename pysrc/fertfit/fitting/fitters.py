"""`fit` and `fit_many`."""

import os
import warnings
from collections.abc import Callable
from contextlib import closing
from importlib import import_module
from typing import Any

import numpy as np

from fertfit import backends, inputs
from fertfit.errors import FertfitWarning, InputError
from fertfit.fitting import compiled, status
from fertfit.fitting.batch import Fits
from fertfit.fitting.catalogue import Model, find_model
from fertfit.fitting.intake import Observations, observations
from fertfit.fitting.single import Fit
from fertfit.schedules import Schedules


def fit(
    model: str | Model,
    rates: Any,
    ages: Any = None,
    offset: float | None = None,
    weights: Any = None,
    backend: str | None = None,
    *,
    widths: Any = None,
) -> Fit:
    """Fit a model to one schedule by least squares. No starting values are needed.

    `rates` are births per woman-year, NaN where missing; `ages` are the lower bounds of their
    groups. A pandas Series or the result of `read` brings its own ages. The curve is evaluated
    at each single year plus `offset`: 0.5, unless a file is by age reached in the year.
    """
    data = own_single_row(observations(rates, ages, widths, offset, weights), rates)
    return fit_observed(find_model(model), data, backends.choose(backend))


def own_single_row(data: Observations, given: Any) -> Observations:
    """The observations with their own copy of the rates, which must be one schedule's."""
    if len(data.rates) != 1:
        if isinstance(given, Schedules):
            given.only()
        raise InputError(f"these are {len(data.rates)} schedules, not one: use fit_many")
    data.rates = data.rates.copy()
    _warn_of_units(np.fmax.reduce(data.rates, axis=None), stacklevel=4)
    return data


def fit_observed(model: Model, data: Observations, backend: str) -> Fit:
    params, sse, codes = _solver(backend)(model, data.grid, data.rates, data.weights)
    many = Fits(model, data, backend, params, sse, codes)
    if codes[0] == status.INVALID_INPUT:
        raise InputError(many.message(0))
    return Fit(many)


def fit_many(
    model: str | Model,
    rates: Any,
    ages: Any = None,
    offset: float | None = None,
    threads: int | None = None,
    *,
    weights: Any = None,
    backend: str | None = None,
    widths: Any = None,
    progress: Callable[[int], object] | None = None,
) -> Fits:
    """Fit a model to each row of `rates`; the other arguments are those of `fit`.

    A row that cannot be fitted gets the status "invalid input" and the rest go on. `threads`
    defaults to the processors available, and never changes a result. `progress` is called
    with the number of rows just finished.
    """
    chosen, backend = find_model(model), backends.choose(backend)
    data = observations(rates, ages, widths, offset, weights)
    threads = _processors() if threads is None else inputs.whole("threads", threads, 1, 4096)
    if data.weights is not None and len(data.weights) == 1 < len(data.rates):
        inputs.vector("weights", data.weights[0])
    solve, source, count = _solver(backend), data.rates, len(data.rates)
    # The result keeps its own rates. Each thread copies its share, while it is in cache.
    converted = isinstance(rates, np.ndarray | list) and source is not rates and source.base is None
    if not (converted and source.flags.c_contiguous):
        data.rates = np.empty(source.shape)
    params = np.empty((count, len(chosen.parameters)))
    sse, codes = np.empty(count), np.empty(count, dtype=np.int8)

    def work(rows: slice) -> tuple[int, float]:
        block = data.rates[rows]
        block[...] = source[rows]
        own_weights = data.weights is not None and len(data.weights) > 1
        block_weights = data.weights[rows] if own_weights else data.weights  # type: ignore[index]
        params[rows], sse[rows], codes[rows] = solve(chosen, data.grid, block, block_weights)
        return len(block), np.fmax.reduce(block, axis=None)

    if backend == "python":
        threads, size = 1, 1
    else:
        size = _piece_size(chosen, data, threads)
    pieces = [slice(start, start + size) for start in range(0, count, size)]
    highest = 0.0
    with closing(_in_threads(work, pieces, threads)) as finished:
        for rows_done, peak in finished:
            highest = max(highest, peak)
            if progress:
                progress(rows_done)
    _warn_of_units(highest, stacklevel=3)
    return Fits(chosen, data, backend, params, sse, codes)


def _solver(backend: str) -> Callable[..., compiled.Solution]:
    if backend == "fortran":
        return compiled.solve
    solve: Callable[..., compiled.Solution] = import_module("fertfit.fitting.scipy_solver").solve
    return solve


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _piece_size(model: Model, data: Observations, threads: int) -> int:
    """Few enough rows that Ctrl-C is seen soon, even if each needs the whole search."""
    most = max(32, 2_000_000 // (model.starts * model.humps**2 * data.grid.points.size))
    # Several pieces to a thread even out the load, if each is still worth a millisecond.
    least = 32 if model.doubt == 0 else 1024
    return most if threads == 1 else min(most, max(least, len(data.rates) // (16 * threads)))


def _in_threads(work: Callable[[slice], Any], pieces: list[slice], threads: int) -> Any:
    if threads == 1 or len(pieces) <= 1:
        yield from map(work, pieces)
        return
    from concurrent.futures import ThreadPoolExecutor

    # A pool for each call: one that outlived it would hang in a forked child.
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, pieces)
    finally:
        pool.shutdown(cancel_futures=True)


def _warn_of_units(highest: float, stacklevel: int) -> None:
    if 1 < highest < np.inf:
        warnings.warn(
            f"a rate of {highest:g} looks like births per 1,000 women: rates are taken as births "
            "per woman-year, so the level and the TFR will be in the same unit",
            FertfitWarning,
            stacklevel=stacklevel,
        )
