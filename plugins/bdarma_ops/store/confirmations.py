"""Tie a scheduled run's confirmation to the export that the run first met."""

from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import parse_record, record_bytes


def first_met(files: Files, key: str, source: str) -> str:
    """The digest of the source when the confirmation with this key was first given. That is `source` the first time."""
    name = f"confirmations/{key}.json"
    with files.lock("confirmations"):
        if (content := files.read(name)) is not None:
            return parse_record(content, files.uri(name))["source"]
        files.write(name, record_bytes({"source": source}))
    return source
