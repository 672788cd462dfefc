import fsspec
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.reading import read_source
from bdarma_ops.reading.cells import limits
from tests.reading.samples import (
    BOOKINGS,
    EDGES,
    LONG,
    WIDE,
    advised,
    as_csv,
    as_parquet,
    assert_holds,
    assert_is_sample,
    fees,
    frame,
    warnings,
)

FEES = fees()
MARKERS = {"_SUCCESS": "", "_started_4": "", "_committed_4": '{"added": []}', ".part-0.crc": b"\0", "_metadata": "x"}


@pytest.mark.parametrize("save", [as_csv, as_parquet])
@pytest.mark.parametrize("pattern", ["", "*", "*/*", "**/*", "market=*/p*"])
def test_a_partition_key_is_a_column(read_all, save, pattern):
    other = FEES.assign(far=FEES["mid"])
    files = {"market=S%C3%A3o Paulo/part-0": save(FEES), "market=007/part-0": save(other), **MARKERS}
    markets = read_all(files, pattern=pattern).markets
    assert_holds(markets["São Paulo"], FEES)
    assert_holds(markets["007"], other)


@pytest.mark.parametrize("save", [as_csv, as_parquet])
@pytest.mark.parametrize("folder", ["date=%Y-%m-%d", "dt=%Y%m%d", "year=%Y/month=%m/day=%d", "v=2/ds=%Y-%m-%d"])
def test_the_date_may_be_only_in_the_path(read, save, folder):
    files = {f"{day:{folder}}/0.data": save(rows.drop(columns="date")) for day, rows in FEES.groupby("date")}
    assert_holds(read(files, pattern=""), FEES)


@pytest.mark.parametrize(
    ("sample", "keys"), [(LONG, ["bucket"]), (LONG, ["date", "bucket"]), (BOOKINGS, ["recognized_on"])]
)
def test_a_data_set_that_arrow_wrote(tmp_path, sample, keys):
    frame(sample).to_parquet(tmp_path, partition_cols=keys)
    assert_is_sample(read_source(Source(path=str(tmp_path), edges=EDGES)).markets["default"])


@pytest.mark.parametrize("key", ["date", "loaded"])
def test_partitions_by_day_of_delivery_correct_each_other(read, key):
    text = WIDE.replace("date", "day")
    assert_is_sample(read({f"{key}=2024-02-01/part-0": text.replace("7,", "9,"), f"{key}=2024-02-02/part-0": text}))


def test_a_key_with_no_role_neither_replaces_nor_adds_in_silence(read, read_all, refusal):
    files = {"site=1/part-0.csv": as_csv(FEES), "site=2/part-0.csv": as_csv(FEES.assign(far=FEES["mid"]))}
    assert_holds(read_all(files, **advised(refusal(files), "--column market")).markets["1"], FEES)
    assert_holds(read(files, where={"site": 1}), FEES)


@pytest.mark.parametrize("pattern", ["", "*"])
@pytest.mark.parametrize("sample", [WIDE, LONG, BOOKINGS], ids=["wide", "long", "bookings"])
@pytest.mark.parametrize("name", ["part-0000{}.csv", "part-0000{}-tid-4-c000.csv", "part.{}.csv", "x-00000000000{}"])
def test_the_parts_of_a_job_add_up(read, pattern, sample, name):
    header, *rows = sample.splitlines(keepends=True)
    files = {name.format(part): header + "".join(rows[part::2]) for part in range(2)} | {name.format(2): ""}
    allocations = read(files | MARKERS, pattern=pattern, edges=EDGES)
    assert_is_sample(allocations)
    assert not warnings(allocations)


def test_one_cell_in_two_parts_adds_up_but_not_in_two_jobs(read, refusal):
    assert read({"part-00000.csv": LONG, "part-00001.csv": LONG}).amounts[0].tolist() == [2401, 60]
    assert "appears twice" in refusal({"part-00000-tid-1.csv": LONG, "part-00000-tid-2.csv": LONG.replace("7", "8")})


def test_bookings_that_two_jobs_both_wrote_are_warned_of(read):
    files = {"part-00000-tid-1.csv": BOOKINGS, "part-00000-tid-2.csv": BOOKINGS}
    assert not warnings(read(files, **advised(warnings(read(files)), "--overlaps")))


def test_drops_with_like_names_still_correct_each_other_as_parts_do_when_asked(read):
    old = WIDE.replace("40.25", "9")
    assert_is_sample(read({"part-1.csv": old, "part-2.csv": WIDE}))
    assert_is_sample(read({"part-00001.csv": old, "part-00002.csv": WIDE}, overlaps="replace"))


def test_a_later_job_corrects_an_earlier_one(read):
    header, *rows = LONG.splitlines(keepends=True)
    files = {f"2/part-0000{part}.csv": header + "".join(rows[part::2]) for part in range(2)}
    assert_is_sample(read(files | {"1/part-00000.csv": LONG.replace("40.25", "9")}, pattern="*/*"))


@pytest.mark.parametrize(
    ("name", "message"),
    [("_temporary/0/x", "its job failed"), ("_delta_log/0.json", "Delta table"), ("old/1.csv", "Use a glob")],
)
def test_a_folder_that_cannot_be_trusted_is_refused(refusal, name, message):
    assert message in refusal({"part-0.csv": WIDE, name: WIDE}, pattern="")


def test_a_remote_folder():
    memory = fsspec.filesystem("memory")
    memory.pipe({f"/fee-lake/market={name}/part-0": as_csv(FEES).encode() for name in "ab"})
    try:
        assert list(read_source(Source(path="memory://fee-lake/")).markets) == ["a", "b"]
    finally:
        memory.rm("/fee-lake", recursive=True)


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILES", 1), ("MAX_ROWS", 20), ("MAX_FILE_BYTES", 50)])
def test_the_limits_hold_for_a_folder(refusal, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in refusal({f"market={name}/part-0": as_csv(FEES) for name in "ab"}, pattern="")
