"""Serve the overview, the workbook and the markets' reports from the lake, to those who may read the daily DAG."""

import logging
import os
from collections.abc import Mapping
from typing import Annotated
from urllib.parse import urlencode

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from fastapi import Depends, FastAPI, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from starlette.exceptions import HTTPException

from bdarma_ops.config import load_config
from bdarma_ops.errors import BdarmaError
from bdarma_ops.store.content_types import content_type
from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import BACKTEST_PAGE, OVERVIEW, REPORTS_FOLDER, WORKBOOK, report_files

log = logging.getLogger(__name__)

# A page runs in Airflow's origin, so it may not call Airflow, or anything else.
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; form-action 'none'; frame-ancestors 'self'",
    "Cache-Control": "private, no-store",
    "X-Content-Type-Options": "nosniff",
}
NOT_YET = "It appears once the daily DAG has run with money set in bdarma.yaml."

app = FastAPI(openapi_url=None)


class _NoAccessError(Exception):
    """The user is logged in, but may not read this DAG."""


def _lake(request: Request, user: GetUserDep) -> Files:
    config = load_config(os.environ["BDARMA_CONFIG"])
    try:
        requires_access_dag("GET", param_dag_id=(dag := f"{config.name}_daily"))(request, user)
    except HTTPException:
        raise _NoAccessError(dag) from None
    return Files(config.lake)


Lake = Annotated[Files, Depends(_lake)]


@app.get("/")
def home(_: Lake) -> RedirectResponse:
    return RedirectResponse("overview.html")


@app.get("/overview.html")
def overview(lake: Lake) -> HTMLResponse:
    if (page := lake.read(OVERVIEW)) is None:
        reports = {name.removesuffix(".html"): f"reports/{name}" for name in report_files(lake)}
        return _notice("There is no overview yet", NOT_YET, reports)
    return HTMLResponse(page, headers=HEADERS)


@app.get("/overview.xlsx")
def workbook(lake: Lake) -> Response:
    if (content := lake.read(WORKBOOK)) is None:
        return _notice("There is no workbook yet", NOT_YET, {}, 404)
    return Response(content, headers=HEADERS | {"Content-Disposition": "attachment"}, media_type=content_type(WORKBOOK))


@app.get("/backtest.html")
def backtest(lake: Lake) -> HTMLResponse:
    if (page := lake.read(BACKTEST_PAGE)) is None:
        return _notice("There is no backtest yet", "Run bdarma backtest.", {"The overview": "overview.html"}, 404)
    return HTMLResponse(page, headers=HEADERS)


@app.get("/reports/{name}")
def report(name: str, lake: Lake) -> HTMLResponse:
    """Only a name that the folder lists is read."""
    if name not in report_files(lake):
        reason = "A report appears once its market has been published."
        return _notice("There is no such report", reason, {"The overview": "../overview.html"}, 404)
    return HTMLResponse(lake.read(f"{REPORTS_FOLDER}/{name}"), headers=HEADERS)


@app.exception_handler(HTTPException)
def refused(request: Request, error: HTTPException) -> Response:
    """A browser with no valid login is sent to Airflow's, and comes back. A program keeps the status."""
    if error.status_code not in (401, 403):
        return _notice("There is no such page", "Open Fees in Airflow's menu.", {}, error.status_code)
    if "text/html" in request.headers.get("accept", ""):
        login = f"{get_auth_manager().get_url_login()}?{urlencode({'next': str(request.url)})}"
        return RedirectResponse(login, headers=HEADERS)
    return _notice("You are not logged in", "Log in to Airflow, and try again.", {}, error.status_code)


@app.exception_handler(_NoAccessError)
def forbidden(_: Request, error: _NoAccessError) -> HTMLResponse:
    return _notice(
        "You may not see the fees", f"Ask an admin of Airflow for the right to read the DAG {error}.", {}, 403
    )


@app.exception_handler(BdarmaError)
def unreadable(_: Request, error: BdarmaError) -> HTMLResponse:
    log.error("The overview cannot be served: %s", error)
    return _notice("The pages cannot be read", "The log of Airflow's API server says why.", {}, 503)


def _notice(title: str, reason: str, links: Mapping[str, str], status: int = 200) -> HTMLResponse:
    from bdarma_ops.report.rendering import render

    return HTMLResponse(render("notice.html", title=title, reason=reason, links=links), status, HEADERS)
