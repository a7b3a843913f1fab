"""The `fertfit` command. Each command imports what it needs when it runs, to keep --help quick."""

import os
import sys
import warnings
from typing import Any

import click

from fertfit.cli import classic, verify
from fertfit.cli.output import notice
from fertfit.errors import FertfitError, FertfitWarning


class _Commands(click.Group):
    """Turns errors into messages and exit statuses, and warnings into notices."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", FertfitWarning)
            warnings.showwarning = lambda message, *_, **__: notice(str(message))
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                # Python flushes again at exit; give it somewhere to write.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                ctx.exit(0)
            except (FertfitError, OSError) as error:
                notice(str(error), "error")
                ctx.exit(2)


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from fertfit import about

        click.echo(about.version_line())
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, back end and instruction set.",
)
def main() -> None:
    """Fit fertility curves, run four classic programs, and verify published results.

    \b
    Examples:
      fertfit verify
      fertfit classic hadwiger --survey 1995
    """


for _command in (classic.classic, verify.verify):
    main.add_command(_command)
