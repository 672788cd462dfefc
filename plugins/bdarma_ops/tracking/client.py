"""Reach MLflow, and say plainly when it cannot be reached."""

import functools
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from bdarma_ops.config import Mlflow, local_mlflow_ui
from bdarma_ops.errors import BdarmaError
from bdarma_ops.support.loading import loading
from bdarma_ops.support.locations import require_set
from bdarma_ops.support.progress import working
from bdarma_ops.support.redaction import redact

DENIED = "PERMISSION_DENIED"
_REMEDIES: dict[str | None, str] = {
    "UNAUTHENTICATED": "Set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN.",
    DENIED: "Grant this user MANAGE on the project's experiment and registered models.",
}


class TrackingError(BdarmaError):
    """`code` is MLflow's own, such as RESOURCE_ALREADY_EXISTS."""

    def __init__(self, message: str, code: str | None) -> None:
        super().__init__(message, code=code)


class Client:
    """`MlflowClient`, with failures as `TrackingError`s that hold no credentials."""

    def __init__(self, settings: Mlflow) -> None:
        self.settings = settings
        require_set(settings.tracking_uri)
        load_store(settings)
        if settings.sqlite_file:
            self._guard(_create_database)(settings.sqlite_file)
        self._client = self._guard(MlflowClient)(settings.tracking_uri, settings.tracking_uri)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return self._guard(getattr(self._client, name))

    def _guard(self, call: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(call, updated=())
        def guarded(*arguments: Any, **options: Any) -> Any:
            # MLflow passes on the exceptions of whichever database or artifact store is behind it.
            try:
                return call(*arguments, **options)
            except Exception as error:
                code = error.error_code if isinstance(error, MlflowException) else None
                remedy = _REMEDIES.get(code, "Check it, and retry.")
                message = f"MLflow at {self.settings.tracking_uri} failed: {str(error)[:400]}. {remedy}"
                raise TrackingError(redact(message), code) from None

        return guarded

    def link(self, route: str) -> str:
        """The address of a page of the MLflow UI."""
        uri = self.settings.tracking_uri
        base = self.settings.ui_url or (uri if uri.startswith("http") else local_mlflow_ui())
        return f"{redact(require_set(base)).replace('***@', '').rstrip('/')}/#/{route}"


def load_store(settings: Mlflow) -> None:
    """Import what MLflow needs to use a database without a server."""
    if not settings.is_server:
        with loading():
            import_module("mlflow.store.tracking.sqlalchemy_store")


def _create_database(path: Path) -> None:
    """MLflow's first migration survives neither a second process nor a kill, so it runs out of the way."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{path}.lock"):
        if not path.exists():
            partial = path.with_name(f"{path.name}.partial")
            for leftover in path.parent.glob("*.partial*"):
                leftover.unlink()
            with working("Creating the MLflow database"):
                MlflowClient(f"sqlite:///{partial}").search_experiments()
            partial.rename(path)
