"""fertfit verify"""

import click

from fertfit.cli import options, output


@click.command()
@click.argument("paper", required=False)
@options.form
@options.target
@click.option("--html", metavar="FILE", help="Also write the full report, as one page.")
def verify(paper: str | None, form: str | None, target: str | None, html: str | None) -> None:
    """Recompute the published figures and give each a verdict.

    PAPER is khalifa-hassan, abdel-fattah, islam or khalifa-rachad; by default, all four.
    The exit status is 1 if a verdict is not the expected one or the back ends disagree.

    \b
    Example:
      fertfit verify khalifa-hassan --html report.html
    """
    from fertfit import verification
    from fertfit.cli import formats
    from fertfit.verification import text

    form = options.chosen_format(form, target)
    output.check_targets([target, html])
    result = verification.verify(paper)
    for problem in result.problems:
        output.notice(problem, "error")
    if html:
        from fertfit.verification import report

        output.write_file(html, report.render(result).encode())
    plain = form == "table"
    output.emit(
        text.render(result) if plain else formats.records_as(result.to_records(), form), target
    )
    click.get_current_context().exit(0 if result.ok else 1)
