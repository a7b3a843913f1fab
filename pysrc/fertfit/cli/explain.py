"""fertfit explain"""

import click

from fertfit.cli import options, output, program_input, reading


@click.command()
@click.argument("program", type=options.PROGRAM)
@program_input.flags
@options.target
@options.plot
@options.backend
@reading.source
def explain(
    program: str,
    source: reading.Source,
    survey: str | None,
    deck: str | None,
    rates: list[float] | None,
    target: str | None,
    plot: str | None,
    backend: str | None,
) -> None:
    """Walk through one of the four programs, printed beside corrected.

    It runs on an Egyptian survey (1995 unless told), on a deck, or on your own rates.

    \b
    Example:
      fertfit explain hadwiger --plot cobweb.png
    """
    from fertfit import classic, lessons

    output.check_targets([target], [*source.paths, deck], plot)
    given = program_input.resolve(program, source, survey, deck, rates)
    if given.deck is None:
        arguments = classic.derive_inputs(program, given.rates, backend)
    else:
        arguments = classic.parse_deck(program, given.deck)
    lesson = lessons.lesson(program, arguments, backend)
    output.save_plot(plot, lesson.draw)
    output.emit(lesson.text(given.origin), target)
