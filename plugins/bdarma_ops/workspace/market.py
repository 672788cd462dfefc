"""The stores and the data that a reference points to, opened when a step first needs them."""

from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.shares.repair import repair_notes
from bdarma_ops.shares.timeline import Timeline, lay_out
from bdarma_ops.store.datasets import Datasets
from bdarma_ops.store.files import Files
from bdarma_ops.store.runs import ToldNotes, run_folder
from bdarma_ops.support.naming import safe_name
from bdarma_ops.workflow.preparing import shares_series
from bdarma_ops.workspace.reference import Ref

if TYPE_CHECKING:
    from bdarma_ops.tracking.client import Client
    from bdarma_ops.tracking.registry import Registry
    from bdarma_ops.tracking.runs import Runs


class Market:
    """A market's settings and stores. MLflow is imported on first use, since that takes seconds."""

    def __init__(self, config: Config, name: str) -> None:
        self.name, self.config = name, config.for_market(name)
        self.files = Files(config.lake)
        self.datasets = Datasets(self.files, name)

    @property
    def snapshots(self) -> Datasets:
        """The name that `datasets` had in version 0.4."""
        return self.datasets

    def lock(self, purpose: str) -> AbstractContextManager[None]:
        return self.files.lock(f"{purpose}-{safe_name(self.name)}")

    @cached_property
    def _mlflow(self) -> "Client":
        from bdarma_ops.tracking.client import Client

        return Client(self.config.mlflow)

    @cached_property
    def runs(self) -> "Runs":
        from bdarma_ops.tracking.runs import Runs

        return Runs(self._mlflow, self.config.name, self.name)

    @cached_property
    def registry(self) -> "Registry":
        from bdarma_ops.tracking.registry import Registry

        return Registry(self._mlflow, self.config.name, self.name)


class Workspace(Market):
    """A market as of one date."""

    def __init__(self, config: Config, ref: Ref) -> None:
        if ref.failure:
            raise InputError(ref.failure, code=ref.failure_code)
        super().__init__(config, ref.market)
        self.ref = ref
        self.folder = run_folder(self.files, ref.market, ref.as_of, ref.data)
        self._series: dict[tuple[str, ...], Series] = {}

    @cached_property
    def allocations(self) -> Allocations:
        try:
            return replace(self.datasets.read(self.ref.data), notes=self.ref.notes, currency=self.datasets.currency())
        except DamagedFileError as error:
            raise DamagedFileError(f"{error} Run the ingest step again.") from None

    @cached_property
    def timeline(self) -> Timeline:
        return lay_out(self.allocations, self.config.data, self.ref.as_of)

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        return repair_notes(self.timeline, self.config.data)

    def news(self, notes: tuple[Note, ...]) -> tuple[Note, ...]:
        """The warnings, and those other notes of a kind that the last published run did not have."""
        told = ToldNotes(self.files, self.name).kinds()
        return tuple(note for note in notes if note.warning or note.kind not in told)

    def series(self, spec: ModelSpec | None = None) -> Series:
        """The repaired history, with the covariates that `spec` uses."""
        own, spec = self.config, spec or ModelSpec()
        if spec.covariates not in self._series:
            self._series[spec.covariates] = shares_series(own, self.allocations, self.timeline, spec)
        return self._series[spec.covariates]
