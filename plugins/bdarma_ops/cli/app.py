"""The command's entry point: its commands, and how failures become exit codes."""

import gc
import logging
import os
import signal
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from bdarma_ops.cli import books, console, files, pipelines, project, serving
from bdarma_ops.cli.options import GroupedHelp
from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.support.side_process import forks_allowed

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for _command in (
    files.validate,
    files.months,
    files.forecast,
    files.simulate,
    project.init,
    pipelines.run,
    pipelines.select,
    pipelines.backtest,
    pipelines.promote,
    books.books,
    books.undo,
    serving.up,
    serving.demo,
    project.doctor,
    project.install_stan,
):
    app.command(cls=GroupedHelp)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("bdarma-ops"))
        raise typer.Exit


@app.callback()
def _before_any_command(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Forecast fees by lead time and by month with Bayesian Dirichlet time series."""
    console.set_up()


def main() -> None:
    # As an exception, a termination runs the clean-up that ends Stan's chains.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # So does a closed terminal, unless nohup has asked to outlive it.
    if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
    # A script's background jobs inherit an ignored interrupt, which would leave `up` with no way to stop.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with forks_allowed():
            app()
    except BdarmaError as error:
        logging.getLogger("bdarma_ops").error("%s", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        logging.getLogger("bdarma_ops").error("Out of memory. Give less input at once, or run on a larger machine.")
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        logging.getLogger("bdarma_ops").error("%s. Check the disk's space and access, and retry.", error)
        sys.exit(1)
    finally:
        # Python would otherwise spend up to a second on collecting garbage as it exits.
        gc.freeze()
