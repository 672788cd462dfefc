"""The Stan programs as executables."""

import os
import sys
from pathlib import Path

from bdarma_ops.engine import kernel
from bdarma_ops.engine.builds import digest_of, is_as_built, provide
from bdarma_ops.engine.cache import cache_dir
from bdarma_ops.engine.downloads import CMDSTAN_VERSION
from bdarma_ops.engine.install import provide_cmdstan, version_of
from bdarma_ops.engine.processes import run_tool
from bdarma_ops.errors import BdarmaError
from bdarma_ops.support.resources import BINARIES_DIR, STAN_DIR

BDARMA_PROGRAM, MOVING_PROGRAM = PROGRAMS = STAN_DIR / "bdarma.stan", STAN_DIR / "moving.stan"
STANC_FLAGS = ["--allow-undefined", "--name=bdarma_model"]
USER_HEADER = kernel.SOURCES / "stan.hpp"
# In a wheel, TBB lies beside the program. The dollar sign passes through make and the shell.
LINK_FLAGS = r"-Wl,-rpath,\$$ORIGIN" if sys.platform == "linux" else ""


def program_text(program: Path) -> str:
    """The program with its includes filled in, so that one file determines the executable."""
    return "".join(
        (STAN_DIR / line.split()[1]).read_text() if line.startswith("#include") else line
        for line in program.read_text().splitlines(keepends=True)
    )


def executable_path(cmdstan: Path, program: Path = BDARMA_PROGRAM) -> Path:
    linked = kernel.cached_library().parent.name + LINK_FLAGS if program in PROGRAMS else ""
    return cache_dir() / f"{program.stem}-{digest_of(str(cmdstan), program_text(program), linked)}" / program.stem


def is_intact(executable: Path) -> bool:
    """Whether the executable is the one that was compiled, and still starts."""
    if not is_as_built(executable):
        return False
    try:
        check_starts(executable)
    except BdarmaError:
        return False
    return True


def check_starts(executable: Path) -> None:
    """A program that this machine cannot load says nothing about a model, so that is no `FitError`."""
    try:
        run_tool([str(executable), "help"], cwd=executable.parent)
    except BdarmaError as error:
        raise BdarmaError(f"The Stan program cannot start on this machine. {error}\n{kernel.CANNOT_LOAD}") from error


def provide_executable(program: Path = BDARMA_PROGRAM, rebuild: bool = False) -> Path:
    """The one that a platform wheel holds, or else one built into the cache."""
    if (shipped := BINARIES_DIR / program.stem).is_file():
        check_starts(shipped)
        return shipped
    cmdstan = provide_cmdstan()
    executable = executable_path(cmdstan, program)
    # The lock is CmdStan's, since a compilation also writes to its tree.
    return provide(executable, lambda: _compile(cmdstan, program, executable), "cmdstan", rebuild, is_intact)


def provide_all(rebuild: bool = False) -> list[Path]:
    """The product's own executables. `rebuild` discards them first, with the kernel and CmdStan."""
    if rebuild and not BINARIES_DIR.is_dir():
        provide_cmdstan(rebuild)
        kernel.build_library(rebuild)
    kernel.vector_path()
    return [provide_executable(program, rebuild) for program in PROGRAMS]


def _compile(cmdstan: Path, program: Path, executable: Path) -> None:
    executable.with_suffix(".stan").write_text(program_text(program))
    settings = []
    if program in PROGRAMS:
        # Copied, since make cannot take every path that the package may be installed under.
        for header in (USER_HEADER, kernel.SOURCES / "kernel.h"):
            executable.with_name(header.name).write_text(header.read_text())
        objects = [str(kernel.build_library().with_name(name)) for name in kernel.OBJECTS]
        settings = [
            f"STANCFLAGS={' '.join(STANC_FLAGS)}",
            f"USER_HEADER={executable.with_name(USER_HEADER.name)}",
            f"LDFLAGS_LANG={LINK_FLAGS}",
            f"LDLIBS_LANG={' '.join(objects)}",
        ]
    try:
        run_tool([os.environ.get("MAKE", "make"), str(executable), *settings], cwd=cmdstan)
    except BdarmaError as error:
        version = version_of(cmdstan)
        message = f"{program.name} did not compile with CmdStan {version}. {error}"
        if not cmdstan.is_relative_to(cache_dir()):
            message += (
                f"\nThat CmdStan is your own. To have {CMDSTAN_VERSION} built instead, unset CMDSTAN and set "
                "BDARMA_CMDSTAN_SOURCE to official or conda."
            )
        raise BdarmaError(message) from error
    check_starts(executable)
