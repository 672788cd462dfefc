"""Start servers on loopback, wait for them, and stop all that they started."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Self

from bdarma_ops.errors import BdarmaError, InputError

HOST = "127.0.0.1"


def accepts_connections(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def require_free(port: int, option: str) -> None:
    if accepts_connections(port):
        raise InputError(f"Port {port} is in use. Stop what holds it, or choose another with {option}.")


class Services:
    """Each service logs to a file of its name in `logs`. None outlives this process, even if that is killed."""

    def __init__(self, logs: Path) -> None:
        self._logs = logs
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        logs.mkdir(parents=True, exist_ok=True)

    def start(self, name: str, command: list[str], environment: Mapping[str, str], cwd: Path | None = None) -> None:
        # A session of its own keeps Ctrl-C from reaching it before we stop things in order.
        with self._log(name).open("ab") as log:
            self._running[name] = subprocess.Popen(
                command,
                env=environment,
                cwd=cwd or self._logs,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        print(self._running[name].pid, file=self._keeper.stdin, flush=True)

    def wait_until(self, ready: Callable[[], object], what: str, seconds: float = 300) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            for name, process in self._running.items():
                if process.poll() is not None:
                    raise BdarmaError(f"The {name} stopped with code {process.returncode}. See {self._log(name)}.")
            if time.monotonic() > deadline:
                raise BdarmaError(f"Gave up waiting for {what} after {seconds:.0f} s. See the logs in {self._logs}.")
            time.sleep(0.5)

    def __enter__(self) -> Self:
        with self._log("keeper").open("ab") as log:
            command = [sys.executable, "-m", "bdarma_ops.orchestration.keeper"]
            self._keeper = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, text=True, start_new_session=True
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._keeper.communicate("\n")
        for process in self._running.values():
            process.kill()
            process.wait()

    def _log(self, name: str) -> Path:
        return self._logs / f"{name.replace(' ', '_')}.log"


def mlflow_server(backend: str, port: int, *options: str) -> tuple[list[str], dict[str, str]]:
    """The command, and the variables it needs. The backend's URI may hold a password, so it is one of them."""
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        HOST,
        "--port",
        str(port),
        "--workers",
        "1",
        *options,
    ]
    return command, {
        "MLFLOW_BACKEND_STORE_URI": backend,
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "MLFLOW_MODEL_CATALOG_URI": "",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
