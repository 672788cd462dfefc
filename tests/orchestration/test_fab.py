"""Who sees Fees under the FAB auth manager. It runs where apache-airflow-providers-fab is installed."""

import secrets
from importlib.metadata import packages_distributions

import pytest

from bdarma_ops.orchestration.local import LocalAirflow
from bdarma_ops.orchestration.services import Services, accepts_connections
from tests.report.browser import chromium

pytestmark = pytest.mark.skipif(
    "apache-airflow-providers-fab" not in packages_distributions()["airflow"],
    reason="the FAB provider is not installed",
)

PASSWORD = secrets.token_hex(12)


@pytest.fixture
def airflow(tmp_path, free_port):
    (tmp_path / "bdarma.yaml").write_text("source: {}")
    airflow = LocalAirflow(tmp_path / "bdarma.yaml", port := free_port())
    manager = "airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager"
    airflow.environment["AIRFLOW__CORE__AUTH_MANAGER"] = manager
    airflow.prepare()
    airflow.run("fab-db", "migrate")
    airflow.run("roles", "create", "Fees")
    airflow.run("roles", "add-perms", "Fees", "--action", "can_read", "--resource", "Plugins")
    for user, role in (("viewer", "Viewer"), ("outsider", "Fees")):
        about = "-f", user, "-l", user, "-e", f"{user}@example.com"
        airflow.run("users", "create", "-u", user, "-p", PASSWORD, "-r", role, *about)
    with Services(tmp_path / "logs") as services:
        services.start("api server", airflow.command("api-server"), airflow.environment)
        services.wait_until(lambda: accepts_connections(port), "the server")
        yield airflow


def logged_in(browser, address, user):
    page = browser.new_page()
    page.goto(address)
    page.fill("[name=username]", user)
    page.fill("[name=password]", PASSWORD)
    page.click("[type=submit]")
    return page


def test_the_pages_need_the_right_to_read_the_dag_and_the_menu_the_right_to_read_plugins(airflow):
    overview = f"{airflow.url}/bdarma/overview.html"
    with chromium() as browser:
        logged_in(browser, overview, "outsider").wait_for_selector("text=the right to read the DAG bdarma_daily")

        page = logged_in(browser, overview, "viewer")
        page.wait_for_selector("text=There is no overview yet")
        with page.expect_response(lambda response: "/api/v2/plugins" in response.url) as plugins:
            page.goto(airflow.url)
        assert plugins.value.status == 403

        airflow.run("users", "add-role", "-u", "viewer", "-r", "Fees")
        page = logged_in(browser, airflow.url, "viewer")
        page.get_by_role("link", name="Fees").click()
        page.wait_for_selector("iframe").content_frame().wait_for_selector("text=There is no overview yet")
