"""PostgreSQL, an MLflow server and an S3 server, each behind a relay, and a project that uses them."""

import copy
import datetime as dt
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pgserver
import requests
import yaml

from bdarma_ops.orchestration.services import HOST, Services, accepts_connections, mlflow_server
from benchmarks.books import EXPORT, Bookings
from benchmarks.faults.relay import Relay
from benchmarks.measuring import free_port

END, DAYS, BUCKETS, HORIZON = dt.date(2024, 6, 30), 260, 3, 30
BOOKINGS = Bookings(60 * DAYS, DAYS, END - dt.timedelta(DAYS - 1))
# The mix swings slowly, which a model with a lag can follow.
_SWING = np.exp(np.sin(BOOKINGS.booked / 6) * (BOOKINGS.due - BOOKINGS.booked < 30))
BOOKINGS.amount = (BOOKINGS.amount * _SWING).round(2)
SMALL = {
    "source": {"path": EXPORT, "edges": [0, 30, 60, 365]},
    "lake": "s3://lake",
    # The champion is a poor model, so that each selection registers a challenger. Fits last long enough to be struck.
    "model": {"p": 0},
    "sampler": {"chains": 2, "draws": 4000, "warmup": 50, "min_ess": 30, "cores": 1},
    "forecast": {"horizon": HORIZON, "paths": 200},
    "selection": {
        "lfo": {"min_days": 140, "draws": 300},
        "search": {"candidates": [{"p": 1}]},
        "backtest": {"origins": 1, "comparators": []},
    },
}


@dataclass(frozen=True)
class Rig:
    """Workers go through `relays`. The other addresses are direct, for the reader and the audit."""

    folder: Path
    relays: dict[str, Relay]
    database: str
    mlflow: str
    store: str

    def export(self, date: dt.date, is_whole: bool, at_noon: bool = False, in_cents: bool = False) -> None:
        """That day's synthetic bookings: all of them, or only the new and the cancelled. Noon has half the new."""
        day, bookings = day_number(date), copy.copy(BOOKINGS)
        bookings.amount = BOOKINGS.amount * (100 if in_cents else 1)
        rows = BOOKINGS.booked <= day if is_whole else (BOOKINGS.booked == day) | (BOOKINGS.cancelled == day)
        new = np.flatnonzero(BOOKINGS.booked == day)
        rows[new[len(new) // 2 :]] = not at_noon
        bookings.export(self.folder, rows, day)

    def variables(self) -> dict[str, str]:
        return {
            "AWS_ENDPOINT_URL": f"http://{HOST}:{self.relays['store'].port}",
            "AWS_ACCESS_KEY_ID": "local",
            "AWS_SECRET_ACCESS_KEY": "local",
            "AWS_EC2_METADATA_DISABLED": "true",
        }


def day_number(date: dt.date) -> int:
    return (date - BOOKINGS.first.item()).days


@contextmanager
def start_rig(folder: Path) -> Iterator[Rig]:
    with ExitStack() as stack:
        postgres = pgserver.get_server(tempfile.mkdtemp(prefix="bdarma-postgres-"), cleanup_mode="delete")
        stack.callback(postgres.cleanup)
        postgres.psql("CREATE DATABASE mlflow; CREATE DATABASE forecasts;")
        backend, database = (
            postgres.get_uri(name).replace("postgresql:", "postgresql+psycopg2:") for name in ("mlflow", "forecasts")
        )
        services, ports = stack.enter_context(Services(folder / "logs")), {"mlflow": free_port(), "store": free_port()}
        services.start("s3", [sys.executable, "-m", "moto.server", "-H", HOST, "-p", str(ports["store"])], os.environ)
        command, extra = mlflow_server(backend, ports["mlflow"], "--artifacts-destination", str(folder / "artifacts"))
        services.start("mlflow", command, os.environ | extra)
        services.wait_until(lambda: all(map(accepts_connections, ports.values())), "the servers")
        mlflow, store = (f"http://{HOST}:{port}" for port in ports.values())
        requests.put(f"{store}/lake", timeout=60).raise_for_status()
        requests.get(f"{mlflow}/health", timeout=300).raise_for_status()
        servers = ports | {"database": str(postgres.get_postmaster_info().socket_path)}
        relays = {name: stack.enter_context(Relay(server)) for name, server in servers.items()}
        places = {
            "database": {"url": f"postgresql://postgres@{HOST}:{relays['database'].port}/forecasts"},
            "mlflow": {"tracking_uri": f"http://{HOST}:{relays['mlflow'].port}"},
        }
        (folder / "bdarma.yaml").write_text(yaml.safe_dump(SMALL | places))
        yield Rig(folder, relays, database, mlflow, store)
