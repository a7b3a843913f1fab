"""fertfit verify"""

import click

from fertfit.cli import options, output


@click.command()
@click.argument("paper", required=False)
@options.form
@options.target
@click.pass_context
def verify(ctx: click.Context, paper: str | None, form: str | None, target: str | None) -> None:
    """Recompute the published figures and give each a verdict.

    PAPER is khalifa-hassan, abdel-fattah, islam or khalifa-rachad; by default, all four.
    The exit status is 1 if a verdict is not the expected one or the back ends disagree.

    \b
    Example:
      fertfit verify khalifa-hassan --format csv
    """
    from fertfit import verification
    from fertfit.verification import text

    form = options.chosen_format(form, target)
    output.check_targets([target])
    result = verification.verify(paper)
    for problem in result.problems:
        output.notice(problem, "error")
    report = text.render(result) if form == "table" else output.render(result.to_records(), form)
    output.emit(report, target)
    ctx.exit(0 if result.ok else 1)
