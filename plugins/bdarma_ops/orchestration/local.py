"""An Airflow of the project's own, in a folder beside its bdarma.yaml."""

import json
import os
import secrets
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.orchestration.services import HOST, Services
from bdarma_ops.support.progress import working
from bdarma_ops.support.resources import DAGS_DIR

USER = "admin"
# `airflow standalone` would open log servers on every interface.
PARTS = {
    "api server": ["api-server"],
    "DAG processor": ["dag-processor"],
    "scheduler": ["scheduler", "--skip-serve-logs"],
}


class LocalAirflow:
    """The user's own AIRFLOW variables are set aside, except for connections."""

    def __init__(self, config: Path, port: int = 8080) -> None:
        if find_spec("airflow") is None:
            raise InputError("This needs Apache Airflow 3. Install bdarma-ops with its airflow extra.")
        self.home = config.absolute().parent / "airflow"
        self.url = f"http://{HOST}:{port}"
        self._passwords = self.home / "passwords.json"
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("AIRFLOW__")}
        self.environment = inherited | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}",
            "BDARMA_CONFIG": str(config.absolute()),
            "AIRFLOW_HOME": str(self.home),
            "AIRFLOW_CONFIG": str(self.home / "airflow.cfg"),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{self.home / 'airflow.db'}",
            "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS_DIR),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__PARALLELISM": "3",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": f"{USER}:admin",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self._passwords),
            "AIRFLOW__API__HOST": HOST,
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__API__WORKERS": "1",
        }

    @property
    def password(self) -> str:
        return json.loads(self._passwords.read_text())[USER]

    def prepare(self) -> None:
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self._passwords.exists():
            self._passwords.touch(mode=0o600)
            self._passwords.write_text(json.dumps({USER: secrets.token_urlsafe(12)}))
        with working("Preparing Airflow's database"):
            self.run("db", "migrate")

    def command(self, *arguments: str) -> list[str]:
        return [sys.executable, "-m", "airflow", *arguments]

    def run(self, *arguments: str) -> None:
        log = self.home / "commands.log"
        with log.open("ab") as file:
            code = subprocess.call(
                self.command(*arguments), env=self.environment, cwd=self.home, stdout=file, stderr=file
            )
        if code:
            raise BdarmaError(f"`airflow {' '.join(arguments)}` failed. See the end of {log}.")

    def start(self, services: Services) -> None:
        for name, arguments in PARTS.items():
            services.start(f"Airflow {name}", self.command(*arguments), self.environment)
