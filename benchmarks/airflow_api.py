"""A small client of Airflow's REST API, for the scripts and tests that drive a real scheduler."""

from typing import Any

import requests


class AirflowApi:
    def __init__(self, url: str, user: str, password: str) -> None:
        token = requests.post(f"{url}/auth/token", json={"username": user, "password": password}, timeout=60)
        self._url, self._headers = (f"{url}/api/v2", {"Authorization": f"Bearer {token.json()['access_token']}"})

    def call(self, method: str, path: str, **body: Any) -> Any:
        response = requests.request(method, f"{self._url}/{path}", json=body or None, headers=self._headers, timeout=60)
        response.raise_for_status()
        return response.json()

    def dag_ids(self) -> set[str]:
        return {dag["dag_id"] for dag in self.call("GET", "dags")["dags"]}

    def trigger(self, dag: str, **conf: Any) -> None:
        """A manual run with no logical date."""
        self.call("PATCH", f"dags/{dag}", is_paused=False)
        self.call("POST", f"dags/{dag}/dagRuns", logical_date=None, conf=conf)

    def finished_runs(self, dag: str) -> list[dict[str, Any]]:
        return [run for run in self.call("GET", f"dags/{dag}/dagRuns")["dag_runs"] if run["end_date"]]

    def tasks(self, run: dict[str, Any]) -> list[dict[str, Any]]:
        path = f"dags/{run['dag_id']}/dagRuns/{run['dag_run_id']}/taskInstances"
        total = self.call("GET", path)["total_entries"]
        pages = (self.call("GET", f"{path}?limit=50&offset={offset}&order_by=id") for offset in range(0, total, 50))
        return [task for page in pages for task in page["task_instances"]]
