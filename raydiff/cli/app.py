"""The `raydiff` command. Each subcommand imports what it needs when it runs, so that help is instant."""

import io
import shlex
import signal
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import raydiff
from raydiff.cli import fitting, reading, results, sweeping
from raydiff.errors import HeadLostError, RaydiffError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    reading.inspect,
    fitting.fit,
    fitting.resume,
    sweeping.sweep,
    results.summary,
    results.report,
    results.forecast,
    results.export,
    reading.example,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"raydiff {raydiff.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The exact Bayesian posterior of a diffusion's drift and volatility, from one measured series."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Always ends by SystemExit, unless there is a bug."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(arguments, prog_name="raydiff")
    except RaydiffError as error:
        lines = ("".join(c if c.isprintable() else " " for c in line) for line in str(error).split("\n"))
        print("Error:", "\n".join(lines), file=sys.stderr)
        if isinstance(error, HeadLostError):
            words = ["raydiff", *(sys.argv[1:] if arguments is None else arguments)]
            print(f"To go on, once any cluster that it names is up:\n  {shlex.join(words)}", file=sys.stderr)
        sys.exit(error.exit_status)
    finally:
        signal.signal(signal.SIGTERM, before)
