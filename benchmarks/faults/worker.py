"""One `bdarma` command in a process of its own, forked from one that has the libraries loaded."""

import logging
import multiprocessing
import os
import sys
import tempfile
import threading
from multiprocessing.connection import Connection
from pathlib import Path

from bdarma_ops.cli.app import main
from bdarma_ops.errors import FitError, ForecastHeldError, InputError
from bdarma_ops.store import lease

LEASE_SECONDS = 6.0
"""A tenth of the product's, so that a killed holder costs seconds."""
NOT_RETRIED = "an error that Airflow would not retry"

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["bdarma_ops.orchestration.preload", "bdarma_ops.cli.app"])


class Worker:
    """Its output comes through a pipe, so that a full disk does not touch it."""

    def __init__(self, arguments: list[str], variables: dict[str, str], log: Path) -> None:
        near, far = _FORKS.Pipe(duplex=False)
        self.process, self.lines = _FORKS.Process(target=_run, args=(arguments, variables, far)), []
        self.process.start()
        far.close()
        self._listener = threading.Thread(target=self._listen, args=(near, log), daemon=True)
        self._listener.start()

    def doing(self) -> str:
        """The first word of the last work that it announced."""
        begun = [line.removeprefix("default: ") for line in self.lines if line.endswith(" ...\n")]
        return begun[-1].split()[0].lower() if begun else "starting"

    def said(self, text: str) -> bool:
        self._listener.join(5)
        return any(text in line for line in self.lines)

    def _listen(self, pipe: Connection, log: Path) -> None:
        with pipe, open(pipe.fileno(), closefd=False) as stream, log.open("a", buffering=1) as file:
            for line in stream:
                self.lines.append(line)
                file.write(f"{self.process.pid} {line}")


def _run(arguments: list[str], variables: dict[str, str], output: Connection) -> None:
    for stream in (sys.stdout, sys.stderr):
        os.dup2(output.fileno(), stream.fileno())
    output.close()
    sys.stdout, sys.stderr = (open(number, "w", buffering=1, closefd=False) for number in (1, 2))  # noqa: SIM115
    Path("/proc/self/comm").write_text(process_name(variables["TMPDIR"]))
    os.environ.update(variables)
    sys.argv, tempfile.tempdir, lease.LEASE_SECONDS = ["bdarma", *arguments], variables["TMPDIR"], LEASE_SECONDS
    for name in ("bdarma_ops", "bdarma_ops.cli.pipelines", "bdarma_ops.steps.selection.lfo"):
        logging.getLogger(name).addFilter(_mark_final_errors)
    main()


def process_name(scratch: str) -> str:
    """What a worker and its forks are called, by which the audit finds them."""
    return f"bdarma-{scratch[-8:]}"


def _mark_final_errors(record: logging.LogRecord) -> bool:
    if any(isinstance(part, InputError | FitError | ForecastHeldError) for part in record.args or ()):
        print(NOT_RETRIED, file=sys.stderr, flush=True)
    return True
