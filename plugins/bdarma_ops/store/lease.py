"""A lock on an object store, made of exclusive creates.

The lock is a folder of numbered objects, and belongs to whoever created the highest. A holder writes only its own, so
it can neither renew nor release another's. The next number is free once the highest says "released", or has not changed
for a whole lease. Each waiter times that on its own clock, so clocks need not agree between machines.
"""

import threading
import time
import uuid
from contextlib import suppress
from typing import Self

from fsspec import AbstractFileSystem

from bdarma_ops.store.s3 import is_contention

LEASE_SECONDS = 60.0
RELEASED = b"released"
# A holder gives up this early, which leaves time for a write that it has begun. s3.py guards a slower one.
TRUSTED_PART = 2 / 3


class Lease:
    def __init__(self, fs: AbstractFileSystem, folder: str) -> None:
        self._fs, self._folder, self._done = fs, folder, threading.Event()

    @property
    def is_lost(self) -> bool:
        """Once lost, it stays so: nobody can tell what another holder did meanwhile."""
        return time.monotonic() - self._renewed > TRUSTED_PART * LEASE_SECONDS

    def __enter__(self) -> Self:
        seen, since = None, time.monotonic()
        while True:
            top = max(self._numbers(), default=0)
            if (state := (top, self._content(top) if top else RELEASED)) != seen:
                seen, since = state, time.monotonic()
            if (state[1] == RELEASED or time.monotonic() - since > LEASE_SECONDS) and self._take(top + 1):
                break
            time.sleep(0.25)
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._renewer.join(LEASE_SECONDS)
        # If this fails, the lease runs out.
        with suppress(Exception):
            self._fs.pipe_file(self._path, RELEASED)

    def _take(self, number: int) -> bool:
        self._path, self._renewed = f"{self._folder}/{number}", time.monotonic()
        try:
            self._fs.pipe_file(self._path, _token(), mode="create")
        except Exception as error:
            if is_contention(error):
                return False
            raise
        # A slow waiter can create a number that a later holder has cleared away.
        *earlier, highest = sorted(self._numbers())
        if highest != number:
            return False
        for old in earlier:
            with suppress(FileNotFoundError):
                self._fs.rm_file(f"{self._folder}/{old}")
        return True

    def _keep_renewing(self) -> None:
        while not self._done.wait(LEASE_SECONDS / 6) and not self.is_lost:
            started = time.monotonic()
            # Each store's client has its own family of exceptions.
            with suppress(Exception):
                self._fs.pipe_file(self._path, _token())
                if not self.is_lost:
                    self._renewed = started

    def _numbers(self) -> list[int]:
        try:
            names = [path.rpartition("/")[2] for path in self._fs.ls(self._folder, detail=False)]
        except FileNotFoundError:
            return []
        return [int(name) for name in names if name.isdigit()]

    def _content(self, number: int) -> bytes | None:
        with suppress(FileNotFoundError):
            return self._fs.cat_file(f"{self._folder}/{number}")
        return None


def _token() -> bytes:
    return uuid.uuid4().hex.encode()
