"""The rules, under Great Expectations and applied directly, and the repairs that follow."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from bdarma_ops.data.allocations import select_days
from bdarma_ops.errors import InputError
from bdarma_ops.reading import read_frame
from bdarma_ops.shares.expectations import validate
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import repair_notes, to_series
from bdarma_ops.shares.rules import FailedChecksError, check, check_books, checklists, shares_failures
from bdarma_ops.shares.timeline import lay_out
from tests.projects import END, small_fees

CLEAN = read_frame(small_fees(days=100)).markets["default"]


def with_cell(day, bucket, value, allocations=CLEAN):
    amounts = allocations.amounts.copy()
    amounts[day, bucket] = value
    return replace(allocations, amounts=amounts)


def without(days):
    return select_days(CLEAN, ~np.isin(np.arange(100), days))


def test_sound_data_with_zeros_and_a_short_gap_passes_and_gets_data_docs():
    timeline = lay_out(with_cell(3, 2, 0, without([50, 51])), DataPolicy(), END + dt.timedelta(2))
    check(timeline, DataPolicy())
    validation = validate(checklists(timeline, DataPolicy()))
    assert validation.failures == []
    assert validation.results["shares"]["statistics"]["evaluated_expectations"] == 12
    assert b"lead_060_089" in b"".join(validation.data_docs.values())
    assert "index.html" in validation.data_docs


AS_SHARES = replace(CLEAN, unit="shares", amounts=CLEAN.amounts / CLEAN.amounts.sum(axis=1, keepdims=True))
REPEATED = replace(CLEAN, dates=np.where(np.arange(100) == 11, CLEAN.dates[10], CLEAN.dates))


@pytest.mark.parametrize(
    ("allocations", "policy", "lag", "message"),
    [
        (with_cell(10, 1, np.nan), {}, 0, "on 2024-04-02, bucket 'lead_030_059' is empty"),
        (with_cell(10, [1, 2], np.nan), {}, 0, "on 2024-04-02, the row is short of amounts"),
        (with_cell(10, 1, -5), {}, 0, "on 2024-04-02, bucket 'lead_030_059' is negative (-5)"),
        (with_cell(10, 1, 0.9, AS_SHARES), {}, 0, "on 2024-04-02, the shares sum to 1."),
        (with_cell(10, 2, 0), {"zeros": "reject"}, 0, "on 2024-04-02, bucket 'lead_060_089' has a share of zero"),
        (REPEATED, {}, 0, "on 2024-04-02, the day appears twice"),
        (without(range(50, 65)), {}, 0, "on 2024-05-12, a gap of 15 missing days begins"),
        (without([50]), {"gaps": "reject"}, 0, "on 2024-05-12, a gap of 1 missing days begins"),
        (CLEAN, {}, 3, "is 3 days stale as of 2024-07-03"),
    ],
)
def test_each_fault_is_named_alike_by_both_engines(allocations, policy, lag, message):
    policy = DataPolicy(**policy)
    timeline = lay_out(allocations, policy, END + dt.timedelta(lag))
    with pytest.raises(FailedChecksError) as direct:
        check(timeline, policy)
    assert message in str(direct.value)
    assert tuple(validate(checklists(timeline, policy)).failures) == direct.value.failures


@pytest.mark.parametrize(
    ("allocations", "lag", "code"),
    [(with_cell(10, 1, np.nan), 0, "empty_amount"), (without(range(50, 65)), 0, "gap"), (CLEAN, 3, "stale")],
)
def test_the_books_need_whole_and_fresh_amounts(allocations, lag, code):
    with pytest.raises(FailedChecksError) as caught:
        check_books(lay_out(allocations, DataPolicy(), END + dt.timedelta(lag)), DataPolicy())
    assert [failure.code for failure in caught.value.failures] == [code]


@pytest.mark.parametrize(
    ("allocations", "codes"),
    [
        (CLEAN, []),
        (with_cell(10, 2, 0), ["zero_share"]),
        (without(range(20, 100)), ["short_history"]),
        (replace(CLEAN, amounts=CLEAN.amounts[:, :1] * [1, 2, 3]), ["frozen_shares"]),
    ],
)
def test_sound_books_may_have_no_shares_to_model(allocations, codes):
    policy = DataPolicy(zeros="reject")
    timeline = lay_out(allocations, policy)
    check_books(timeline, policy)
    assert [failure.code for failure in shares_failures(timeline, policy)] == codes


def test_one_empty_cell_is_reported_once():
    with pytest.raises(InputError) as caught:
        check(lay_out(with_cell(10, 1, np.nan), DataPolicy()), DataPolicy())
    assert len(str(caught.value).splitlines()) == 1


def test_an_excluded_period_is_no_gap_and_is_not_observed():
    policy = DataPolicy(exclude=[{"start": "2024-05-10", "end": "2024-05-31"}])
    timeline = lay_out(without(range(50, 65)), policy)
    check(timeline, policy)
    assert np.flatnonzero(~to_series(timeline, policy).observed).tolist() == list(range(48, 70))
    assert {note.kind: note.count for note in repair_notes(timeline, policy)} == {"excluded_days": 22}


@pytest.mark.parametrize(("zeros", "raised"), [("replace", 0.00065), ("censor", 0.001)])
def test_zeros_are_raised_multiplicatively_and_counted(zeros, raised):
    policy = DataPolicy(zeros=zeros, detection_limit=0.001)
    timeline = lay_out(with_cell(slice(1, 61), 2, 0), policy)
    series = to_series(timeline, policy)
    np.testing.assert_allclose(series.shares[5], [*series.actual[5, :2] * (1 - raised), raised])
    assert series.censored.sum() == 60 * (zeros == "censor")
    assert {n.kind: n.count for n in repair_notes(timeline, policy)} == {"zero_cells": 60, "mostly_empty_buckets": 1}


def test_a_repair_depends_on_no_later_day():
    zeros = with_cell([5, 40, 59], 2, 0)
    before, after = (
        to_series(lay_out(each, DataPolicy()), DataPolicy())
        for each in (zeros, with_cell(slice(60, 100), 2, 0.01, zeros))
    )
    assert before.prefix_keys()[:60] == after.prefix_keys()[:60]
    assert before.prefix_keys()[60] != after.prefix_keys()[60]


def test_scattered_early_days_are_left_out_with_a_warning():
    timeline = lay_out(without([*range(1, 20), *range(21, 40)]), DataPolicy())
    assert timeline.dates[0] == CLEAN.dates[40]
    assert [(note.kind, note.count, note.warning) for note in timeline.notes] == [("sparse_start", 2, True)]


def test_monthly_data_is_refused():
    fees = small_fees(days=1000)
    with pytest.raises(InputError, match="typically 31 days apart"):
        lay_out(read_frame(fees[[day.day == 1 for day in fees["date"]]]).markets["default"], DataPolicy())
