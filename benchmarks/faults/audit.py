"""What consumers saw while the faults went on, and what is stored after them. Each finding is a line of text."""

import datetime as dt
import io
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

import numpy as np
import pandas as pd
import psutil
import s3fs
import sqlalchemy as sa

from bdarma_ops.config import Mlflow
from bdarma_ops.evaluation.forecasters import BASELINES
from bdarma_ops.store import lease
from bdarma_ops.store.datasets import Datasets
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import parse_record
from bdarma_ops.tracking.client import Client
from benchmarks.faults.rig import BOOKINGS, BUCKETS, HORIZON, Rig, day_number
from benchmarks.faults.worker import LEASE_SECONDS, process_name

FORECASTS = "lake/tables/forecasts"
KEY = ["as_of_date", "target_date", "bucket_index"]


class Auditor:
    """While it is entered, it polls the latest forecast in Parquet and in SQL."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._engine, self._done = rig, sa.create_engine(rig.database), threading.Event()
        self._store = s3fs.S3FileSystem(key="local", secret="local", endpoint_url=rig.store, use_listings_cache=False)
        self._poller = threading.Thread(target=self._poll, daemon=True)
        self.reads, self.seen = 0, []

    def __enter__(self) -> Self:
        self._poller.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._poller.join()

    def findings(self, days: list[dt.date], selections: int, undos: int, overtaken: int) -> list[str]:
        stored = [*self._books(days, undos, overtaken), *self._rows(days)]
        stored += self._registry(len(days) + undos + overtaken, selections)
        return [*self.seen, *stored, *self._orphans(), *self._locks()]

    def _poll(self) -> None:
        reads = {
            "Parquet": lambda: self._parquet(f"{FORECASTS}/latest/default.parquet"),
            "SQL": lambda: pd.read_sql("SELECT * FROM bdarma_forecasts_latest", self._engine),
        }
        newest = dict.fromkeys(reads, dt.date.min)
        while not self._done.wait(0.25):
            for name, read in reads.items():
                self.reads += 1
                try:
                    table = read()
                    assert _is_whole(table) and table["as_of_date"][0] >= newest[name], "it is torn, or older"
                    newest[name] = table["as_of_date"][0]
                except Exception as error:
                    self.seen.append(f"A read of {name} after {newest[name]} failed: {error!r}")

    def _parquet(self, path: str) -> pd.DataFrame:
        return pd.read_parquet(io.BytesIO(self._store.cat_file(path)))

    def _books(self, days: list[dt.date], undos: int, overtaken: int) -> Iterator[str]:
        copy = self._rig.folder / "copy"
        for folder in ("allocations", "books"):
            self._store.get(f"lake/{folder}", str(copy / folder), recursive=True)
        datasets = Datasets(Files(str(copy)), "default")
        books = datasets.books.read(datasets.current().books)
        wanted, found = (
            (len(days) + overtaken, undos),
            (len(books.segments), sum(each.occasion.undoes for each in books.record)),
        )
        if found != wanted:
            yield f"The merges that stand and those undone are {found}, not {wanted}."
        changes = datasets.read(datasets.current_key()).changes
        for day in days:
            stood, truth = changes.until(np.datetime64(day)).amounts.sum(), BOOKINGS.standing(day_number(day))
            if abs(stood - truth) > 0.005:
                yield f"The books of {day} hold {stood:,.2f}, not {truth:,.2f}."
            published = self._parquet(f"lake/tables/reconciliation/history/default/{day}.parquet")["closing"].sum()
            if abs(published - (truth := BOOKINGS.standing(day_number(day), due_after=day_number(day)))) > 0.1:
                yield f"The run of {day} has published books of {published:,.2f}, not {truth:,.2f}."

    def _rows(self, days: list[dt.date]) -> Iterator[str]:
        tables = {
            "Parquet": pd.concat(map(self._parquet, self._store.find(f"{FORECASTS}/history"))),
            "SQL": pd.read_sql("SELECT * FROM bdarma_forecasts", self._engine),
        }
        for name, table in tables.items():
            if [day for day, rows in table.groupby("as_of_date") if _is_whole(rows)] != days:
                yield f"The history in {name} does not hold each date once and whole."
        parquet, sql = (table.sort_values(KEY).to_numpy().tolist() for table in tables.values())
        if parquet != sql:
            yield "Parquet and SQL differ."

    def _registry(self, daily_runs: int, selections: int) -> Iterator[str]:
        client = Client(Mlflow(tracking_uri=self._rig.mlflow))
        runs = client.search_runs([client.get_experiment_by_name("bdarma").experiment_id])
        for kind, wanted in (("daily", daily_runs), ("selection", selections)):
            states = Counter(run.info.status for run in runs if run.data.tags["kind"] == kind)
            if states != Counter(FINISHED=wanted):
                yield f"{wanted} {kind} runs were made, and MLflow has {dict(states)}."
        versions = [version.run_id for version in client.search_model_versions()]
        if not len(versions) == len(set(versions)) == 1 + selections:
            yield f"The first run and {selections} selections registered these runs: {versions}."
        for path in self._store.find("lake/runs"):
            if "/candidates/" in path or path.endswith("backtest.json"):
                record = parse_record(self._store.cat_file(path), path)
                # A naive forecast can lack the history that it needs, with or without a fault.
                failures = {name: why for name, why in record.get("failures", {}).items() if name not in BASELINES}
                if blame := record.get("error") or failures:
                    yield f"{path} blames a model: {blame}"

    def _orphans(self) -> Iterator[str]:
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                is_ours = self._rig.folder.name in process.environ().get("TMPDIR", "")
                is_ours |= process.name() == process_name(self._rig.folder.name)
                if is_ours and process.status() != psutil.STATUS_ZOMBIE:
                    yield f"Process {process.pid} is an orphan: {process.cmdline()}"

    def _locks(self) -> Iterator[str]:
        """A lock that a killed worker left must come free within a lease."""

        def take(folder: str) -> None:
            with lease.Lease(self._store, folder):
                pass

        lease.LEASE_SECONDS = LEASE_SECONDS
        for folder in self._store.ls("lake/locks"):
            (waiter := threading.Thread(target=take, args=(folder,), daemon=True)).start()
            waiter.join(3 * LEASE_SECONDS)
            if waiter.is_alive():
                yield f"{folder} is stuck."


def _is_whole(table: pd.DataFrame) -> bool:
    sums = table.groupby("target_date")["mean"].sum()
    return (len(table), len(sums), table["run_id"].nunique()) == (HORIZON * BUCKETS, HORIZON, 1) and np.allclose(
        sums, 1
    )
