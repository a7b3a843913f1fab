"""From a check to its verdict."""

from dataclasses import dataclass

from fertfit.papers.checks import Check, Claim
from fertfit.papers.published import Figure
from fertfit.verification import tolerance

REPRODUCED, MISPRINT, DIFFERS, NOT_CHECKABLE = VERDICTS = (
    "reproduced",
    "misprint",
    "differs",
    "not checkable",
)
CLAIMS = "Claims"


@dataclass(frozen=True)
class Record:
    """A published figure, or a claim made in words, with its verdict."""

    paper: str
    table: str
    cell: str
    published: str | None  # exactly as printed; None for a claim
    recomputed: float | None
    tolerance: float | None
    verdict: str
    note: str
    kind: str  # "result", "input" or "claim"
    recovered: bool = False  # rests on an input that we recovered

    @property
    def key(self) -> tuple[str, str, str]:
        return self.paper, self.table, self.cell


def cell_name(row: str, column: str) -> str:
    return row if column == "value" else f"{row} / {column}"


def judge(paper: str, check: Check) -> Record:
    figure = check.figure
    recomputed = allowed = None
    verdict, note = NOT_CHECKABLE, check.note
    if check.compute is not None:
        numbers = [n.number if isinstance(n, Figure) else n for n in check.inputs]
        values = [number.value for number in numbers]
        recomputed = float(check.compute(*values))
        widening = tolerance.inherited(check.compute, numbers)
        allowed = tolerance.rounding(figure.printed) + widening
        if tolerance.within(figure.printed, recomputed, widening):
            verdict = REPRODUCED
        elif figure.erratum and tolerance.within(figure.number, recomputed, widening):
            verdict, note = MISPRINT, f"read {figure.erratum.corrected}: {figure.erratum.evidence}"
        elif check.repaired and tolerance.within(figure.printed, check.repaired(*values), widening):
            verdict, note = MISPRINT, check.cause
        else:
            hint = "" if check.repaired else check.cause
            verdict, note = DIFFERS, hint or "cause unknown"
    table, row, column = figure.place
    return Record(
        paper,
        table,
        cell_name(row, column),
        figure.printed.text,
        recomputed,
        allowed,
        verdict,
        note,
        "input" if check.copied else "result",
        check.recovered,
    )


def judge_claim(paper: str, claim: Claim) -> Record:
    verdict = NOT_CHECKABLE if claim.holds is None else REPRODUCED if claim.holds else DIFFERS
    return Record(
        paper, CLAIMS, claim.statement, None, None, None, verdict, claim.evidence, "claim"
    )
