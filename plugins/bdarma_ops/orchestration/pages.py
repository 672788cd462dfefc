"""Serve the overview and the markets' reports from the lake, to those who may read the daily DAG."""

import logging
import os
from typing import Annotated

from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse

from bdarma_ops.config import load_config
from bdarma_ops.errors import BdarmaError
from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import OVERVIEW, REPORTS_FOLDER, report_files

log = logging.getLogger(__name__)

# A page runs in Airflow's origin, so it may not call Airflow, or anything else.
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; form-action 'none'; frame-ancestors 'self'",
    "Cache-Control": "private, no-store",
    "X-Content-Type-Options": "nosniff",
}

app = FastAPI(openapi_url=None)


def _lake(request: Request, user: GetUserDep) -> Files:
    config = load_config(os.environ["BDARMA_CONFIG"])
    requires_access_dag("GET", param_dag_id=f"{config.name}_daily")(request, user)
    return Files(config.lake)


Lake = Annotated[Files, Depends(_lake)]


@app.get("/")
def home(_: Lake) -> RedirectResponse:
    return RedirectResponse("overview.html")


@app.get("/overview.html")
def overview(lake: Lake) -> HTMLResponse:
    if (page := lake.read(OVERVIEW)) is None:
        reason = "It appears once the daily DAG has run with money set in bdarma.yaml."
        return _notice("There is no overview yet", reason, report_files(lake))
    return HTMLResponse(page, headers=HEADERS)


@app.get("/reports/{name}")
def report(name: str, lake: Lake) -> HTMLResponse:
    """Only a name that the folder lists is read."""
    if name not in report_files(lake):
        raise HTTPException(404, "There is no such report.")
    return HTMLResponse(lake.read(f"{REPORTS_FOLDER}/{name}"), headers=HEADERS)


@app.exception_handler(BdarmaError)
def unreadable(_: Request, error: BdarmaError) -> HTMLResponse:
    log.error("The overview cannot be served: %s", error)
    return _notice("The pages cannot be read", "The log of Airflow's API server says why.", [], 503)


def _notice(title: str, reason: str, reports: list[str], status: int = 200) -> HTMLResponse:
    from bdarma_ops.report.rendering import render

    links = {name.removesuffix(".html"): f"reports/{name}" for name in reports}
    return HTMLResponse(render("notice.html", title=title, reason=reason, links=links), status, HEADERS)
