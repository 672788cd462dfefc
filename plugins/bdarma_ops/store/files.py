"""A folder, local or in an object store, whose files appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fsspec
from filelock import FileLock
from fsspec.implementations.local import LocalFileSystem

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.store import s3
from bdarma_ops.store.content_types import type_options
from bdarma_ops.store.lease import Lease
from bdarma_ops.support.locations import require_set
from bdarma_ops.support.redaction import redact

PARTIAL = ".partial"

# Google's client would otherwise report how and where it is used.
os.environ.setdefault("GCSFS_NO_TELEMETRY", "true")


class Files:
    """Names are relative to the root, with forward slashes."""

    def __init__(self, uri: str) -> None:
        self._uri = require_set(uri).rstrip("/")
        try:
            self._fs, self._root = fsspec.core.url_to_fs(self._uri, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(redact(f"lake {uri}: {error}. For S3, install the s3 extra.")) from None
        self._local = isinstance(self._fs, LocalFileSystem)
        self._is_s3 = "s3" in self._fs.protocol
        self._leases: dict[str, Lease] = {}

    def uri(self, name: str) -> str:
        return redact(f"{self._uri}/{name}")

    def read(self, name: str) -> bytes | None:
        with self._explained("read", name):
            try:
                return self._fs.cat_file(self._path(name))
            except FileNotFoundError:
                return None

    def write(self, name: str, content: bytes) -> None:
        self.check_locks()
        with self._explained("write", name):
            if self._local:
                replace_file(Path(self._path(name)), content)
            elif self._is_s3:
                s3.put(self._fs, self._path(name), content, self.check_locks if self._leases else None)
            else:
                self._fs.pipe_file(self._path(name), content, **type_options(self._fs, name))

    def names(self, folder: str) -> list[str]:
        """The entries of a folder, sorted."""
        with self._explained("list", folder):
            try:
                found = self._fs.ls(self._path(folder), detail=False)
            except FileNotFoundError:
                return []
        return sorted(name for path in found if not (name := path.rstrip("/").rpartition("/")[2]).startswith("."))

    def remove(self, name: str) -> None:
        self.check_locks()
        with self._explained("remove", name):
            if self._is_s3 and self._leases:
                s3.remove(self._fs, self._path(name), self.check_locks)
            elif self._fs.exists(self._path(name)):
                self._fs.rm(self._path(name), recursive=True)

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Exclude other processes, on any machine that shares the folder. A killed holder frees it."""
        place = f"locks/{name}.{'lock' if self._local else 'lease'}"
        held = FileLock(self._path(place)) if self._local else Lease(self._fs, self._path(place))
        with self._explained("lock", place):
            held.__enter__()
        self._leases |= {place: held} if isinstance(held, Lease) else {}
        try:
            yield
            self.check_locks()
        finally:
            if self._leases.get(place) is held:
                del self._leases[place]
            held.__exit__(None, None, None)

    def check_locks(self) -> None:
        """Raise if a lock that was taken here could not be renewed, so that another worker may have it."""
        for place, lease in list(self._leases.items()):
            if lease.is_lost:
                raise BdarmaError(f"The lock {self.uri(place)} could not be renewed, so this stopped. Run it again.")

    def check(self) -> None:
        """Raise unless the folder can be written, and its locks can be relied on."""
        probe = "locks/doctor.probe"
        with self.lock("doctor"), self._explained("write", probe):
            if self._is_s3 and not s3.honours_conditions(self._fs, self._path(probe)):
                raise InputError(
                    f"The store at {redact(self._uri)} ignores conditional writes (If-Match, If-None-Match), so two "
                    "runs could overwrite each other. Upgrade the store, or keep the lake in a shared folder."
                )

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"

    @contextmanager
    def _explained(self, action: str, name: str) -> Iterator[None]:
        # Each object store's client has its own family of exceptions.
        try:
            yield
        except BdarmaError:
            raise
        except Exception as error:
            raise BdarmaError(
                redact(f"Could not {action} {self.uri(name)}: {error}. Check the lake's space and access, and retry.")
            ) from None


def replace_file(path: Path, content: bytes) -> None:
    """The leading dot and the suffix hide the unfinished file from Parquet readers and from globs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}{PARTIAL}")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
