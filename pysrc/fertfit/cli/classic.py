"""fertfit classic"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fertfit.cli import options, output
from fertfit.errors import InputError
from fertfit.text_table import table

if TYPE_CHECKING:
    from fertfit.classic.results import Result

LARGEST_DECK = 1 << 20  # bytes


def read_deck(name: str) -> str:
    try:
        with click.open_file(name, "rb") as stream:
            content: bytes = stream.read(LARGEST_DECK + 1)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    if len(content) > LARGEST_DECK:
        raise InputError(f"{Path(name).name} is too large to be a deck")
    utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if utf16 else "utf-8-sig", "replace")


@click.command()
@click.argument("program", type=options.PROGRAM)
@click.option("--survey", help="A bundled deck: 1992, 1995, 2000, or 1995-method2 for pearson3.")
@click.option("--deck", metavar="FILE", help="An input deck in the listing's format.")
@click.option("--rates", type=options.Numbers(), help="Seven rates, for 15-19 to 45-49.")
@click.option(
    "--variant",
    type=click.Choice(["printed", "corrected"]),
    help="Default: printed for a deck, corrected for rates.",
)
@click.option("--u", type=float, help="pearson3 on rates: the last age of fertility.")
@click.option("--s", type=float, help="pearson3 on rates: the first age of fertility.")
@click.option("--population", type=options.Numbers(), help="Seven weights for the net error.")
@click.option("--trace", is_flag=True, help="Show the iterations too.")
@click.option("--single", is_flag=True, help="Run the single-precision executable on the deck.")
@options.backend
@options.form
@options.target
@click.pass_context
def classic(
    ctx: click.Context,
    program: str,
    survey: str | None,
    deck: str | None,
    rates: list[float] | None,
    variant: str | None,
    u: float | None,
    s: float | None,
    population: list[float] | None,
    trace: bool,
    single: bool,
    backend: str | None,
    form: str | None,
    target: str | None,
) -> None:
    """Run one of Khalifa and Hassan's four programs.

    It runs on a bundled Egyptian survey (1995 unless told), on a deck, or on seven observed rates.

    \b
    Examples:
      fertfit classic hadwiger --survey 2000 --trace
      fertfit classic pearson3 --rates .063,.208,.222,.155,.089,.043,.006
    """
    from fertfit import classic as programs
    from fertfit.papers import khalifa_hassan

    form = options.chosen_format(form, target)
    output.check_targets([target], [deck])
    if sum(source is not None for source in (survey, deck, rates)) > 1:
        raise click.UsageError("give only one of --survey, --deck and --rates")
    if rates is not None:
        if variant == "printed" or single:
            raise click.UsageError("the listings read decks: give --deck or --survey")
        result = programs.from_rates(program, rates, backend, u=u, s=s)
    else:
        if u is not None or s is not None:
            raise click.UsageError("a deck sets its own u and s")
        survey, variant = survey or "1995", variant or "printed"
        text = read_deck(deck) if deck else programs.bundled_deck(program, survey)
        if single:
            if form != "table":
                raise click.UsageError("--single shows the executable's own text: drop --format")
            written = programs.run_standalone(program, text, variant)
            output.emit(written, target)
            ctx.exit(0 if written.endswith("converged\n") else 1)
        result = programs.run_deck(program, text, variant, backend)
        rates = None if deck else khalifa_hassan.survey_rates(survey[:4])

    record = _record(program, result, rates, population, trace)
    for remark in result.notices:
        output.notice(remark)
    if form == "table":
        output.emit(_report(record), target)
    else:
        groups = [
            {"params": record["params"], "status": result.status, **g} for g in record["groups"]
        ]
        output.emit(output.render(groups if form == "csv" else [record], form), target)
    ctx.exit(0 if result.computed else 1)


def _record(
    program: str,
    result: "Result",
    rates: list[float] | None,
    population: list[float] | None,
    with_trace: bool,
) -> dict[str, Any]:
    import numpy as np

    from fertfit import measures

    columns: dict[str, Any] = {}
    if hasattr(result, "intervals"):
        columns["from"], columns["to"] = result.intervals.T.tolist()
    else:
        columns["age"] = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
    if program == "gompertz":
        columns["cumulative"] = result.fitted.tolist()
    columns["fitted"] = result.rates.tolist()

    scores = {}
    if rates is not None and len(rates) == result.rates.size:
        columns["observed"] = rates
        scores["DD"] = measures.dd(rates, result.rates)
        scores["loss of fit"] = measures.loss_of_fit(rates, result.rates)
        scores["delta"] = measures.delta(rates, result.rates).percent
        if population is not None:
            cumulated = np.cumsum(rates), result.rates.cumsum()
            scores["net error"] = measures.net_error(*cumulated, population)
    elif population is not None:
        raise InputError("the net error needs seven observed and seven fitted rates")

    record = {
        "program": program,
        "variant": result.variant,
        "backend": result.backend,
        "status": result.status,
        "notices": result.notices,
        "params": result.params,
        "groups": [dict(zip(columns, row)) for row in zip(*columns.values())],
        "measures": scores,
    }
    if with_trace:
        steps = enumerate(result.trace.tolist())
        record["trace"] = [{"step": i, **dict(zip(result.trace_columns, row))} for i, row in steps]
    return record


def _report(record: dict[str, Any]) -> str:
    parts = [
        "{program}, {variant} ({backend}): {status}\n".format(**record),
        table([record["params"]], 7),
        table(record["groups"]),
    ]
    if record["measures"]:
        parts.append(table([record["measures"]], 3))
    if record.get("trace"):
        parts.append(table(record["trace"], 10))
    return "\n".join(parts)
