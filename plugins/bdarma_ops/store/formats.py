"""The bytes of everything that is stored. Each file carries a format version, and damage is detected."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bdarma_ops.errors import DamagedFileError, InputError

FORMAT_VERSION = 4
METADATA_KEY = b"bdarma"


def table_bytes(table: pd.DataFrame, **metadata: Any) -> bytes:
    return arrow_bytes(pa.Table.from_pandas(table, preserve_index=False), **metadata)


def arrow_bytes(arrow: pa.Table, **metadata: Any) -> bytes:
    # One string type whichever pandas wrote the file, so that a folder of them reads as one dataset.
    fields = [field.with_type(pa.string()) if pa.types.is_large_string(field.type) else field for field in arrow.schema]
    buffer = io.BytesIO()
    schema = pa.schema(fields, {METADATA_KEY: record_bytes(metadata)})
    pq.write_table(arrow.cast(schema), buffer, compression="zstd", write_page_checksum=True)
    return buffer.getvalue()


def parse_table(content: bytes, where: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    with _intact(where):
        arrow = pq.ParquetFile(io.BytesIO(content), page_checksum_verification=True).read()
        return arrow.to_pandas(), parse_record(arrow.schema.metadata[METADATA_KEY], where)


def parse_columns(content: bytes, where: str, into: dict[str, np.ndarray], absent: dict[str, Any]) -> None:
    """Fill arrays of the table's length, a column at a time, which keeps memory low.

    `absent` has the values of the columns that an earlier format lacks.
    """
    with _intact(where):
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        parse_record(file.schema_arrow.metadata[METADATA_KEY], where)
        for name, values in into.items():
            if name in absent and name not in file.schema_arrow.names:
                values[:] = absent[name]
                continue
            start = 0
            for chunk in file.read([name], use_threads=False)[name].chunks:
                values[start : start + len(chunk)] = chunk.to_numpy(zero_copy_only=False)
                start += len(chunk)
            if start != len(values):
                raise ValueError(f"it has {start:,} rows, not {len(values):,}")


def record_bytes(record: dict[str, Any]) -> bytes:
    return json.dumps({"format_version": FORMAT_VERSION} | record, indent=1, default=str).encode()


def parse_record(content: bytes, where: str) -> dict[str, Any]:
    with _intact(where):
        record = json.loads(content)
        if (version := record.pop("format_version")) > FORMAT_VERSION:
            raise InputError(f"{where} has format version {version}, from a later release. Upgrade bdarma-ops.")
        return record


def arrays_bytes(arrays: dict[str, np.ndarray], **metadata: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, metadata=np.frombuffer(record_bytes(metadata), np.uint8), **arrays)
    return buffer.getvalue()


def parse_arrays(content: bytes, where: str) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    with _intact(where), np.load(io.BytesIO(content), allow_pickle=False) as archive:
        arrays = dict(archive)
        return arrays, parse_record(arrays.pop("metadata").tobytes(), where)


def fingerprint(description: object, *arrays: np.ndarray) -> str:
    running = hashlib.sha256(json.dumps(description).encode())
    for array in arrays:
        running.update(np.ascontiguousarray(array).tobytes())
    return running.hexdigest()[:16]


@contextmanager
def _intact(where: str) -> Iterator[None]:
    faults = (OSError, ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile, pa.ArrowException)
    try:
        yield
    except faults as error:
        raise DamagedFileError(f"{where} is damaged ({str(error).strip()[:120]}).") from None
