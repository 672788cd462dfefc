import datetime as dt
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import fsspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdarma_ops.data.allocations import select_days
from bdarma_ops.data.source import Source
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.reading import read_frame
from bdarma_ops.store import formats, lease
from bdarma_ops.store.datasets import Datasets
from bdarma_ops.store.files import Files
from bdarma_ops.store.history import History
from bdarma_ops.store.tables import PublishedTable
from bdarma_ops.support.naming import safe_name
from tests.projects import small_fees

FEES = read_frame(small_fees(days=40)).markets["default"]
LAST_WEEK = select_days(FEES, np.arange(40) >= 33)


@pytest.fixture
def datasets(tmp_path):
    return Datasets(Files(str(tmp_path)), "default")


@pytest.fixture
def take(tmp_path, datasets):
    def take(days, reset=False):
        taken = History(Files(str(tmp_path)), "default", Source(), reset).take_days(days, None)
        return replace(datasets.read(taken.data), notes=taken.notes)

    return take


def test_ingesting_twice_changes_nothing(take, tmp_path):
    def stored():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "allocations").rglob("*.*")}

    take(FEES)
    before = stored()
    assert take(FEES).notes == take(LAST_WEEK).notes == ()
    assert stored() == before


def test_a_correction_replaces_its_day_and_the_old_data_stays_readable(take, datasets):
    take(FEES)
    old = datasets.current_key()
    day = select_days(FEES, np.arange(40) == 5)
    merged = take(replace(day, buckets=day.buckets[::-1], amounts=np.array([[3.0, 2, 1]])))
    assert [note.kind for note in merged.notes] == ["corrected_days"]
    np.testing.assert_array_equal(datasets.read(datasets.current_key()).amounts[4:6], [FEES.amounts[4], [1, 2, 3]])
    np.testing.assert_array_equal(datasets.read(old).amounts, FEES.amounts)


def test_a_currency_is_remembered_outside_the_fingerprint_and_cannot_change_midway(take, datasets):
    take(FEES)
    key = datasets.current_key()
    take(replace(FEES, currency="EUR"))
    take(LAST_WEEK)
    assert (datasets.current_key(), datasets.currency()) == (key, "EUR")
    with pytest.raises(InputError, match="in USD, but 33 other days in the lake are in EUR"):
        take(replace(LAST_WEEK, currency="USD"))


def test_a_bucket_that_appears_or_disappears_is_named(take):
    take(FEES)
    renamed = replace(LAST_WEEK, buckets=(*FEES.buckets[:2], "later"))
    with pytest.raises(InputError, match="'later' has appeared, 'lead_060_089' has disappeared"):
        take(renamed)
    assert len(take(renamed, reset=True).dates) == 7


def test_a_damaged_snapshot_is_named_and_rewritten_only_from_the_same_data(take, datasets, tmp_path, caplog):
    take(FEES)
    path = tmp_path / datasets.name(datasets.current_key())
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 0xFF
    path.write_bytes(content)
    with pytest.raises(DamagedFileError, match=f"{path.name} is damaged.*--reset-history"):
        take(LAST_WEEK)
    take(FEES)
    assert "written again" in caplog.text
    np.testing.assert_array_equal(datasets.read(datasets.current_key()).amounts, FEES.amounts)


def test_a_file_from_a_later_release_is_refused():
    with pytest.raises(InputError, match="format version 99"):
        formats.parse_record(b'{"format_version": 99}', "file")


@given(st.text(min_size=1), st.text(min_size=1))
def test_names_are_safe_and_do_not_collide(one, other):
    assert set(safe_name(one)) <= set("abcdefghijklmnopqrstuvwxyz0123456789-_")
    names = {one, other, one.upper(), safe_name(one), f"{one}/"}
    assert len(set(map(safe_name, names))) == len(names)


def test_a_reader_never_sees_part_of_a_publish(tmp_path):
    table, done = PublishedTable(Files(str(tmp_path)), "forecasts", "m"), threading.Event()

    def publish(number):
        table.publish(dt.date(2024, 1, 1) + dt.timedelta(number), pd.DataFrame({"number": np.full(20_000, number)}))

    def keep_reading():
        seen = set()
        while not done.is_set():
            numbers = pd.read_parquet(tmp_path / "tables/forecasts/latest")["number"]
            assert (len(numbers), numbers.nunique()) == (20_000, 1)
            seen.add(numbers[0])
        return seen

    publish(0)
    with ThreadPoolExecutor() as pool:
        reader = pool.submit(keep_reading)
        for number in range(1, 150):
            publish(number)
        done.set()
    assert len(reader.result()) > 1


def test_a_lock_on_an_object_store_excludes_others_and_outlives_no_holder(s3_bucket, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 3.0)
    files = Files(s3_bucket)
    files.write("count", b"0")
    fsspec.filesystem("s3").pipe_file("lake/locks/count.lease/7", b"left-by-a-killed-process")

    def add_one(pause):
        with files.lock("count"):
            count = int(files.read("count"))
            time.sleep(pause)
            files.write("count", str(count + 1).encode())

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(add_one, [4, 0.3, 0.3]))
    assert files.read("count") == b"3"
