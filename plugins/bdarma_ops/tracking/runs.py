"""MLflow runs that a retry finds again by key."""

import datetime as dt
import math
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mlflow.entities import Metric, Param, RunTag

from bdarma_ops.errors import InputError
from bdarma_ops.support.locations import require_set
from bdarma_ops.support.naming import safe_name
from bdarma_ops.tracking.client import Client, TrackingError

MAX_PARAM_LENGTH = 6000
BATCH = 100
# This kind of experiment makes the UI open on runs and models rather than on traces.
KIND_TAG, KIND = "mlflow.experimentKind", "custom_model_development"


class Run:
    def __init__(self, client: Client, run_id: str) -> None:
        self._client, self.id = client, run_id
        self._run = client.get_run(run_id)

    @property
    def tags(self) -> dict[str, str]:
        return self._run.data.tags

    @property
    def is_finished(self) -> bool:
        return self._run.info.status == "FINISHED"

    @property
    def artifact_uri(self) -> str:
        return self._run.info.artifact_uri

    @property
    def route(self) -> str:
        return f"experiments/{self._run.info.experiment_id}/runs/{self.id}"

    def url(self) -> str:
        return self._client.link(self.route)

    def log(
        self,
        params: Mapping[str, Any] | None = None,
        metrics: Mapping[str, float | None] | None = None,
        tags: Mapping[str, object] | None = None,
    ) -> None:
        """Nested params get dotted names. What the run holds already is not logged twice."""
        held, now = self._run.data, int(time.time() * 1000)
        new_params = [Param(key, value) for key, value in _flatten(params or {}) if key not in held.params]
        for start in range(0, len(new_params), BATCH):
            self._client.log_batch(self.id, params=new_params[start : start + BATCH])
        self._client.log_batch(
            self.id,
            metrics=[
                Metric(key, float(value), now, 0)
                for key, value in (metrics or {}).items()
                if value is not None and math.isfinite(value) and held.metrics.get(key) != value
            ],
            tags=[RunTag(key, str(value)[:MAX_PARAM_LENGTH]) for key, value in (tags or {}).items()],
        )
        self._run = self._client.get_run(self.id)

    @contextmanager
    def artifacts(self) -> Iterator[Path]:
        """A folder whose content is uploaded on leaving."""
        with tempfile.TemporaryDirectory(prefix="bdarma-artifacts-") as folder:
            yield Path(folder)
            self._client.log_artifacts(self.id, folder)

    def end(self, status: str = "FINISHED") -> None:
        self._client.set_terminated(self.id, status)

    def delete(self) -> None:
        self._client.delete_run(self.id)


class Runs:
    """One market's runs. Whoever calls `open` holds the market's lock."""

    def __init__(self, client: Client, experiment: str, market: str) -> None:
        self._client, self._market = client, market
        self._experiment = _experiment_id(client, experiment)

    def open(self, kind: str, as_of: dt.date, key: str, name: str, parent: str | None = None) -> Run:
        """The run with this key, created if there is none. It supersedes any of other inputs on that date."""
        same_day = self.find(kind=kind, as_of_date=str(as_of))
        run = next((run for run in same_day if run.tags["key"] == key), None)
        if run is None:
            tags = {"kind": kind, "market": self._market, "market_key": safe_name(self._market)}
            tags |= {"as_of_date": str(as_of), "key": key} | ({"mlflow.parentRunId": parent} if parent else {})
            run = Run(
                self._client, self._client.create_run(self._experiment, tags=tags, run_name=name[:250]).info.run_id
            )
        if not parent:
            for other in same_day:
                if other.id != run.id:
                    other.log(tags={"superseded_by": run.id})
                elif "superseded_by" in other.tags:
                    self._client.delete_tag(other.id, "superseded_by")
        return run

    def get(self, run_id: str) -> Run:
        return Run(self._client, run_id)

    def find(self, **tags: str) -> list[Run]:
        """The values must be our own keys, never users' text."""
        wanted = " and ".join(
            f"tags.`{k}` = '{v}'" for k, v in (tags | {"market_key": safe_name(self._market)}).items()
        )
        return [self.get(run.info.run_id) for run in self._client.search_runs([self._experiment], wanted)]


def check_experiment(client: Client, name: str) -> None:
    """Raise unless runs can be logged, which is tried by writing a tag again. None is created: its creator owns it."""
    if experiment := client.get_experiment_by_name(name):
        client.set_experiment_tag(_experiment_id(client, name), KIND_TAG, experiment.tags.get(KIND_TAG, KIND))


def _experiment_id(client: Client, name: str) -> str:
    if client.get_experiment_by_name(name) is None:
        try:
            location = client.settings.artifact_location
            client.create_experiment(name, location and require_set(location), {KIND_TAG: KIND})
        except TrackingError as error:
            if error.code != "RESOURCE_ALREADY_EXISTS":
                raise
    experiment = client.get_experiment_by_name(name)
    if experiment.lifecycle_stage == "deleted":
        raise InputError(
            f"The MLflow experiment {name!r} was deleted. Run `mlflow experiments restore -x "
            f"{experiment.experiment_id}`, or give this project another name."
        )
    return experiment.experiment_id


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value)[:MAX_PARAM_LENGTH]
