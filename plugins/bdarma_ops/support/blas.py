"""One BLAS thread keeps to the core budget, and makes results independent of the number of cores."""

import functools
from contextlib import AbstractContextManager

import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[object]:
    return _controller().limit(limits=1)


@functools.cache
def _controller() -> ThreadpoolController:
    """Made once: its search of the loaded libraries can deadlock with an import on another thread."""
    return ThreadpoolController()
