"""The plugin that puts the overview in Airflow's menu. Every Airflow process loads this, so it imports little."""

import os
from importlib import import_module
from typing import Any

from airflow.plugins_manager import AirflowPlugin

PREFIX = "bdarma"


async def pages(scope: Any, receive: Any, send: Any) -> None:
    """The ASGI application, which is loaded by its first request."""
    await import_module("bdarma_ops.orchestration.pages").app(scope, receive, send)


class OverviewPlugin(AirflowPlugin):
    """It shows the project that BDARMA_CONFIG names, and nothing where that is not set."""

    name = "bdarma"
    if os.environ.get("BDARMA_CONFIG"):
        fastapi_apps = [{"name": "Fees", "app": pages, "url_prefix": f"/{PREFIX}"}]
        # The address is relative to Airflow's own, which may have a path.
        external_views = [
            {"name": "Fees", "href": f"{PREFIX}/overview.html", "destination": "nav", "url_route": "fees"}
        ]
