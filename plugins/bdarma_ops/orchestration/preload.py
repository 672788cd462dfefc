"""Importing this loads what the steps need. A Celery worker that does so at start spares each task the wait."""

from contextlib import suppress
from importlib import import_module

from bdarma_ops.loading import loading

with loading():
    for _name in ("steps.pipelines", "steps.ingest", "data.expectations"):
        import_module(f"bdarma_ops.{_name}")
    for _name in ("s3fs", "psycopg2"):
        with suppress(ImportError):
            import_module(_name)
