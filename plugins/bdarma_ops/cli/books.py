"""Commands that show a project's books, and take merges back."""

import logging
from typing import Annotated

import typer

from bdarma_ops.cli.console import write_table
from bdarma_ops.cli.options import DEFAULT_CONFIG, ConfigPath, Markets, parse_date
from bdarma_ops.config import load_config

log = logging.getLogger(__name__)


def books(config: ConfigPath = DEFAULT_CONFIG, market: Markets = None) -> None:
    """List the merges into the books, each with its decision and its effect."""
    settings = load_config(config)

    from bdarma_ops.workspace import merges

    write_table(merges.merges(settings, market or ()))


def undo(
    config: ConfigPath = DEFAULT_CONFIG,
    market: Markets = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Take back all merges from this day on, and not just the last.")
    ] = None,
    reason: Annotated[str | None, typer.Option(help="Why, for the record.")] = None,
) -> None:
    """Take the last merge back, as if its export had never come. Prints what was undone."""
    settings, day = load_config(config), parse_date(since, "--since")

    from bdarma_ops.workspace import merges

    write_table(undone := merges.undo(settings, market or (), day, reason))
    if undone.empty:
        log.warning("No merge since %s stands, so nothing was undone.", day)
    else:
        log.info("What is published stays until the next run. Put the right export in place, then `bdarma run`.")
