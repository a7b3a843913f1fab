"""What the values measure, and rates from births and exposure."""

from dataclasses import replace

import numpy as np

from fertfit.errors import InputError
from fertfit.inputs import Array
from fertfit.reading import vocabulary
from fertfit.reading.age_sets import names
from fertfit.reading.layouts import Block
from fertfit.reading.vocabulary import BIRTHS, EXPOSURE, PARITY, RATE, says
from fertfit.schedules import listing


def by_role(block: Block, notes: list[str]) -> dict[str | None, Block]:
    """The block's rows, by what a heading, or else an indicator column, says they measure."""
    roles = block.roles
    if set(roles) == {None}:
        for name, values in block.labels.items():
            meanings = {v: vocabulary.role(v) for v in list(dict.fromkeys(values))[:50]}
            told = set(meanings.values()) - {None}
            if len(meanings) == 50 or says(vocabulary.SEX, name) or says(vocabulary.PLACE, name):
                continue
            if len(told) > 1 and told & {RATE, BIRTHS}:
                roles = [meanings[value] for value in values]
                if len(set(meanings.values())) == len(meanings):
                    block = replace(
                        block, labels={k: v for k, v in block.labels.items() if k != name}
                    )
                if RATE in told:
                    rates = [value for value, role in meanings.items() if role == RATE]
                    notes.append(f"of {name!r}, only {listing(rates, 3)} is read as rates")
                break
    if len(set(roles)) == 1:
        return {roles[0]: block}
    return {role: block.take([own == role for own in roles]) for role in dict.fromkeys(roles)}


def _of_women(block: Block, role: str, notes: list[str]) -> Block:
    """Exposure is the women's. Births are theirs too, or all those in the row for both sexes."""
    column = next((name for name in block.labels if says(vocabulary.SEX, name)), None)
    if column is None:
        return block
    sexes = [vocabulary.plain(value) for value in block.labels[column]]
    female, both = (
        np.array([bool(pattern.fullmatch(sex)) for sex in sexes])
        for pattern in (vocabulary.FEMALE, vocabulary.BOTH_SEXES)
    )
    # Births by sex may be by the child's, so the total comes first.
    rows = both if role == BIRTHS and np.nansum(block.values[both]) > 0 else female
    if role == BIRTHS and rows is female and np.nansum(block.values[~female]) > 0:
        raise InputError(
            f"births are split by {column!r} and have no total: add the sexes, or if these are "
            "the mothers' and fathers', choose with --where"
        )
    if not rows.any():
        if len(set(sexes)) == 1 and not both.any():
            return block
        raise InputError(f"the {role} has no rows for women: {column} is {listing([*set(sexes)])}")
    kept = block.take(rows)
    notes.append(f"{role}: from the rows with {column}={kept.labels[column][0]}")
    return replace(kept, labels={k: v for k, v in kept.labels.items() if k != column})


def aligned(block: Block, other: Block, what: str) -> Array:
    """The rows of `other` that match those of `block`, by the labels that they share."""
    spelt = {name.casefold(): name for name in block.labels}
    shared = [name for name in other.labels if name.casefold() in spelt]
    keys = list(zip(*(other.labels[name] for name in shared))) or [()] * len(other.values)
    position = {key: i for i, key in enumerate(keys)}
    if len(position) < len(keys):
        extra = [
            n for n, values in other.labels.items() if n not in shared and len(set(values)) > 1
        ]
        raise InputError(f"the {what} is also split by {listing(extra)}: choose with --where")
    wanted = list(zip(*(block.labels[spelt[name.casefold()]] for name in shared)))
    rows = np.array([position.get(key, -1) for key in wanted or [()] * len(block.values)])
    if (rows < 0).all():
        raise InputError(f"the {what} matches none of the schedules by {listing(shared)}")
    if len(other.values) == 1 < len(block.values):
        varying = [n for n, values in block.labels.items() if len(set(values)) > 1]
        if (
            any(says(p, n) for n in varying for p in (vocabulary.TIME, vocabulary.PLACE))
            and not shared
        ):
            raise InputError(f"the {what} is not split by {listing(varying)}: choose with --where")
    return np.where(rows[:, None] >= 0, other.values[rows], np.nan)


def divide(births: Block, exposure: Block, notes: list[str]) -> Block:
    births, exposure = _of_women(births, BIRTHS, notes), _of_women(exposure, EXPOSURE, notes)
    women = aligned(births, exposure, EXPOSURE)
    summed = np.full(births.values.shape, np.nan)
    for i, age in enumerate(births.ages):
        inside = [
            k
            for k, own in enumerate(exposure.ages)
            if age.lower <= own.lower and own.upper <= age.upper
        ]
        if sum(exposure.ages[k].width for k in inside) == age.width:
            summed[:, i] = women[:, inside].sum(axis=1)
        elif 15 <= age.lower < 45:
            raise InputError(f"the exposure has no ages that make up the births' {names([age])[0]}")
    for values, what in ((births.values, BIRTHS), (summed, EXPOSURE)):
        if (values < 0).any():
            raise InputError(f"the {what} include a negative number, {np.nanmin(values):g}")
    rates = births.values / np.where(summed > 0, summed, np.nan)
    return replace(births, values=rates)


def refuse_other_quantities(parts: dict[str | None, Block], block: Block) -> None:
    """For a file with no rates, and not both of births and exposure."""
    kind = next((role for role in (BIRTHS, EXPOSURE) if role in parts), None)
    if None in parts and kind is None:
        context = block.context
        # Whatever a title mentions, counts are not all below 1.
        kind = vocabulary.role_in_title(context) if (block.values >= 1).any() else None
        if says(vocabulary.NOT_FERTILITY, context) and not says(vocabulary.FERTILITY, context):
            raise InputError("by its title this is not about fertility; if it is, give --units")
    if kind == BIRTHS:
        raise InputError(
            "these are births alone, not rates: give the numbers of women with --exposure FILE or "
            "--exposure-column. If they are rates after all, give --units"
        )
    if kind == EXPOSURE:
        raise InputError(
            "these are numbers of women (exposure), not rates: give the births as the file, and "
            "this one with --exposure. If they are rates after all, give --units"
        )
    if None not in parts:
        what = "parities" if PARITY in parts else "other quantities"
        raise InputError(
            f"there are {what} here but no rates: name their column with --rate-column"
        )
