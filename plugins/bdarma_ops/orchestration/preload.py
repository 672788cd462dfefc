"""Importing this loads what the steps need. A Celery worker that does so at start spares each task the wait."""

from contextlib import suppress
from importlib import import_module

from bdarma_ops.support.loading import loading

with loading():
    import bdarma_ops.shares.expectations
    import bdarma_ops.steps.daily.ingest
    import bdarma_ops.steps.pipelines  # noqa: F401

    for _name in ("s3fs", "psycopg2"):
        with suppress(ImportError):
            import_module(_name)
