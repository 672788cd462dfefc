"""Compiled files: shipped in a platform wheel, or built once into a locked cache addressed by their sources."""

import hashlib
import logging
import shutil
from collections.abc import Callable
from pathlib import Path

from bdarma_ops.engine.cache import cache_lock, require_toolchain
from bdarma_ops.support.progress import working

log = logging.getLogger(__name__)


def digest_of(*sources: str) -> str:
    return hashlib.sha256("\n".join(sources).encode()).hexdigest()[:16]


def is_as_built(product: Path) -> bool:
    try:
        return product.with_suffix(".sha256").read_text() == _checksum(product)
    except (OSError, UnicodeError):
        return False


def provide(
    product: Path, build: Callable[[], None], lock: str, rebuild: bool, is_intact: Callable[[Path], bool] = is_as_built
) -> Path:
    """`build` makes `product` in its folder, which holds nothing else and starts empty."""
    if not rebuild and is_intact(product):
        return product
    with cache_lock(lock):
        if rebuild or not is_intact(product):
            if not rebuild and product.with_suffix(".sha256").exists():
                log.warning("The cached program %s is damaged. Compiling it again.", product)
            require_toolchain()
            shutil.rmtree(product.parent, ignore_errors=True)
            product.parent.mkdir(parents=True)
            with working(f"Compiling {product.name} from source (once, about a minute)"):
                build()
            product.with_suffix(".sha256").write_text(_checksum(product))
    return product


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
