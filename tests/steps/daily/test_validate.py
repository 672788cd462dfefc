"""Checking ahead, in a second process, changes nothing but the time."""

import json
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.steps.daily.validate import checking_ahead, validate
from bdarma_ops.support.side_process import can_work_aside, forks_allowed
from tests.projects import BDARMA, small_fees, wait_for

with forks_allowed():
    pytestmark = pytest.mark.skipif(not can_work_aside(), reason="there is no second process on this machine")

AHEAD = """
import sys
from bdarma_ops.config import load_config
from bdarma_ops.errors import InputError
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.steps.daily.validate import checking_ahead, validate
from bdarma_ops.support.side_process import forks_allowed

config = load_config(sys.argv[1])
with forks_allowed(), checking_ahead(config) as expect:
    expect(refs := ingest(config, markets=["a", "absent", "bad", "c"]))
    for ref in refs:
        try:
            print(validate(config, ref).market)
        except InputError as error:
            print(str(error).splitlines()[0])
print("great_expectations" in sys.modules)
"""


@pytest.fixture
def markets(project):
    """Each has a number of days of its own, and one a negative amount."""
    fees = {"a": small_fees(150), "bad": small_fees(140), "c": small_fees(130)}
    fees["bad"].iloc[100, 2] = -4.0
    project.write_fees(pd.concat(table.assign(market=name) for name, table in fees.items()))
    return project


def test_each_market_gets_its_own_result_from_the_second_process(markets):
    first, absent, bad, last, imported = subprocess.check_output(
        [sys.executable, "-c", AHEAD, markets.path], text=True
    ).splitlines()
    assert (first, last, imported) == ("a", "c", "False")
    assert "no market 'absent'" in absent
    assert "bucket 'lead_030_059' is negative" in bad
    for name, days in {"a": 150, "bad": 140, "c": 130}.items():
        (path,) = markets.folder.glob(f"lake/runs/{name}/*/*/validation.json")
        assert json.loads(path.read_text())["suites"]["shares"]["results"][0]["result"]["element_count"] == days


def test_if_the_second_process_dies_the_first_does_the_checks(markets):
    others = set(psutil.Process().children())
    with forks_allowed(), checking_ahead(markets.config) as expect:
        (side,) = set(psutil.Process().children()) - others
        side.kill()
        expect(refs := ingest(markets.config, markets=["a", "bad"]))
        assert validate(markets.config, refs[0]) == refs[0]
        with pytest.raises(InputError, match="is negative"):
            validate(markets.config, refs[1])


def test_the_second_process_ends_when_the_command_is_killed(project):
    command = psutil.Popen([BDARMA, "run", "-c", project.path], stderr=subprocess.DEVNULL)
    side = wait_for(command.children)[0]
    command.kill()
    command.wait()
    assert wait_for(lambda: not side.is_running() or side.status() == psutil.STATUS_ZOMBIE)
