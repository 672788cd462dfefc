"""Build and load the C++ likelihoods. Stan links the same object files that Python's library is made of."""

import ctypes
import functools
import os
import platform
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bdarma_ops.engine.builds import digest_of, provide
from bdarma_ops.engine.cache import cache_dir
from bdarma_ops.engine.processes import run_tool
from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.support.resources import BINARIES_DIR, STAN_DIR

SOURCES = STAN_DIR / "kernel"
LIBRARY = "kernel.so"
FLAGS = ["-std=c++17", "-O3", "-fPIC", "-ffp-contract=fast", "-fno-math-errno", "-Wall", "-Wextra"]
CANNOT_LOAD = (
    "It must be executable, on a disk that is not mounted noexec, with system libraries as new as its builder's. "
    "Correct that, or install from source to have it compiled here."
)
PATHS = {"portable": ["-DLANES=2"]}
if platform.machine().lower() in ("x86_64", "amd64"):
    PATHS["avx2"] = ["-DLANES=4", "-mavx2", "-mfma"]
    PATHS["avx512"] = ["-DLANES=8", "-mavx512f", "-mavx512dq", "-mfma"]
OBJECTS = [f"{name}.o" for name in (*PATHS, "dispatch")]
STATES = 10


def cached_library() -> Path:
    digest = digest_of(repr((FLAGS, PATHS)), *(source.read_text() for source in sorted(SOURCES.iterdir())))
    return cache_dir() / f"kernel-{digest}" / LIBRARY


def build_library(rebuild: bool = False) -> Path:
    """The library in the cache, with its object files beside it."""
    library = cached_library()
    return provide(library, lambda: compile_into(library.parent), "kernel", rebuild)


def compile_into(folder: Path, *flags: str) -> None:
    compiler = [*shlex.split(os.environ.get("CXX", "g++")), *FLAGS, *flags]
    for name, own in PATHS.items():
        run_tool([*compiler, *own, f"-DPATH={name}", "-c", str(SOURCES / "path.cpp"), "-o", f"{name}.o"], folder)
    run_tool([*compiler, "-c", str(SOURCES / "dispatch.cpp")], folder)
    run_tool([*compiler, "-shared", *OBJECTS, "-o", LIBRARY], folder)


@functools.cache
def _library() -> ctypes.CDLL:
    path = BINARIES_DIR / LIBRARY if BINARIES_DIR.is_dir() else build_library()
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise BdarmaError(f"The likelihood's library cannot load on this machine. {error}\n{CANNOT_LOAD}") from error
    library.bdarma_path.restype = ctypes.c_char_p
    for function, pointers in ((library.bdarma_moving, 5), (library.bdarma_arma, 4)):
        function.restype, function.argtypes = ctypes.c_double, [ctypes.c_void_p] * pointers
    if library.bdarma_path() is None:
        raise InputError(
            f"BDARMA_KERNEL is {os.environ.get('BDARMA_KERNEL')!r}, which this CPU cannot run. "
            f"Unset it, or choose a narrower one of {', '.join(PATHS)}."
        )
    return library


def vector_path() -> str:
    """The instructions that the kernel uses on this CPU."""
    return _library().bdarma_path().decode()


@dataclass(frozen=True, eq=False)
class KernelData:
    """A model's days in the two flat arrays of stan/kernel/kernel.h. `size` is its number of coefficients."""

    layout: NDArray[np.int32]
    reals: NDArray[np.float64]
    size: int = 0

    @property
    def buckets(self) -> int:
        return int(self.layout[2])

    def extended(self, integers: Sequence[ArrayLike], reals: Sequence[ArrayLike], size: int) -> "KernelData":
        """With what one model reads after the days."""
        return KernelData(_flat([self.layout, *integers], np.int32), _flat([self.reals, *reals], np.float64), size)

    def moving(self, theta: NDArray[np.float64], states: NDArray[np.float64] | None = None) -> tuple[float, Any]:
        """The log likelihood and its gradient. `states`, `(STATES, buckets)`, is filled with the last ones."""
        return self._call(_library().bdarma_moving, theta, None if states is None else states.ctypes.data)

    def arma(self, theta: NDArray[np.float64]) -> tuple[float, Any]:
        return self._call(_library().bdarma_arma, theta)

    def stan_data(self) -> dict[str, Any]:
        vector_path()  # Stan chooses its path as Python does, so a wrong BDARMA_KERNEL is refused here.
        return {
            "layout_size": len(self.layout),
            "layout": self.layout,
            "reals_size": len(self.reals),
            "reals": self.reals,
        }

    @cached_property
    def _pointers(self) -> tuple[int, int]:
        return self.layout.ctypes.data, self.reals.ctypes.data

    def _call(self, function: Any, theta: NDArray[np.float64], *more: int | None) -> tuple[float, Any]:
        theta, gradient = np.ascontiguousarray(theta, float).reshape(self.size), np.empty(self.size)
        return function(*self._pointers, theta.ctypes.data, gradient.ctypes.data, *more), gradient


def padded(rows: NDArray[Any], buckets: int | None = None) -> NDArray[np.float64]:
    """`rows` widened with zeros to the stride that serves `buckets`, by default as many as they have columns."""
    buckets = buckets or rows.shape[1]
    stride = 4 if buckets <= 4 else -(-buckets // 8) * 8
    return np.pad(rows.astype(float), ((0, 0), (0, stride - rows.shape[1])))


def pack_days(
    shares: NDArray[np.float64],
    censored: NDArray[np.bool_],
    mean_terms: NDArray[np.float64],
    precision_terms: NDArray[np.float64],
    series_terms: int,
) -> KernelData:
    """What both models read first. A cell whose share is 0 is left out, and so is a day of such cells."""
    wide = padded(shares)
    cells = np.flatnonzero(padded(censored) * wide)
    sizes = [wide.shape[1], *shares.shape, mean_terms.shape[1], precision_terms.shape[1], series_terms, len(cells)]
    reals = [wide, np.log(np.where(wide > 0, wide, 1)), mean_terms, precision_terms.T]
    return KernelData(_flat([sizes, shares.any(axis=1), cells], np.int32), _flat(reals, np.float64))


def _flat(parts: Sequence[ArrayLike], kind: type) -> NDArray[Any]:
    return np.concatenate([np.ravel(part) for part in parts]).astype(kind)


def root_data(root: NDArray[np.float64]) -> dict[str, Any]:
    """A square matrix as Stan's `root_times` takes it: each column down to its last cell that is not zero."""
    heights = len(root) - (root[::-1] != 0).argmax(axis=0)
    return {"heights": heights, "columns": root.T[np.arange(len(root)) < heights[:, None]]}
