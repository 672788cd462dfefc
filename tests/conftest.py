import getpass
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import hypothesis
import pytest

from benchmarks import measuring
from tests.projects import Project, wait_for

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
hypothesis.settings.load_profile("seeded")

pytest_plugins = ["tests.readers"]

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
SLOWEST_FOLDERS = {"orchestration", "docs", "steps", "cli"}


def pytest_collection_modifyitems(items):
    """The long files start first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.relative_to(Path(__file__).parent).parts[0] not in SLOWEST_FOLDERS)


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data sets are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def empty_mlflow(tmp_path_factory):
    """MLflow takes seconds to create its database, so projects start from a copy."""
    from bdarma_ops.config import Mlflow
    from bdarma_ops.tracking.client import Client

    path = tmp_path_factory.mktemp("mlflow") / "mlflow.db"
    Client(Mlflow(tracking_uri=f"sqlite:///{path}"))
    return path


@pytest.fixture
def project(tmp_path, empty_mlflow):
    return Project(tmp_path / "project", empty_mlflow)


@pytest.fixture
def free_port():
    return measuring.free_port


@pytest.fixture
def postgres():
    """A real server on a socket of its own. It runs as another user under root, so not in pytest's folder."""
    import pgserver

    server = pgserver.get_server(tempfile.mkdtemp(prefix="bdarma-postgres-"), cleanup_mode="delete")
    yield server
    server.cleanup()


@pytest.fixture
def mariadb(free_port, tmp_path):
    """A real server on loopback, with a database `fees`. Its user `tls` needs TLS, and `reader` cannot write."""
    if not shutil.which("mariadbd"):
        pytest.skip("MariaDB is not installed")
    from bdarma_ops.orchestration.services import accepts_connections

    port, key, certificate = free_port(), tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1"]
    subprocess.run(["openssl", *request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (tmp_path / "start.sql").write_text(
        "CREATE DATABASE fees;\n"
        "GRANT ALL ON fees.* TO 'plain'@'127.0.0.1' IDENTIFIED BY 'secret';\n"
        "GRANT SELECT ON fees.* TO 'reader'@'127.0.0.1' IDENTIFIED BY 'secret';\n"
        "GRANT ALL ON fees.* TO 'tls'@'127.0.0.1' IDENTIFIED BY 'secret' REQUIRE SSL;\n"
    )
    shared = ["--no-defaults", f"--datadir={tmp_path}/maria", f"--user={getpass.getuser()}", "--skip-name-resolve"]
    subprocess.run(["mariadb-install-db", *shared, "--skip-test-db"], check=True, capture_output=True)
    own = {"bind-address": "127.0.0.1", "port": port, "socket": "s", "ssl-key": key, "ssl-cert": certificate}
    options = [f"--{name}={value}" for name, value in (own | {"init-file": tmp_path / "start.sql"}).items()]
    server = subprocess.Popen(["mariadbd", *shared, *options], stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: accepts_connections(port), seconds=60)
        yield SimpleNamespace(port=port, url=f"mysql+pymysql://plain:secret@127.0.0.1:{port}/fees")
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def s3_bucket(free_port, monkeypatch):
    """The URI of a bucket on a local S3-compatible server."""
    import s3fs

    from bdarma_ops.orchestration.services import accepts_connections

    port = free_port()
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    endpoint = f"http://127.0.0.1:{port}"
    variables = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test"}
    for name, value in (variables | {"EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    s3fs.S3FileSystem.clear_instance_cache()
    try:
        wait_for(lambda: accepts_connections(port))
        urllib.request.urlopen(urllib.request.Request(f"{endpoint}/lake", method="PUT"))
        yield "s3://lake"
    finally:
        server.kill()
        server.wait()
