"""A lock on an object store, made of exclusive creates."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fsspec import AbstractFileSystem

LEASE_SECONDS = 60.0


@contextmanager
def lease(fs: AbstractFileSystem, path: str) -> Iterator[None]:
    """The holder keeps rewriting the object. One left unchanged for a whole lease belongs to the dead.

    Each waiter times that on its own clock, so clocks need not agree between machines.
    """
    _acquire(fs, path)
    released = threading.Event()

    def renew() -> None:
        while not released.wait(LEASE_SECONDS / 6):
            with suppress(OSError):
                fs.pipe_file(path, _token())

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        released.set()
        renewer.join()
        with suppress(OSError):
            fs.rm_file(path)


def _acquire(fs: AbstractFileSystem, path: str) -> None:
    seen, since = b"", time.monotonic()
    while not _create(fs, path):
        with suppress(FileNotFoundError):
            if (token := fs.cat_file(path)) != seen:
                seen, since = token, time.monotonic()
            # Of all who find the same token stale, only the one to create its marker takes over.
            elif time.monotonic() - since > LEASE_SECONDS:
                if _create(fs, f"{path}.{token.decode()}.expired"):
                    fs.pipe_file(path, _token())
                    return
                since = time.monotonic()
        time.sleep(0.25)


def _create(fs: AbstractFileSystem, path: str) -> bool:
    try:
        fs.pipe_file(path, _token(), mode="create")
    except FileExistsError:
        return False
    return True


def _token() -> bytes:
    return uuid.uuid4().hex.encode()
