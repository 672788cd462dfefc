"""No server outlives the program that started it."""

import signal
import subprocess
import sys

import psutil
import pytest

from bdarma_ops.orchestration.services import accepts_connections
from tests.projects import wait_for

STARTER = """
import os, pathlib, sys
from bdarma_ops.orchestration.services import Services

with Services(pathlib.Path(sys.argv[1])) as services:
    services.start("server", [sys.executable, "-m", "http.server", "-b", "127.0.0.1", sys.argv[2]], os.environ)
    services.wait_until(lambda: False, "the end")
"""


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGKILL])
def test_the_servers_stop_however_their_starter_ends(tmp_path, free_port, ending):
    port = free_port()
    starter = psutil.Popen([sys.executable, "-c", STARTER, tmp_path, str(port)], stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: accepts_connections(port), seconds=60)
        started = starter.children()
    finally:
        starter.send_signal(ending)
    starter.wait(60)
    wait_for(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in started), 30)
    assert not accepts_connections(port)
