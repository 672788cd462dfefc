"""Changes on S3 that the store refuses if they arrive after someone else's.

A request has no deadline, so one that is sent under a lease can arrive after the next holder has written. Each change
therefore names the version that it replaces. That version is read first and the lease checked afterwards, so it
cannot be a later holder's.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from fsspec import AbstractFileSystem

from bdarma_ops.store.content_types import type_options

CONTENDED, NOT_IMPLEMENTED = (409, 412), 501
TRIES = 5
# s3fs uploads in parts above this size, and cannot then pass a version on.
LARGEST_PUT = 5 * 2**30


def put(fs: AbstractFileSystem, path: str, content: bytes, check_lease: Callable[[], None] | None) -> None:
    """Without a lease to check, the last write wins."""
    if check_lease is None:
        return _put(fs, path, content)
    _while_held(fs, path, check_lease, lambda version: _put(fs, path, content, **_condition(version)))


def remove(fs: AbstractFileSystem, path: str, check_lease: Callable[[], None]) -> None:
    """Remove an object, or all in a folder."""

    def delete(name: str, version: str | None) -> None:
        bucket, key, _ = fs.split_path(name)
        try:
            if version:
                fs.call_s3("delete_object", Bucket=bucket, Key=key, IfMatch=version)
        except OSError as error:
            if _status(error) != NOT_IMPLEMENTED:
                raise
            check_lease()
            fs.rm_file(name)

    for name in fs.find(path):
        _while_held(fs, name, check_lease, partial(delete, name))


def honours_conditions(fs: AbstractFileSystem, path: str) -> bool:
    """Whether the store refuses what it must. Some ignore the conditions. `path` is written and removed."""
    _put(fs, path, b"")
    try:
        for version in (None, '"another"'):
            try:
                _put(fs, path, b"", **_condition(version))
            except OSError as error:
                if not is_contention(error):
                    raise
            else:
                return False
        return True
    finally:
        fs.rm_file(path)


def is_contention(error: Exception) -> bool:
    """Whether a conditional request was refused because another came first."""
    return isinstance(error, FileExistsError) or _status(error) in CONTENDED


def _while_held(
    fs: AbstractFileSystem, path: str, check_lease: Callable[[], None], change: Callable[[str | None], None]
) -> None:
    """A holder that is refused tries again: what came between was an earlier holder's request, or its own repeated."""
    for tries_left in reversed(range(TRIES)):
        version = None
        with suppress(FileNotFoundError):
            version = fs.info(path).get("ETag")
        check_lease()
        try:
            return change(version)
        except OSError as error:
            if not (tries_left and (is_contention(error) or isinstance(error, FileNotFoundError))):
                raise


def _condition(version: str | None) -> dict[str, str]:
    return {"IfMatch": version} if version else {"IfNoneMatch": "*"}


def _put(fs: AbstractFileSystem, path: str, content: bytes, **condition: str) -> None:
    fs.pipe_file(path, content, chunksize=LARGEST_PUT, **type_options(fs, path), **condition)


def _status(error: BaseException | None) -> int | None:
    """The HTTP status behind the client's error."""
    while error and not isinstance(getattr(error, "response", None), dict):
        error = error.__cause__
    return getattr(error, "response", {}).get("ResponseMetadata", {}).get("HTTPStatusCode")
