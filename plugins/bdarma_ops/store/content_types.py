"""The type that an object is stored with. Without one, a browser downloads a page and does not show it."""

from pathlib import PurePosixPath
from typing import Any

from fsspec import AbstractFileSystem

# Python's own table differs between machines, and lacks workbooks on a slim image.
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def content_type(path: str) -> str:
    return _TYPES.get(PurePosixPath(path).suffix, "application/octet-stream")


def type_options(fs: AbstractFileSystem, path: str) -> dict[str, Any]:
    """The keywords by which this store's `pipe_file` takes the type, if it has any."""
    protocols = {fs.protocol} if isinstance(fs.protocol, str) else set(fs.protocol)
    if "s3" in protocols:
        return {"ContentType": content_type(path)}
    if "gs" in protocols:
        return {"content_type": content_type(path)}
    if "abfs" in protocols:
        from azure.storage.blob import ContentSettings

        return {"content_settings": ContentSettings(content_type=content_type(path))}
    return {}
