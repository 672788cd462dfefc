"""The lock on the local S3 server, with the faults of real stores raised in the client's own exceptions."""

import time

import fsspec
import pytest
from botocore.exceptions import ClientError, EndpointConnectionError
from s3fs.errors import translate_boto_error

from bdarma_ops.errors import BdarmaError
from bdarma_ops.store import lease
from bdarma_ops.store.files import Files


class Flaky:
    """A file system whose writes raise `faults`, one each, and all of them while it is `down`."""

    def __init__(self, *faults):
        self._fs, self.faults, self.down = fsspec.filesystem("s3", use_listings_cache=False), list(faults), False

    def pipe_file(self, *arguments, **options):
        if self.down:
            raise EndpointConnectionError(endpoint_url="the store")
        if self.faults:
            raise self.faults.pop()
        return self._fs.pipe_file(*arguments, **options)

    def __getattr__(self, name):
        return getattr(self._fs, name)


def refusal(status, code):
    return translate_boto_error(
        ClientError({"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}, "")
    )


def test_a_holder_rides_out_contention_and_a_short_outage_and_stops_after_a_long_one(s3_bucket, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 3.0)
    first, second = Files(s3_bucket), Files(s3_bucket)
    first._fs = flaky = Flaky(refusal(409, "ConditionalRequestConflict"), refusal(412, "PreconditionFailed"))
    with pytest.raises(BdarmaError, match="could not be renewed"), first.lock("market"):
        flaky.faults.append(EndpointConnectionError(endpoint_url="the store"))
        time.sleep(2.5)
        first.write("file", b"first")
        flaky.down = True
        (held := second.lock("market")).__enter__()
        flaky.down = False
        second.write("file", b"second")
        first.write("file", b"too late")
    assert second.read("file") == b"second"
    assert second.read("locks/market.lease/2") not in (None, lease.RELEASED)
    held.__exit__(None, None, None)


def test_a_takeover_that_failed_hangs_no_later_waiter(s3_bucket, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1.5)
    first, second = Files(s3_bucket), Files(s3_bucket)
    second.write("locks/market.lease/4", b"left by a killed process")
    first._fs = Flaky(refusal(503, "SlowDown"))
    with pytest.raises(BdarmaError, match="Could not lock"), first.lock("market"):
        pass
    with second.lock("market"):
        assert second.names("locks/market.lease") == ["5"]
