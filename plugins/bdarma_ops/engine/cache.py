"""The folder that CmdStan and the compiled programs are built in, and the tools that build them."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from bdarma_ops.errors import InputError
from bdarma_ops.support.progress import working


def cache_dir() -> Path:
    try:
        return Path(os.environ.get("BDARMA_CACHE_DIR") or user_cache_path("bdarma-ops")).expanduser().resolve()
    except RuntimeError:
        raise InputError("This user has no home folder to build Stan in. Set BDARMA_CACHE_DIR or HOME.") from None


@contextmanager
def cache_lock(name: str) -> Iterator[None]:
    """Hold the lock on one entry of the cache. The system releases it if the holder is killed."""
    lock = FileLock(cache_dir() / f"{name}.lock")
    try:
        cache_dir().mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        with working(f"Waiting for another process to finish building {name}"):
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"Stan has to be built, but the cache {cache_dir()} cannot be written ({error.strerror}). "
            "Run `bdarma install-stan` as its owner, or set BDARMA_CACHE_DIR to a folder that you can write."
        ) from None
    try:
        yield
    finally:
        lock.release()


def require_toolchain() -> None:
    tools = (os.environ.get("MAKE", "make"), os.environ.get("CXX", "g++"))
    missing = [tool for tool in tools if not shutil.which(tool.split()[0])]
    if missing:
        raise InputError(
            f"Building Stan needs {' and '.join(missing)}, not found on PATH. Install a C++ toolchain: "
            "`apt-get install g++ make` on Debian or Ubuntu, `dnf install gcc-c++ make` on Fedora, "
            "or `xcode-select --install` on macOS."
        )
    if re.search(r"[\s$:#%;'\"()&]", str(cache_dir())):
        raise InputError(f"make cannot build in {cache_dir()}. Set BDARMA_CACHE_DIR to a path with plain names.")
