"""Child processes and scratch folders that do not outlive the work they serve."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from bdarma_ops.errors import BdarmaError

OWNER_LOCK = "owner.lock"
# A complaint of a compiler, a linker, stanc or an installer. make's own "Error 1" only follows one.
COMPLAINT = re.compile(r"(?<![\w=/.-])(error( in |:)|undefined reference|cannot find -l)", re.IGNORECASE)
SHOWN_LINES, SHOWN_WIDTH = 12, 400
_open_folders: set[Path] = set()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tool(command: list[str], cwd: Path) -> None:
    """Run a build tool quietly. If it fails, raise with the part of its output that says why."""
    try:
        process = psutil.Popen(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace")
    except OSError as error:
        raise BdarmaError(f"Could not start {command[0]}: {error}.") from error
    try:
        output, _ = process.communicate()
    except BaseException:
        _kill([process, *process.children(recursive=True)])
        raise
    if process.returncode:
        raise BdarmaError(f"`{' '.join(command[:2])}` failed in {cwd}:\n{_cause(output)}")


def _cause(output: str) -> str:
    """From the first complaint on, since a C++ compiler follows it with pages of notes. Without one, the end."""
    lines = output.splitlines()
    first = next((number for number, line in enumerate(lines) if COMPLAINT.search(line)), None)
    shown = lines[-SHOWN_LINES:] if first is None else lines[first : first + SHOWN_LINES]
    return "\n".join(line[:SHOWN_WIDTH] for line in shown)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for one fit. On leaving, chains that write to it are ended and it is removed."""
    _sweep_abandoned()
    folder = Path(tempfile.mkdtemp(prefix="bdarma-fit-"))
    _open_folders.add(folder)
    try:
        with FileLock(folder / OWNER_LOCK):
            (folder / "claimed").touch()
            yield folder
    finally:
        _open_folders.discard(folder)
        _release(folder)


def stop_chains() -> None:
    """End this process's running fits, as from a signal handler."""
    for folder in list(_open_folders):
        _release(folder)


def _sweep_abandoned() -> None:
    """Clear up after owners that were killed outright: their locks are free."""
    for claimed in Path(tempfile.gettempdir()).glob("bdarma-fit-*/claimed"):
        with suppress(Timeout, OSError), FileLock(claimed.with_name(OWNER_LOCK), timeout=0):
            _release(claimed.parent, psutil.process_iter())


def _release(folder: Path, candidates: Iterator[psutil.Process] | None = None) -> None:
    # The data goes first, so that a chain that is just starting fails.
    shutil.rmtree(folder, ignore_errors=True)
    chains = []
    for process in candidates or psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if f"file={folder / 'data.json'}" in process.cmdline():
                chains.append(process)
    _kill(chains)
    shutil.rmtree(folder, ignore_errors=True)


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
