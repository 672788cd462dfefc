import numpy as np
import pytest

from tests.reading.samples import AMOUNTS, BOOKINGS, SAVERS, advised, frame, notes, warnings

TOTAL, SECOND = np.sum(AMOUNTS), 200.5


def second_row(name, usual, odd):
    table = frame(BOOKINGS)
    return table.assign(**{name: [odd if row == 1 else usual for row in table.index]})


def stood(allocations, day="2024-01-14"):
    return allocations.changes.until(np.datetime64(day)).amounts.sum()


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize(
    ("name", "usual", "odd"),
    [
        ("status", "confirmed", "cancelled"),
        ("Booking Status", "Not_Canceled", "Canceled"),
        ("state", "paid", "VOID"),
        ("is_cancelled", 0, 1),
        ("Op", "I", "D"),
        ("_fivetran_deleted", False, True),
    ],
)
def test_a_status_or_a_flag_cancels_its_row_and_says_so(read, save, name, usual, odd):
    content = save(second_row(name, usual, odd))
    assert stood(read(content)) == TOTAL - SECOND
    message = warnings(read(content))
    assert repr(name) in message
    counted = read(content, **advised(message, "--ignore-columns"))
    assert (stood(counted), warnings(counted)) == (TOTAL, "")


@pytest.mark.parametrize("name", ["cancelled_on", "Cancellation date", "voidedAt", "_sdc_deleted_at"])
@pytest.mark.parametrize("blank", ["", "NULL", "9999-12-31", "1970-01-01"])
def test_a_cancellation_falls_on_its_own_day_and_the_shares_stay_as_booked(read, name, blank):
    allocations = read(second_row(name, blank, "2024-01-14 09:30:00").to_csv(index=False))
    assert (stood(allocations, "2024-01-12"), stood(allocations)) == (1230.5, TOTAL - SECOND)
    assert (allocations.amounts.sum(), warnings(allocations)) == (TOTAL, "")


def test_a_run_does_not_see_a_later_cancellation(read):
    content = second_row("cancelled_on", "", "2024-01-14").to_csv(index=False)
    assert read(content, as_of="2024-01-13").changes.amounts.sum() == 1270.75


def test_a_cancellation_date_that_is_no_date_or_a_deadline_is_refused(refusal):
    assert "row 3: column 'cancelled_on' holds 'soon'" in refusal(
        second_row("cancelled_on", "", "soon").to_csv(index=False)
    )
    deadlines = frame(BOOKINGS).sample(300, replace=True, random_state=0).assign(cancel_date="2024-01-14")
    assert "may be a deadline" in refusal(deadlines.to_csv(index=False))


def test_a_filter_that_drops_dated_cancellations_is_warned_of(read):
    table = second_row("status", "ok", "cancelled").assign(cancelled_on=["", "2024-01-13", *[""] * 4])
    allocations = read(table.to_csv(index=False), where={"status": "ok"})
    assert allocations.amounts.sum() == stood(allocations) == TOTAL - SECOND
    assert notes(allocations)["filtered_cancellations"].warning


@pytest.mark.parametrize("ids", [["A1", "A2", "A3", "A4", "A5", "A6", "A2"], None])
def test_a_status_and_a_negative_row_cancel_once(read, ids):
    table = second_row("status", "ok", "cancelled")
    table.loc[6] = ["2024-01-14", "2024-02-10", -SECOND, "cancelled"]
    assert stood(read((table.assign(order_id=ids) if ids else table).to_csv(index=False))) == TOTAL - SECOND


@pytest.mark.parametrize("kind", ["Credit note", "REFUND", "Gutschrift"])
def test_credit_notes_are_subtracted_and_a_filter_that_drops_them_is_warned_of(read, kind):
    content = second_row("Document type", "Invoice", kind).to_csv(index=False)
    assert stood(read(content)) == TOTAL - 2 * SECOND
    stated = read(content, **advised(warnings(read(content)), "--credits"))
    assert (stood(stated), warnings(stated)) == (TOTAL - 2 * SECOND, "")
    assert "still counts" in warnings(read(content, where={"Document type": "Invoice"}))


def test_credits_of_another_name_are_stated(read, refusal):
    content = second_row("type", "RE", "GS").to_csv(index=False)
    assert "--credits" in warnings(read(content))
    assert stood(read(content, credits={"type": "gs"})) == TOTAL - 2 * SECOND
    assert "'kind' to tell credits by" in refusal(content, credits={"kind": "GS"})


def test_a_flag_can_mark_a_credit(read):
    assert stood(read(second_row("is_refund", False, True).to_csv(index=False))) == TOTAL - 2 * SECOND


def test_a_status_that_contradicts_a_cancellation_is_warned_of(read):
    content = second_row("cancelled_on", "", "2024-01-13").assign(status="Confirmed").to_csv(index=False)
    assert "yet the row is cancelled" in warnings(read(content))
