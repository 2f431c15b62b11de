"""The `refrac` command: a small module for each of its commands, on common/. Read run.py first."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from refrac_fast._version import __version__
from refrac_fast.cli import convert, demo, dispersion, edit, info, invert, line, love, pick, run, survey, tomo
from refrac_fast.cli.common.console import complain, progress_display
from refrac_fast.cli.common.options import with_reading_options
from refrac_fast.core.errors import InputError
from refrac_fast.ensembles.progress import showing_progress

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    info.info,
    pick.pick,
    edit.edit,
    line.line,
    run.run,
    invert.invert,
    survey.survey,
    tomo.tomo,
    love.love,
    dispersion.dispersion,
    convert.convert,
):
    summary = (command.__doc__ or "").partition(". ")[0].rstrip(".") + "."
    app.command(short_help=summary)(with_reading_options(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"refrac-fast {__version__}")
        raise typer.Exit


@app.callback()
def refrac(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Seismic refraction recordings to velocity models with honest uncertainties.

    Exit status: 0 done; 2 bad usage or input; 3 some shots failed and the rest are written.
    """


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # The process ends with the command, so a last search for garbage would only delay that.
        atexit.register(gc.freeze)
    try:
        with showing_progress(progress_display):
            app(arguments, prog_name="refrac")
    except InputError as error:
        complain(f"error: {error}")
        sys.exit(2)
