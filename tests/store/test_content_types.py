"""Stand-ins for the clients of GCS and Azure, which take a type as the real ones do. S3's is tested with the leases."""

import sys
from types import SimpleNamespace

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import OVERVIEW, WORKBOOK


class Gcs(MemoryFileSystem):
    protocol, cachable = ("gs", "gcs"), False

    def pipe_file(self, path, value, content_type):
        self.stored_type = content_type


class Azure(MemoryFileSystem):
    protocol, cachable = ("abfs", "az", "abfss"), False

    def pipe_file(self, path, value, content_settings):
        self.stored_type = content_settings.content_type


@pytest.mark.parametrize("client", [Gcs, Azure])
def test_pages_are_stored_with_their_type(monkeypatch, client):
    store = client()
    monkeypatch.setattr(fsspec.core, "url_to_fs", lambda uri, **_: (store, "lake"))
    monkeypatch.setitem(sys.modules, "azure.storage.blob", SimpleNamespace(ContentSettings=SimpleNamespace))
    for name, kind in ((OVERVIEW, "text/html; charset=utf-8"), (WORKBOOK, "spreadsheetml.sheet")):
        Files(f"{client.protocol[0]}://lake").write(name, b"")
        assert store.stored_type.endswith(kind)
