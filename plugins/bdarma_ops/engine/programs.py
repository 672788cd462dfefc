"""Compile Stan programs once, into a locked cache addressed by their content."""

import hashlib
import logging
import os
import shutil
from pathlib import Path

from bdarma_ops.engine.install import cache_dir, cache_lock, provide_cmdstan, require_toolchain
from bdarma_ops.engine.processes import run_tool
from bdarma_ops.errors import BdarmaError
from bdarma_ops.progress import working
from bdarma_ops.resources import STAN_DIR

log = logging.getLogger(__name__)

BDARMA_PROGRAM = STAN_DIR / "bdarma.stan"


def program_text(program: Path) -> str:
    """The program with its includes filled in, so that one file determines the executable."""
    return "".join(
        (STAN_DIR / line.split()[1]).read_text() if line.startswith("#include") else line
        for line in program.read_text().splitlines(keepends=True)
    )


def executable_path(cmdstan: Path, program: Path = BDARMA_PROGRAM) -> Path:
    digest = hashlib.sha256(f"{cmdstan}\n{program_text(program)}".encode()).hexdigest()[:16]
    return cache_dir() / f"{program.stem}-{digest}" / program.stem


def is_intact(executable: Path) -> bool:
    """Whether the executable is the one that was compiled, and still starts."""
    try:
        if executable.with_suffix(".sha256").read_text() != _checksum(executable):
            return False
        run_tool([str(executable), "help"], cwd=executable.parent)
    except (OSError, UnicodeError, BdarmaError):
        return False
    return True


def provide_executable(program: Path = BDARMA_PROGRAM, rebuild: bool = False) -> Path:
    cmdstan = provide_cmdstan(rebuild)
    executable = executable_path(cmdstan, program)
    if not rebuild and is_intact(executable):
        return executable
    # The lock is CmdStan's, since a compilation also writes to its tree.
    with cache_lock("cmdstan"):
        if rebuild or not is_intact(executable):
            if not rebuild and executable.with_suffix(".sha256").exists():
                log.warning("The cached Stan program %s is damaged. Compiling it again.", executable)
            _compile(cmdstan, program, executable)
    return executable


def _compile(cmdstan: Path, program: Path, executable: Path) -> None:
    require_toolchain()
    shutil.rmtree(executable.parent, ignore_errors=True)
    executable.parent.mkdir(parents=True)
    executable.with_suffix(".stan").write_text(program_text(program))
    with working(f"Compiling {program.name} (once, about a minute)"):
        try:
            run_tool([os.environ.get("MAKE", "make"), str(executable)], cwd=cmdstan)
        except BdarmaError as error:
            raise BdarmaError(f"{error}\nIf CmdStan is damaged, run `bdarma install-stan --rebuild`.") from error
    executable.with_suffix(".sha256").write_text(_checksum(executable))


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
