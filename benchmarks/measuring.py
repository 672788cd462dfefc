"""What the benchmarks share: data, clocks, the command and printing."""

import resource
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

from bdarma_ops.data.allocations import Allocations
from bdarma_ops.model.definition.series import Series
from bdarma_ops.orchestration.services import HOST
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import to_series
from bdarma_ops.shares.timeline import lay_out

OUT = Path(__file__).parent / "out"


@dataclass
class Cost:
    """Of this process and its children together."""

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_mb: float = 0.0


@contextmanager
def measured() -> Iterator[Cost]:
    cost, done, me = Cost(), threading.Event(), psutil.Process()

    def watch_memory() -> None:
        while not done.wait(0.2):
            with suppress(psutil.Error):
                total = sum(process.memory_info().rss for process in [me, *me.children(recursive=True)])
                cost.peak_mb = max(cost.peak_mb, total / 1e6)

    threading.Thread(target=watch_memory, daemon=True).start()
    wall, cpu = time.perf_counter(), _cpu_seconds()
    try:
        yield cost
    finally:
        done.set()
        cost.seconds, cost.cpu_seconds = time.perf_counter() - wall, _cpu_seconds() - cpu


def _cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def bdarma(*arguments: object) -> str:
    """The command's output. A failure raises with its messages."""
    command = [Path(sys.executable).with_name("bdarma"), *arguments]
    done = subprocess.run([*map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip()[-1000:])
    return done.stdout


def as_series(frame: pd.DataFrame, **policy: object) -> Series:
    """A clean wide table, `date` first, as the model sees it."""
    dates = pd.to_datetime(frame["date"]).to_numpy().astype("datetime64[D]")
    amounts = frame.iloc[:, 1:].to_numpy(float)
    allocations = Allocations("benchmark", dates, tuple(frame.columns[1:]), amounts, ("frame",) * len(frame))
    return to_series(lay_out(allocations, DataPolicy(**policy)), DataPolicy(**policy))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def show(title: str, table: pd.DataFrame, digits: int = 4) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)
