"""The lock on the local S3 server, with the faults of real stores raised in the client's own exceptions."""

import time

import fsspec
import pytest
from botocore.exceptions import ClientError, EndpointConnectionError
from s3fs.errors import translate_boto_error

from bdarma_ops.errors import BdarmaError, InputError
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


class Delayed(Flaky):
    """A file system on which `meanwhile` happens between sending the first change to a file and its arrival."""

    def __init__(self, meanwhile):
        super().__init__()
        self._waiting = [meanwhile]

    def pipe_file(self, path, *arguments, **options):
        if "locks/" in path:
            return super().pipe_file(path, *arguments, **options)
        return self._late(self._fs.pipe_file, path, *arguments, **options)

    def call_s3(self, *arguments, **options):
        return self._late(self._fs.call_s3, *arguments, **options)

    def _late(self, request, *arguments, **options):
        if self._waiting:
            self._waiting.pop()()
        return request(*arguments, **options)


def test_a_change_that_arrives_after_the_next_holders_is_refused(s3_bucket, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 2.0)
    first, second = Files(s3_bucket), Files(s3_bucket)

    def take_over():
        first._fs.down = True
        with second.lock("market"):
            second.write("latest/file", b"second")
        first._fs.down = False

    def write():
        first.write("latest/file", b"too late")

    for before, change in ((None, write), (b"before", write), (b"before", lambda: first.remove("latest"))):
        if before:
            second.write("latest/file", before)
        first._fs = Delayed(take_over)
        with pytest.raises(BdarmaError, match="could not be renewed"), first.lock("market"):
            change()
        assert second.read("latest/file") == b"second"


def test_a_holder_writes_over_a_late_change_and_removes_only_what_it_names(s3_bucket):
    holder, earlier = Files(s3_bucket), Files(s3_bucket)
    holder._fs = Delayed(lambda: earlier.write("day/file", b"late"))
    with holder.lock("market"):
        for name in ("day/file", "day/inner/file", "day/file2", "days"):
            holder.write(name, b"held")
        assert holder.read("day/file") == b"held"
        holder.remove("day/file")
        holder.remove("day/absent")
        assert holder.names("day") == ["file2", "inner"]
        holder.remove("day")
    assert (holder.names("day"), holder.read("days")) == ([], b"held")


def test_pages_are_stored_as_pages_and_a_store_that_ignores_conditions_is_refused(s3_bucket):
    files = Files(s3_bucket)
    files.write("pages/overview.html", b"<p>")
    assert fsspec.filesystem("s3").info("lake/pages/overview.html")["ContentType"] == "text/html; charset=utf-8"
    files.check()

    class Heedless(Flaky):
        def pipe_file(self, path, content, IfMatch=None, **options):
            return super().pipe_file(path, content, **options)

    files._fs = Heedless()
    with pytest.raises(InputError, match="ignores conditional writes"):
        files.check()
