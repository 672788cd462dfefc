"""Fixtures that read input as a user gives it."""

import datetime

import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading import read_source


@pytest.fixture
def read_all(tmp_path):
    """Read text or bytes as fees.csv, or a dict of them by file name by a glob or a folder."""

    def read_all(content, as_of=None, name="fees.csv", pattern="*", **options):
        files = content if isinstance(content, dict) else {name: content}
        for file, data in files.items():
            (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / file).write_bytes(data.encode() if isinstance(data, str) else data)
        path = tmp_path / (pattern if isinstance(content, dict) else name)
        return read_source(Source(path=str(path), **options), as_of and datetime.date.fromisoformat(as_of))

    return read_all


@pytest.fixture
def read(read_all):
    """The allocations of input that has one market."""

    def read(content, **options):
        reading = read_all(content, **options)
        assert not reading.failures
        (allocations,) = reading.markets.values()
        return allocations

    return read


@pytest.fixture
def refusal(read_all):
    """The message with which input is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read_all(content, **options)
        return str(caught.value)

    return refusal
