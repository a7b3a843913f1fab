"""The unit of a file's rates, judged by the TFR that each unit would imply."""

import numpy as np

from fertfit.errors import InputError
from fertfit.inputs import Array
from fertfit.reading import vocabulary
from fertfit.reading.layouts import Block
from fertfit.reading.options import UNITS
from fertfit.reading.vocabulary import RATE
from fertfit.schedules import label_rows, title

HIGHEST_TFR = 15  # above the Hutterites' marital fertility
NAMES = {1: "per woman", 100: "per 100", 1000: "per 1,000", 10_000: "per 10,000"}


def to_rates(block: Block, given: str | int | None, notes: list[str]) -> tuple[Array, str]:
    """Births per woman-year and the unit's name. A distribution becomes shares per year of age."""
    widths = np.array([age.width for age in block.ages])
    values = np.where(np.isfinite(block.values), block.values, np.nan).clip(min=0)
    counts = np.isfinite(values).sum(axis=1)
    fullest = values[(counts >= 0.8 * counts.max()) & (np.nansum(values, axis=1) > 0)]
    if not len(fullest):
        return block.values, NAMES[1]
    if given is None:
        _check_shape(block, fullest)
    sums, totals = np.nansum(fullest, axis=1), np.nansum(fullest * widths, axis=1)

    whole = _whole_of_distribution(block.context, sums, totals) if given in (None, "percent") else 0
    if whole or given == "percent":
        per_year = whole and abs(np.median(totals) / whole - 1) < 0.02
        notes.append("these are shares of the TFR (a percent distribution), so they imply no TFR")
        return block.values / (whole or 100) / (1 if per_year else widths), "percent"

    base = UNITS[str(given)] if given else _base(block, float(np.median(totals)), fullest)
    assert base is not None
    implied, advice = totals / base, "" if given else "; see --units"
    notes.append(f"rates are taken as {NAMES[base]}, which gives a TFR of {_span(implied)}{advice}")
    if given is None:
        _check_one_unit(block, values / base, implied, notes)
    return block.values / base, NAMES[base]


def _whole_of_distribution(context: str, sums: Array, totals: Array) -> int:
    """100 or 1 if the schedules add up to that; otherwise 0."""
    said = vocabulary.says(vocabulary.SHARE, context)

    def near_one(ratios: Array, rounding: float) -> bool:
        return bool(np.mean(abs(ratios - 1) <= (0.02 if said else rounding)) >= 0.9)

    for added in (sums, totals):
        if near_one(added / 100, 0.0035) and (said or not vocabulary.stated_base(context)):
            return 100
        # A TFR of 1 or 5 is ordinary, so shares of 1 need a word or a repetition to show them.
        if near_one(added, 0.0015) and (said or added.size > 2):
            return 1
    return 0


def _base(block: Block, total: float, values: Array) -> int:
    peak = float(np.median(np.nanmax(values, axis=1)))
    stated = vocabulary.stated_base(block.context)
    if stated in NAMES and 0.02 <= total / stated <= HIGHEST_TFR:
        return stated
    if total <= HIGHEST_TFR:
        return 1
    if 300 <= total <= 1000 * HIGHEST_TFR and peak <= 700:
        return 1000
    called_rates = RATE in (block.roles[0], vocabulary.role_in_title(block.context))
    whole_numbers = not np.nansum(values % 1)
    if 3000 <= total <= 10_000 * HIGHEST_TFR and (called_rates or not whole_numbers):
        return 10_000
    raise InputError(
        f"a typical schedule adds up to {total:,.0f}, which is no plausible TFR per woman or per "
        "1,000. If these are births, give the numbers of women with --exposure; "
        "if rates, give --units"
    )


def _check_shape(block: Block, values: Array) -> None:
    """Fertility peaks before 45 and is slight from 50; deaths, women and running sums are not."""
    shares = np.nan_to_num(values / np.nanmax(values, axis=1, keepdims=True)).mean(axis=0)
    lowers = np.array([age.lower for age in block.ages])
    if (shares[(lowers >= 45) | (lowers < 10)] > 0.6 * shares.max()).any():
        raise InputError(
            "the values stay high outside the childbearing ages, so they are not fertility rates "
            "(are they cumulated, or numbers of women?). Choose another column with "
            "--rate-column, or insist with --units"
        )


def _check_one_unit(block: Block, rates: Array, implied: Array, notes: list[str]) -> None:
    too_high = np.flatnonzero((rates > 1).any(axis=1))
    if too_high.size:
        row = too_high[0]
        owner = title(label_rows(block.take([row]).labels, 1)[0])
        fault = (
            f"a value of {np.nanmax(block.values[row]):g}{owner and ' for ' + owner} would be "
            "over one birth a woman a year, so the units are mixed or a value is mistyped"
        )
        if too_high.size > 0.01 * len(rates):
            raise InputError(f"{fault}: correct it, choose with --where, or insist with --units")
        notes.append(f"{fault}; {too_high.size} schedules have such a value")
    if tiny := int((implied < np.median(implied) / 200).sum()):
        notes.append(
            f"{tiny} schedules have under 1/200 of the usual TFR: are they in another unit?"
        )


def of_quotients(block: Block, given: str | int | None, notes: list[str]) -> tuple[Array, str]:
    """Births over exposure, which is per woman unless the women are counted in thousands."""
    base = UNITS[str(given or "woman")] or 1
    totals = np.nansum(block.values * [age.width for age in block.ages], axis=1) / base
    if given is None and not 0.02 <= np.median(totals) <= HIGHEST_TFR:
        raise InputError(
            f"births over exposure give a TFR of {np.median(totals):,.4g}: check which is which, "
            "or if the women are in thousands, give --units 1000"
        )
    notes.append(f"rates are births over exposure, which gives a TFR of {_span(totals)}")
    return block.values / base, "births over exposure"


def _span(tfr: Array) -> str:
    return f"{tfr[0]:.3f}" if np.ptp(tfr) < 5e-4 else f"{tfr.min():.2f} to {tfr.max():.2f}"
