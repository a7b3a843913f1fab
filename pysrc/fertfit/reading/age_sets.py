"""From the ages that a file names to one set of groups that neither overlap nor leave gaps."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fertfit import inputs
from fertfit.age_labels import Age
from fertfit.errors import InputError
from fertfit.reading.layouts import Block
from fertfit.reading.options import Options
from fertfit.schedules import age_names, listing


def names(ages: list[Age]) -> list[str]:
    return age_names([age.lower for age in ages], [age.width for age in ages])


def settle_ages(block: Block, options: Options, notes: list[str]) -> Block:
    """The block on closed groups in order. A gap becomes a group of missing values."""
    chosen = _one_set(block, options.age_set, notes)
    closed = _closed([block.ages[i] for i in chosen], options.last_width, notes)
    groups = _without_gaps(sorted(set(closed)))
    values = np.full((len(block.values), len(groups)), np.nan)
    for source, age in zip(chosen, closed):
        column, target = block.values[:, source], values[:, groups.index(age)]
        if (~np.isnan(column) & ~np.isnan(target)).any():
            raise InputError(f"age {names([age])[0]} appears twice, under different names")
        np.copyto(target, column, where=~np.isnan(column))
    return replace(block, values=values, ages=groups)


def _overlap(a: Age, b: Age) -> bool:
    return a[:2] != b[:2] and a.lower <= b.upper and b.lower <= a.upper


def _one_set(block: Block, wanted: str | None, notes: list[str]) -> list[int]:
    ages, known = block.ages, ~np.isnan(block.values)
    closed = [i for i, age in enumerate(ages) if not (age.open_below or age.open_above)]

    def covers(i: int, others: list[int]) -> bool:
        """Whether an open group, such as 40+, has values beside ages that it includes."""
        age = ages[i]
        inside = [k for k in others if age.open_above and ages[k].upper >= age.lower]
        inside += [k for k in others if age.open_below and ages[k].lower <= age.upper]
        return bool((known[:, [i]] & known[:, inside]).any())

    everything = list(closed)
    # Widest first, so that "under 20" is kept and "under 18" is not.
    for i in sorted(
        set(range(len(ages))) - set(closed),
        key=lambda i: -ages[i].upper if ages[i].open_below else ages[i].lower,
    ):
        alike = [k for k in everything if ages[k][2:4] == ages[i][2:4]]
        if not covers(i, closed) and not (known[:, [i]] & known[:, alike]).any():
            everything.append(i)
    clashing = {i for i in closed for k in closed if _overlap(ages[i], ages[k])}
    if not clashing:
        chosen = everything
    else:
        singles = [i for i in closed if ages[i].width == 1]
        filled = [ages[i].lower for i in singles if known[:, i].any()]
        by_single = (bool(singles) and wanted == "single") or (wanted is None and len(filled) >= 20)

        def preference(i: int) -> tuple[bool, bool, int]:
            return not (by_single and ages[i].width == 1), ages[i].width != 5, ages[i].width

        chosen = []
        for i in sorted(everything, key=preference):
            # Single years stand alone, unless they leave a part of 15-49 uncovered.
            fringe = by_single and i not in singles and not 15 <= ages[i].lower < 50
            if not fringe and not any(_overlap(ages[i], ages[k]) for k in chosen):
                chosen.append(i)
        kind, other = ("single years", "groups") if by_single else ("groups", "single")
        advice = f"; --age-set {other} takes the others" if singles else ""
        lost = int((known.any(axis=1) & ~known[:, chosen].any(axis=1)).sum())
        if lost:
            advice += f", which {lost} schedules have alone"
        notes.append(f"the ages overlap, so only the {kind} are used{advice}")
    if len(everything) < len(ages):
        notes.append("open age groups that overlap others are left out")
    return sorted(chosen, key=lambda i: ages[i])


def _closed(ages: list[Age], last_width: int | None, notes: list[str]) -> list[Age]:
    lowers = sorted({age.lower for age in ages})
    if len(lowers) < 2:
        raise InputError("there is only one age group")
    step = Counter(b - a for a, b in pairwise(lowers)).most_common(1)[0][0]
    stated = [age.width for age in ages if not (age.bare or age.open_below or age.open_above)]
    usual = Counter(stated).most_common(1)[0][0] if stated else step
    following = dict(pairwise(lowers))

    def close(age: Age) -> Age:
        if age.open_below:
            neighbour = next(
                (a.width for a in ages if a.lower == age.upper + 1 and not a.bare), step
            )
            return Age(max(age.upper - min(neighbour, 5) + 1, 0), age.upper)
        if age.open_above:
            before = [a.width for a in ages if a.upper + 1 == age.lower and not a.bare]
            return Age(age.lower, age.lower + min(before[0] if before else step, 5) - 1)
        if age.bare:
            gap = following.get(age.lower, age.lower + step) - age.lower
            return Age(age.lower, age.lower + (step if gap % step == 0 else gap) - 1)
        return Age(age.lower, age.upper)

    closed = [close(age) for age in ages]
    last = max(closed)
    if last_width is not None:
        width = inputs.whole("last_width", last_width, 1, 50)
    elif usual == 5 and last.lower == 45 and last.width > 5:
        width = 5
        notes.append(
            f"{names([last])[0]} is counted as 45-49, since offices divide those births by the "
            "women of 45-49; see --last-width"
        )
    else:
        width = last.width
    closed = [Age(last.lower, last.lower + width - 1) if age == last else age for age in closed]
    opened = [new for old, new in zip(ages, closed) if old.open_below or old.open_above]
    if opened:
        notes.append(f"open age groups are counted as {listing(names(sorted(set(opened))))}")
    return closed


def _without_gaps(groups: list[Age]) -> list[Age]:
    complete = groups[:1]
    for earlier, later in pairwise(groups):
        gap = later.lower - earlier.upper - 1
        if gap < 0:
            raise InputError(
                f"ages {' and '.join(names([earlier, later]))} overlap: choose schedules with "
                "the same groups, using --where"
            )
        width = earlier.width if gap % earlier.width == 0 else gap
        complete += [Age(a, a + width - 1) for a in range(earlier.upper + 1, later.lower, width)]
        complete.append(later)
    return complete
