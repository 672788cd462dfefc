import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bdarma_ops.books.keys import mix
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading import deliveries
from bdarma_ops.reading.cells.table import Column
from bdarma_ops.reading.rows.ids import digests
from tests.books.lives import as_table, expected, life, standing
from tests.reading.samples import warnings

STAYS = list(life(4, 40, nights=5)[-1].values())
NIGHTS = as_table(STAYS, "absent").rename(columns={"recognized_on": "Stay date"})
_BY_STAY = NIGHTS.groupby("booking_id")
NIGHTS = NIGHTS.assign(Arrival=_BY_STAY["Stay date"].transform("min"), Departure=_BY_STAY["Stay date"].transform("max"))
HEADER = "booking_id,booked_on,recognized_on,amount"


def ids(tmp_path, *cells, name="booking_id"):
    path = tmp_path / "ids.csv"
    path.write_text(HEADER.replace("booking_id", name) + "".join(f"\n{cell},2024-01-01,2024-02-01,5" for cell in cells))
    lines = deliveries(Source(path=str(path)), None).markets["default"].exports[0].lines
    return lines.id[lines.row.argsort()].tolist()


def test_an_id_survives_a_spreadsheet_and_its_digest_never_changes(tmp_path):
    assert ids(tmp_path, "123", "00123", "123.0", " 123 ", "", "NULL") == [16852809109140274091] * 4 + [0, 0]
    assert mix(np.array([1]), np.array([2.5])).tolist() == [7787762595015498338]


def test_an_id_that_a_spreadsheet_rounded_is_refused(refusal):
    assert "rounded" in refusal(f"{HEADER}\n1.23457E+15,2024-01-01,2024-02-01,5\n")


def typed(tmp_path, cells):
    """The source of a Parquet file whose ids have the type of `cells`."""
    same = {"booked_on": "2024-01-01", "recognized_on": "2024-02-01", "amount": 5}
    columns = {name: [value] * len(cells) for name, value in same.items()}
    pq.write_table(pa.table({"booking_id": cells} | columns), tmp_path / "ids.parquet")
    return Source(path=str(tmp_path / "ids.parquet"))


LONG = [202501010000000001 + step for step in range(3)]
LONGER = [10**30 + step for step in range(3)]
UUIDS = [uuid.UUID(int=2**127 + 255 * 2**64 + 128 + step) for step in range(3)]


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        (LONG, pa.array(LONG)),
        (LONG, pa.array(map(Decimal, LONG), pa.decimal128(38, 0))),
        (LONG, pa.array(map(Decimal, LONG), pa.decimal128(38, 9))),
        (LONGER, pa.array(map(Decimal, LONGER), pa.decimal256(50, 2))),
        ([2**63 + 1, 2**63 + 2], pa.array([2**63 + 1, 2**63 + 2], pa.uint64())),
        ([1001, 1002], pa.array(map(Decimal, (1001, 1002)), pa.decimal128(10, 2))),
        ([2**53 - 2, 2**53 - 1, ""], pa.array([2.0**53 - 2, 2.0**53 - 1, None])),
        ([1001, 1002], pa.array([1001, 1002], pa.float32())),
        ([1001, 1002, 1003, 1003.1, 1003.2], pa.array([1001, 1002, 1003, 1003.1, 1003.2])),
        (UUIDS, pa.array([each.bytes for each in UUIDS], pa.uuid())),
        (UUIDS, pa.array([each.bytes for each in UUIDS], pa.binary(16))),
        (UUIDS, pa.array([each.bytes for each in UUIDS], pa.binary())),
        (["A-10000000000001", "A-10000000000002"], pa.array([b"A-10000000000001", b"A-10000000000002"])),
    ],
)
def test_a_typed_id_is_the_one_that_a_text_file_has(tmp_path, values, cells):
    lines = deliveries(typed(tmp_path, cells), None).markets["default"].exports[0].lines
    assert lines.id[lines.row.argsort()].tolist() == ids(tmp_path, *values)
    assert len(set(lines.id)) == len(values)


@pytest.mark.parametrize("values", [[Decimal(each).quantize(Decimal("0.01")) for each in LONG], UUIDS])
def test_a_querys_values_are_the_ids_that_a_text_file_has(tmp_path, values):
    assert digests(Column.from_values("id", values))[0].tolist() == ids(tmp_path, *(LONG if values != UUIDS else UUIDS))


@pytest.mark.parametrize(
    "cells", [pa.array([2.0**53, 5]), pa.array(map(float, LONG)), pa.array([2.0**24, 2.0**24 + 2], pa.float32())]
)
def test_an_id_that_a_float_may_have_rounded_is_refused(tmp_path, cells):
    with pytest.raises(InputError, match=r"row 1: .* rounded"):
        deliveries(typed(tmp_path, cells), None)


@pytest.mark.parametrize("first", [2**53, LONG[0]])
def test_a_long_number_in_a_workbook_is_no_id(refusal, tmp_path, first):
    table = pd.DataFrame({"booking_id": [float(first + 2 * step) for step in range(4)], "amount": 5})
    table.assign(booked_on="2024-01-01", recognized_on="2024-02-01").to_excel(tmp_path / "long.xlsx", index=False)
    assert "rounded" in refusal((tmp_path / "long.xlsx").read_bytes())


@pytest.mark.parametrize("name", ["customer_id", "room_no", "rate_code"])
def test_another_things_id_is_not_the_bookings(tmp_path, name):
    assert ids(tmp_path, "A100", "A200", name=name) == [0, 0]


def test_a_row_for_each_night_is_read_by_its_night_without_a_warning(read):
    allocations = read(NIGHTS.to_csv(index=False))
    assert standing(allocations) == expected(STAYS)
    assert not warnings(allocations)


def test_a_total_on_every_night_is_refused_and_can_be_shared_out(read, refusal):
    content = NIGHTS.assign(amount=NIGHTS.groupby("booking_id")["amount"].transform("sum")).to_csv(index=False)
    assert "all rows of a 'booking_id' have the same amount" in refusal(content)
    assert read(content, id_rows="totals").amounts.sum() == pytest.approx(NIGHTS["amount"].sum())


def test_a_repeated_id_is_warned_of_unless_its_versions_can_be_told(read):
    rows = ["A1,2024-01-01,2024-02-01,10", "A2,2024-01-01,2024-02-02,7", "A1,2024-01-01,2024-02-01,12"]
    assert "repeat a 'booking_id'" in warnings(read("\n".join([HEADER, *rows])))
    assert read("\n".join([HEADER, *rows]), id_rows="versions").changes.amounts.sum() == 19
    numbered = [f"{row},{version}" for row, version in zip(rows, (2, 1, 1), strict=True)]
    assert read("\n".join([f"{HEADER},revision", *numbered])).changes.amounts.sum() == 17


def test_a_contracts_instalments_are_not_its_versions(read):
    days = pd.to_datetime(["2024-01-01", "2024-01-11", "2024-01-21"])
    rows = [(f"C{number}", day + pd.Timedelta(days=number)) for number in range(12) for day in days]
    table = pd.DataFrame(rows, columns=["contract_id", "booked_on"])
    table = table.assign(
        recognized_on=table["booked_on"] + pd.Timedelta(days=5), amount=range(36), updated_at=table["booked_on"]
    )
    assert read(table.to_csv(index=False)).changes.amounts.sum() == sum(range(36))


def test_whole_exports_in_one_file_are_told_apart_by_their_day(read):
    evenings = life(5, 40)
    tables = [
        as_table(evenings[day].values(), "absent").assign(snapshot_date=f"2024-02-{day - 30:02d}")
        for day in (37, 38, 39)
    ]
    assert standing(read(pd.concat(tables).to_csv(index=False))) == expected(evenings[39].values())


def test_an_orders_lines_are_not_its_versions(read):
    rooms = as_table(STAYS, "absent").drop_duplicates("booking_id").assign(updated_at="2024-02-09 10:00:00")
    lines = pd.concat(
        [rooms.assign(item="room"), rooms[::3].assign(item="meal", amount=30, updated_at="2024-02-09 10:00:01")]
    )
    allocations = read(lines.to_csv(index=False))
    assert (allocations.changes.amounts.sum(), warnings(allocations)) == (pytest.approx(lines["amount"].sum()), "")
    assert "id_rows to parts" in warnings(read(lines.drop(columns="item").to_csv(index=False)))


def test_a_versions_number_settles_edits_of_one_day(read):
    rows = [
        f"A1,2024-01-01,2024-02-01,{amount},2024-01-0{day},{version}"
        for amount, day, version in ((30, 2, 3), (20, 2, 2), (10, 1, 1))
    ]
    assert read("\n".join([f"{HEADER},updated_at,version", *rows])).changes.amounts.sum() == 30


def test_an_id_keeps_the_digest_that_lakes_have_stored():
    written = {"00123": "123", "123.0": "123", "123.00": "123.00", "A-7": "A-7"}
    found, _ = digests(Column.from_values("id", list(written)))
    assert found.tolist() == pd.util.hash_array(pd.Series(written.values()).to_numpy(object), categorize=False).tolist()
