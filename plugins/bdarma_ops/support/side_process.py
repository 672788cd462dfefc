"""A second process that works while this one does something else."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection
from typing import Generic, Self, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


_is_allowed: ContextVar[bool] = ContextVar("is_allowed", default=False)


@contextmanager
def forks_allowed() -> Iterator[None]:
    """For the command line. In a scheduler's task or a user's program, unknown threads could make a fork hang."""
    token = _is_allowed.set(True)
    try:
        yield
    finally:
        _is_allowed.reset(token)


def can_work_aside() -> bool:
    """Only on Linux is a fork safe, and only with a second core is it of use."""
    return _is_allowed.get() and sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


@contextmanager
def aside(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Begin a moment's `work` in a second process where that is of use. Yields a function that gives its result."""
    if not can_work_aside():
        yield work
        return
    with SideProcess[None, Result](lambda: None, lambda _: work()) as process:
        process.submit(None)
        yield lambda: work() if (result := process.result()) is None else result


class SideProcess(Generic[Job, Result]):
    """A fork that calls `prepare`, and then `work` on one job at a time. It shares the locks held at its start.

    It only saves time: if it fails there is no result, and the caller does the job itself and meets the fault.
    Unlike a pool's workers, it ends when this process is killed.
    """

    def __init__(self, prepare: Callable[[], object], work: Callable[[Job], Result]) -> None:
        self._prepare, self._work = prepare, work

    def __enter__(self) -> Self:
        self._pipe, far_end = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("fork").Process(target=self._serve, args=(far_end,))
        self._process.start()
        far_end.close()
        return self

    def __exit__(self, *_: object) -> None:
        self._pipe.close()
        self._process.terminate()
        self._process.join()

    def submit(self, job: Job) -> None:
        """The result of the job before must have been taken."""
        # A job outgrows the pipe, so sending it waits until the other side has prepared.
        self._sender = threading.Thread(target=self._send, args=(job,), daemon=True)
        self._sender.start()

    def result(self) -> Result | None:
        self._sender.join()
        try:
            return self._pipe.recv()
        except (EOFError, OSError):
            return None

    def _send(self, job: Job) -> None:
        with suppress(OSError):
            self._pipe.send(job)

    def _serve(self, pipe: Connection) -> None:
        self._pipe.close()
        # Ctrl-C reaches both processes. The first one answers it, and ends this one.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        with suppress(Exception):
            self._prepare()
            while True:
                pipe.send(self._work(pipe.recv()))
