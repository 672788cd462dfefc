"""The overview in a real Airflow API server."""

import datetime as dt

import pytest
import requests
import yaml

from bdarma_ops.config import load_config
from bdarma_ops.orchestration.local import USER, LocalAirflow
from bdarma_ops.orchestration.services import Services, accepts_connections
from bdarma_ops.report.way_back import PLACE, with_way_back
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import BACK_TO_OVERVIEW, BACKTEST_PAGE, report_page
from tests.lakes import publish
from tests.report.browser import chromium, drawn

MARKET = "São Paulo"


def fill(path, lake):
    settings = {"source": {}, "money": {}, "lake": lake}
    path.write_text(yaml.safe_dump(settings))
    config = load_config(path)
    publish(config, MARKET, dt.date(2024, 5, 20))
    report = f"{PLACE}<h1>The report in {lake}</h1>".encode()
    Files(config.lake).write(report_page(MARKET), with_way_back(report, BACK_TO_OVERVIEW, MARKET))
    Files(config.lake).write(BACKTEST_PAGE, b"<h1>The backtest</h1>")
    rollup(config, [])
    # The API server needs no secret but the lake's.
    path.write_text(yaml.safe_dump(settings | {"database": {"url": "${NO_SUCH_VARIABLE}"}}))
    return Files(config.lake)


@pytest.fixture
def airflow(tmp_path, free_port, s3_bucket):
    (tmp_path / "bdarma.yaml").write_text("source: {}")
    airflow = LocalAirflow(tmp_path / "bdarma.yaml", port := free_port())
    airflow.prepare()
    with Services(tmp_path / "logs") as services:
        services.start("api server", airflow.command("api-server"), airflow.environment)
        services.wait_until(lambda: accepts_connections(port), "the server")
        yield airflow


def test_airflow_shows_the_pages_of_either_lake_after_its_login_and_nothing_else(airflow, tmp_path, s3_bucket):
    login = {"username": USER, "password": airflow.password}
    token = requests.post(f"{airflow.url}/auth/token", json=login, timeout=120).json()["access_token"]

    def get(path, token=token):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return requests.get(f"{airflow.url}/bdarma/{path}", headers=headers, timeout=120)

    assert "There is no overview yet" in get("overview.html").text
    assert "There is no workbook yet" in get("overview.xlsx").text
    assert "There is no backtest yet" in get("backtest.html").text
    report = report_page(MARKET).removeprefix("pages/")
    for lake in ("lake", s3_bucket):
        files = fill(tmp_path / "bdarma.yaml", lake)
        for page in ("overview.html", "overview.xlsx", "backtest.html", report):
            assert get(page).content == files.read(f"pages/{page}")
            assert {get(page, other).status_code for other in (None, "forged")} <= {401, 403}
        files.write("pages/reports/notes.txt", b"private")
        for path in ("reports/notes.txt", "reports/..%2Foverview.xlsx", "tables/periods", "docs"):
            assert (get(path).status_code, get(path).headers["content-type"]) == (404, "text/html; charset=utf-8")

    with chromium() as browser:
        page = browser.new_context().new_page()
        page.goto(f"{airflow.url}/bdarma/{report}")
        page.fill("[name=username]", USER)
        page.fill("[name=password]", airflow.password)
        page.click("[type=submit]")
        page.wait_for_selector(f"text=The report in {s3_bucket}")
        page.goto(airflow.url)
        page.get_by_role("link", name="Fees").click()
        frame = drawn(page.wait_for_selector("iframe").content_frame())
        assert (frame.inner_text("h1"), frame.locator("#months svg").count()) == (MARKET, 1)
        # Airflow 3.2's frame allows no download.
        holder = frame if "allow-downloads" in page.get_attribute("iframe", "sandbox") else page.context.new_page()
        holder.goto(frame.url)
        with (page if holder is frame else holder).expect_download() as download:
            holder.click("#workbook")
        assert download.value.path().read_bytes() == files.read("pages/overview.xlsx")
        drawn(frame).click("#report")
        frame.wait_for_selector(f"text=The report in {s3_bucket}")
        frame.click("#back")
        assert drawn(frame).inner_text("h1") == MARKET
