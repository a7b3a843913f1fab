"""The verification as one self-contained HTML page."""

import base64
import datetime
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files

from fertfit import about, papers
from fertfit.papers.published import Table
from fertfit.verification import figures
from fertfit.verification.harness import Verification
from fertfit.verification.text import CLAIM_WORDS, recomputed_text, tally
from fertfit.verification.verdicts import (
    CLAIMS,
    DIFFERS,
    MISPRINT,
    NOT_CHECKABLE,
    REPRODUCED,
    VERDICTS,
    Record,
    cell_name,
)

TITLE = "Verification of published fertility models"
KEY = {
    REPRODUCED: ("✓", "Recomputed within the tolerance."),
    MISPRINT: ("M", "Differs, and a stated correction is shown by recomputation or other figures."),
    DIFFERS: ("≠", "Differs, and no correction to the printed figure is established."),
    NOT_CHECKABLE: ("?", "An input is not published, or the figure is itself source data."),
}
METHOD = (
    "One rule sets every tolerance: half the last printed place (all of it where a table's digits "
    "were cut), widened by what the rounding of the printed inputs can do to the result. Under "
    "each printed figure stands its recomputed value; † marks one that rests on a recovered or "
    "assumed input. Inputs that a paper copies are in italics, and are counted apart."
)


def render(result: Verification) -> str:
    style = (files("fertfit") / "verification" / "report.css").read_text(encoding="utf-8")
    body = [f"<h1>{TITLE}</h1>", *_overview(result)]
    for key in result.tables:
        body += _paper(result, key)
    software = about.components() | {"Date": datetime.date.today().isoformat()}
    body += ["<h2>Software</h2>", _table(("Component", "Version"), map(_texts, software.items()))]
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{TITLE}</title>\n<style>\n{style}</style>\n</head>\n<body>\n"
        + "\n".join(body)
        + "\n</body>\n</html>\n"
    )


def _texts(cells: Iterable[object]) -> list[str]:
    """A row: its heading, then its cells."""
    first, *rest = (escape(str(cell)) for cell in cells)
    return [f'<th scope="row">{first}</th>', *(f"<td>{cell}</td>" for cell in rest)]


def _table(header: Sequence[str], rows: Iterable[Iterable[str]], kind: str = "") -> str:
    head = "".join(f'<th scope="col">{escape(name)}</th>' for name in header)
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return (
        f'<div class="scroll" tabindex="0"><table class="{kind}">\n'
        f"<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table></div>"
    )


def _list(items: Iterable[str], kind: str = "") -> str:
    content = "\n".join(f"<li>{item}</li>" for item in items)
    return content and f'<ul class="{kind}">\n{content}\n</ul>'


def _mark(verdict: str) -> str:
    return f'<abbr title="{verdict}">{KEY[verdict][0]}</abbr>'


def _overview(result: Verification) -> Iterator[str]:
    counts = result.counts(kind="result")
    yield (
        f"<p>Of {counts.total()} computed results, <strong>{tally(counts)}</strong>. Copied "
        f"inputs: {tally(result.counts(kind='input'))}. The papers were read from OCR text, so a "
        "misprint may be the transcription's and not the authors'.</p>"
    )
    rows = [
        [
            f'<th scope="row"><a href="#{key}">{papers.paper(key).AUTHORS}</a></th>',
            *(f"<td>{result.counts(paper=key, kind='result')[v]}</td>" for v in VERDICTS),
            f"<td>{len(result.select(paper=key, kind='input'))}</td>",
        ]
        for key in result.tables
    ]
    yield _table(("Paper", *VERDICTS, "copied inputs"), rows, "numbers")
    if result.ok:
        ran = " and ".join(name.capitalize() for name in result.backends)
        yield f"<p>Back ends run: {ran}. Every verdict is the one on record.</p>"
    else:
        problems = _list(map(escape, result.problems))
        yield f'<div class="status"><strong>This run failed.</strong>{problems}</div>'

    yield "<h3>Main findings</h3>"
    yield _list(
        f"<strong>{papers.paper(key).AUTHORS}.</strong> {escape(papers.paper(key).FINDINGS)}"
        for key in result.tables
    )
    yield "<h3>How to read the tables</h3>"
    meanings = (
        [f'<td class="{v.replace(" ", "-")}">{_mark(v)}</td>', *_texts((v, KEY[v][1]))]
        for v in VERDICTS
    )
    yield _table(("Mark", "Verdict", "Meaning"), meanings)
    yield f'<p>{escape(METHOD)} <span class="narrow">Wide tables scroll sideways.</span></p>'


def _paper(result: Verification, key: str) -> Iterator[str]:
    paper = papers.paper(key)
    yield f'<h2 id="{key}">{paper.AUTHORS}: <cite>{escape(paper.TITLE)}</cite></h2>'
    yield "<h3>Claims</h3>"
    yield _list(
        f"{escape(r.cell)}: <strong>{CLAIM_WORDS[r.verdict]}</strong>. {escape(r.note)}."
        for r in result.select(paper=key, table=CLAIMS)
    )
    yield "<h3>Recovered and assumed inputs</h3>"
    yield _table(("Input", "Value", "How it was found"), map(_texts, paper.RECOVERED))
    yield "<h3>Tables as printed</h3>"
    for table in result.tables[key].values():
        yield from _printed_table(table, result.select(paper=key, table=table.name))
    images = [
        f'<figure><img alt="{escape(caption)}" src="data:image/svg+xml;base64,'
        f'{base64.b64encode(svg).decode()}"><figcaption>{escape(caption)}</figcaption></figure>'
        for caption, svg in figures.redrawn(key, result.tables[key])
    ]
    if images:
        yield "<h3>Figures, redrawn from our numbers</h3>"
        yield '<div class="figures">\n' + "\n".join(images) + "\n</div>"


def _printed_table(table: Table, records: Sequence[Record]) -> Iterator[str]:
    by_cell = {record.cell: record for record in records}

    def cell(row: str, column: str, text: str) -> str:
        record = by_cell.get(cell_name(row, column))
        if record is None:
            return f"<td>{escape(text)}</td>"
        hint = "" if record.tolerance is None else f' title="tolerance {record.tolerance:.2g}"'
        value = recomputed_text(record) + ("†" if record.recovered else "")
        return (
            f'<td class="{record.verdict.replace(" ", "-")} {record.kind}"{hint}>'
            f"<span>{escape(text)}</span> {_mark(record.verdict)}<small>{value}</small></td>"
        )

    rows = (
        [*_texts([row]), *(cell(row, *pair) for pair in zip(table.header[1:], texts))]
        for row, *texts in table.grid
    )
    yield f"<h4>{escape(table.name)}. <span>{escape(table.caption)}</span></h4>"
    yield _table(table.header, rows, "numbers")

    causes: dict[tuple[str, str], list[str]] = {}
    for record in records:
        if record.note and (record.verdict != REPRODUCED or record.kind == "result"):
            causes.setdefault((record.verdict, record.note), []).append(record.cell)
    notes = []
    for (verdict, note), cells in causes.items():
        where = "; ".join(cells) if len(cells) < 5 else f"{len(cells)} cells"
        notes.append(f"{_mark(verdict)} {escape(where)}: {escape(note)}.")
    yield _list(notes, "notes")
