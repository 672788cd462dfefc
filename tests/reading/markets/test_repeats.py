from tests.reading.samples import BOOKINGS, EDGES, LONG, WIDE, assert_is_sample, day, days, notes


def test_a_later_file_corrects_a_day_even_one_that_was_unreadable(read):
    allocations = read({"2.csv": WIDE.replace("40.25", "#REF!"), "10.csv": "Date,FAR,Near\n2024-01-13,0,40.25\n"})
    assert_is_sample(allocations)
    assert allocations.origins[1] == "10.csv, row 2"
    assert notes(allocations)["replaced_days"].count == 1


def test_a_correction_touches_only_its_own_market(read_all):
    header = "market,date,a,b\n"
    reading = read_all(
        {"1.csv": header + "x,2024-01-01,1,2\ny,2024-01-01,3,4\n", "2.csv": header + "x,2024-01-01,5,6\n"}
    )
    assert [market.amounts.tolist() for market in reading.markets.values()] == [[[5, 6]], [[3, 4]]]


def test_a_long_correction_that_lacks_a_bucket_is_warned_of(read):
    allocations = read({"1.csv": LONG, "2.csv": "date,bucket,amount\n2024-01-12,0-29,9\n"})
    assert allocations.amounts[0].tolist() == [9, 0]
    assert notes(allocations)["partial_correction"].warning


def test_files_that_replace_each_other_wholesale_are_warned_of(read):
    files = {f"{k}.csv": "date,a,b\n" + "".join(f"{day(n)},{k},1\n" for n in range(9)) for k in (5, 7)}
    assert notes(read(files))["replaced_days"].warning


def test_drops_settle_date_order_and_decimal_mark_together(read):
    allocations = read({"1.csv": "date;a;b\n12/01/2024;1.200;3\n", "2.csv": "date;a;b\n13/01/2024;1,5;3\n"})
    assert days(allocations) == ["2024-01-12", "2024-01-13"]
    assert allocations.amounts[:, 0].tolist() == [1200, 1.5]


def test_a_bucket_that_changes_between_drops_is_named(read, refusal):
    files = {"1.csv": WIDE, "2.csv": "date,near,distant\n2024-01-15,1,2\n"}
    assert "2.csv adds 'distant' and lacks 'far'" in refusal(files)
    assert_is_sample(read(files, as_of="2024-01-14"))
    listed = read(files, buckets=["near", "far", "distant"], empty_cells="zero")
    assert listed.amounts[-1].tolist() == [1, 0, 2]


def test_drops_of_different_shapes_are_refused(refusal):
    assert "2.csv is long input" in refusal({"1.csv": WIDE, "2.csv": LONG})


def test_a_drop_without_rows_and_a_lock_file_are_passed_over(read):
    assert_is_sample(read({"1.csv": WIDE, "2.csv": "date,near,far\n", "~$1.csv": b"\0", ".3.csv.part": "da"}))


def test_bookings_that_are_exported_again_count_once(read):
    assert_is_sample(read({"1.csv": BOOKINGS.replace("200.5", "999"), "2.csv": BOOKINGS}, edges=EDGES))


def test_different_bookings_for_the_same_day_are_asked_about(read, refusal):
    files = {"1.csv": BOOKINGS, "2.csv": "booked_on,recognized_on,amount\n2024-01-13,2024-01-21,5\n"}
    assert "lacks some of 2024-01-13, so what it covers cannot be told" in refusal(files)
    assert read(files, overlaps="add").amounts[1, 0] == 45.25
    assert read(files, overlaps="replace").amounts[1, 0] == 5


def test_overlapping_days_can_add_up(read):
    assert read({"1.csv": WIDE, "2.csv": WIDE}, overlaps="add").amounts[0].tolist() == [2401, 60]
