import io
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.reading import read_source
from tests.reading.samples import LONG, assert_is_sample


@pytest.fixture
def url(tmp_path):
    with closing(sqlite3.connect(tmp_path / "fees.db")) as connection:
        pd.read_csv(io.StringIO(LONG)).to_sql("fees", connection, index=False)
    return f"sqlite:///{tmp_path}/fees.db"


def test_a_query_is_sent_as_written(url):
    query = "select * from fees where bucket like '%-%' and date <> ':never'"
    allocations = read_source(Source(query=query, url=url)).markets["default"]
    assert_is_sample(allocations)
    assert allocations.origins[0] == "query, row 1"


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("select * from absent", "no such table"),
        ("select * from fees where amount < 0", "no rows"),
        ("delete from fees", "does not return rows"),
    ],
)
def test_a_bad_query_is_an_input_error_and_changes_nothing(url, query, message):
    with pytest.raises(InputError, match=message):
        read_source(Source(query=query, url=url))
    assert_is_sample(read_source(Source(query="select * from fees", url=url)).markets["default"])


def test_a_missing_sqlite_file_is_not_created(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_source(Source(query="select 1", url=f"sqlite:///{tmp_path}/typo.db"))
    assert not list(tmp_path.iterdir())


def test_a_database_that_is_down_can_be_retried(tmp_path):
    pytest.importorskip("psycopg2")
    with pytest.raises(BdarmaError, match="Cannot connect") as caught:
        read_source(Source(query="select 1", url=f"postgresql://ana:s3cret@/fees?host={tmp_path}"))
    assert not isinstance(caught.value, InputError)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize("bad", ["ana:s3cret", "nosuchdb://ana:s3cret@db/fees", "nosuchdb://ana:x@s3cret@db/fees"])
def test_a_bad_url_is_refused_without_its_credentials(bad):
    source = Source(query="select 1", url=bad)
    with pytest.raises(InputError) as caught:
        read_source(source)
    assert "s3cret" not in f"{caught.value} {source!r}"
