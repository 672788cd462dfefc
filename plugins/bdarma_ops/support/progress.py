"""Announce long work. The command line shows it as a spinner; elsewhere it is a log line."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

log = logging.getLogger("bdarma_ops")

Display = Callable[[str], AbstractContextManager[object]]
_display: Display = nullcontext


def show_with(display: Display) -> None:
    """Keep `display(description)` open for as long as each piece of work lasts."""
    global _display
    _display = display


@contextmanager
def working(description: str) -> Iterator[None]:
    log.info("%s ...", description)
    started = time.monotonic()
    with _display(description):
        yield
    log.debug("%s took %.1f s", description, time.monotonic() - started)
