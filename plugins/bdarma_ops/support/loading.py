"""Import large libraries in less time."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


@contextmanager
def loading() -> Iterator[None]:
    """Keep the garbage collector from walking, again and again, the million lasting objects that imports make."""
    was_enabled, modules = gc.isenabled(), len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        if was_enabled:
            gc.enable()


def modules_on_first_use(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for a package, which imports the modules in its `__all__`."""

    def load(name: str) -> ModuleType:
        if name not in sys.modules[package].__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with loading():
            return import_module(f"{package}.{name}")

    return load


@contextmanager
def postponing(*names: str) -> Iterator[None]:
    """Whoever imports one of these modules meanwhile gets a stand-in, which imports it on first use.

    `importlib.util.LazyLoader` does not serve, since an import statement itself counts as a use.
    """
    stand_ins = [_StandIn(name) for name in names if name not in sys.modules]
    sys.modules.update({each.__name__: each for each in stand_ins})
    try:
        yield
    finally:
        for each in stand_ins:
            _withdraw(each)


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> Any:
        _withdraw(self)
        return getattr(import_module(self.__name__), name)


def _withdraw(stand_in: ModuleType) -> None:
    if sys.modules.get(stand_in.__name__) is stand_in:
        del sys.modules[stand_in.__name__]
