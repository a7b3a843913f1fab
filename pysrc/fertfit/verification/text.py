"""The verification as plain text."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from fertfit import papers
from fertfit.verification.harness import Verification
from fertfit.verification.verdicts import (
    CLAIMS,
    DIFFERS,
    MISPRINT,
    NOT_CHECKABLE,
    REPRODUCED,
    VERDICTS,
    Record,
)

WIDTH = 100
CLAIM_WORDS = {REPRODUCED: "holds", DIFFERS: "fails", NOT_CHECKABLE: "not checkable"}


def recomputed_text(record: Record) -> str:
    """The recomputed value, to one more place than was printed."""
    if record.recomputed is None or record.published is None:
        return ""
    places = 1 - int(Decimal(record.published).as_tuple().exponent)
    return f"{record.recomputed:.{places}f}"


def tally(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])


def render(result: Verification) -> str:
    lines = [line for key in result.tables for line in _paper(result, key)]
    lines.append(f"Computed results: {tally(result.counts(kind='result'))}.")
    if copied := result.counts(kind="input"):
        lines.append(f"Copied inputs: {tally(copied)}.")
    if not result.ok:
        lines.append(f"FAILED: {len(result.problems)} changed verdicts or disagreements.")
    elif len(result.backends) > 1:
        lines.append("Every verdict is as expected, and the Fortran and Python back ends agree.")
    else:
        lines.append("Every verdict is as expected, on the Python back end alone.")
    return "\n".join(lines) + "\n"


def _paper(result: Verification, key: str) -> Iterator[str]:
    paper = papers.paper(key)
    yield f"{paper.AUTHORS}: {paper.TITLE}"
    yield from _counts(result, key)
    yield ""
    records = [r for r in result.select(paper=key) if r.table != CLAIMS]
    yield from _failures([r for r in records if r.verdict in (MISPRINT, DIFFERS)])
    sentences = [
        f"{claim.cell}: {CLAIM_WORDS[claim.verdict].upper()}. {claim.note}"
        for claim in result.select(paper=key, table=CLAIMS)
    ]
    unchecked = [r for r in records if r.verdict == NOT_CHECKABLE and r.kind == "result"]
    if causes := Counter(record.note.partition(";")[0] for record in unchecked):
        listed = "; ".join(f"{cause} ({count})" for cause, count in causes.items())
        sentences.insert(0, f"Not checkable: {listed}")
    for sentence in sentences:
        yield from textwrap.wrap(sentence, WIDTH, initial_indent="  * ", subsequent_indent="    ")
    yield ""


def _counts(result: Verification, key: str) -> Iterator[str]:
    """Tables run across, so that a paper takes six lines."""
    names = list(result.tables[key])
    heads = [name.removeprefix("Table ").replace("Appendix ", "A") for name in names]
    results = [result.counts(paper=key, table=name, kind="result") for name in names]
    rows: dict[str, Sequence[object]] = {"table": heads}
    rows |= {verdict: [counts[verdict] or "." for counts in results] for verdict in VERDICTS}
    rows["copied inputs"] = [
        len(result.select(paper=key, table=name, kind="input")) or "." for name in names
    ]
    for label, cells in rows.items():
        yield f"  {label:<14}" + "".join(f"{c:>{max(len(h), 3) + 2}}" for c, h in zip(cells, heads))


def _failures(records: Sequence[Record]) -> Iterator[str]:
    if not records:
        return
    rows = [("figure", "published", "recomputed", "verdict", "cause")]
    rows += [
        (f"{r.table}, {r.cell}", r.published or "", recomputed_text(r), r.verdict, r.note)
        for r in records
    ]
    name, first, second = (max(len(row[i]) for row in rows) for i in range(3))
    for row in rows:
        yield f"  {row[0]:<{name}} {row[1]:>{first}} {row[2]:>{second}}  {row[3]:<8}  {row[4]}"
    yield ""
