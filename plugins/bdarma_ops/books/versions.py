"""What the rows of one id are to each other within an export: parts, versions, or copies of one total."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bdarma_ops.books.export import NEVER, UNDATED, Lines
from bdarma_ops.books.keys import among, mix
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

_ENOUGH_IDS, _ENOUGH_STAYS = 10, 30
# A smaller stamp is a version's number.
MOST_VERSIONS = 10**6


def settle_ids(
    lines: Lines, parts: np.ndarray, source: Source, column: str, has_stays: bool, where: Callable[[int], str]
) -> tuple[Lines, list[Note]]:
    """Mark the versions that were replaced. Rows with different `parts` are not each other's.

    `column` is the id's, and `has_stays` says that rows name their stay.
    """
    ordered = np.sort(lines.id)
    shared = among(lines.id, ordered[1:][(ordered[1:] == ordered[:-1]) & (ordered[1:] != 0)])
    if not shared.any():
        return lines, []
    own, notes = _with_ledgers(lines.take(shared)), []
    rows = pd.DataFrame({"key": own.id, "stamp": own.stamp, "due": own.due})
    # A ledger's rows add up, so only a repeat of one of them can be its version.
    is_ledger = among(own.id, own.id[own.amount < 0])
    is_ledger |= _are_instalments(own) and source.id_rows != "versions"
    rows["key"] = np.where(is_ledger, own.keys(slice(None), "id", "booked"), own.id)
    if source.id_rows != "parts":
        rows["key"] = mix(rows["key"].to_numpy(), parts[own.row])
        if _has_stamps_by_row(rows):
            rows["key"] = mix(rows["key"].to_numpy(), own.due)
        order, is_unsure = rows["stamp"].to_numpy(), _are_made_together(rows)
        if source.id_rows == "versions" or _ties_are_versions(rows):
            by = ["key", "stamp"] if _is_one_row_each(rows, source) else ["key", "stamp", "due"]
            is_unsure |= bool(rows.duplicated(by).any())
            order = order * 1024 - rows.groupby(by).cumcount(ascending=False).to_numpy().clip(max=1023)
        own = _in_versions(own, rows["key"].to_numpy(), order)
        if (old := own.replaced != NEVER).any():
            message = (
                f"Counted only the last version of each {column!r}, which replaces {old.sum():,} rows, from "
                f"{where(own.row[old].min())}."
            )
            message += " If they are further fees, set id_rows to parts (--id-rows); if not, versions says so."
            notes.append(Note("versions", int(old.sum()), message, warning=is_unsure and source.id_rows == "auto"))
    counted = (own.replaced == NEVER) & (own.amount > 0) & ~own.hidden
    if source.id_rows == "totals":
        versions = pd.Series(own.amount).groupby([own.id, own.replaced, own.amount < 0])
        own = own.with_(amount=own.amount / versions.transform("size").to_numpy())
        notes.append(Note("shared_totals", len(own), f"Divided each {column!r}'s amount evenly among its rows."))
    elif source.id_rows == "auto":
        single = lines.amount[~shared & (lines.amount > 0)]
        notes += _doubts(
            own.take(counted & ~among(own.id, own.id[own.amount < 0])), parts, single, column, has_stays, where
        )
    return Lines.join([lines.take(~shared), own]), notes


def _with_ledgers(lines: Lines) -> Lines:
    """A booking that its own negative rows take back is not cancelled a second time by its status."""
    if not (lines.amount < 0).any():
        return lines
    net = pd.Series(np.where(lines.hidden, 0, lines.amount)).groupby(lines.id).transform("sum").to_numpy()
    is_undone = (np.abs(net) < 0.005) & among(lines.id, lines.id[(lines.amount < 0) & ~lines.hidden]) & ~lines.hidden
    return lines.with_(cancelled=np.where(is_undone, np.int32(NEVER), lines.cancelled))


def _are_made_together(rows: pd.DataFrame) -> bool:
    """Edits are seldom moments apart, as the lines of one order are."""
    stamps = rows[rows["stamp"] > MOST_VERSIONS].groupby("key")["stamp"]
    spans = stamps.max() - stamps.min()
    return bool((spans > 0).any() and spans[spans > 0].median() < 60)


def _are_instalments(lines: Lines) -> bool:
    """Whether ids come back on other booking days for other dates, as a contract's invoices do."""
    counts = pd.DataFrame({"booked": lines.booked, "due": lines.due}).groupby(lines.id).nunique()
    return len(counts) >= _ENOUGH_IDS and bool((counts.min(axis=1) > 1).mean() > 0.8)


def _has_stamps_by_row(rows: pd.DataFrame) -> bool:
    """Whether each night has a stamp of its own, so that the newest rows of a stay are only a part of it."""
    by_key = rows.groupby("key")
    rows = rows[by_key["stamp"].transform("min") < by_key["stamp"].transform("max")]
    if rows.empty:
        return False
    by_key = rows.groupby("key")
    newest = rows[rows["stamp"] == by_key["stamp"].transform("max")].groupby("key")["due"]
    dates, largest = by_key["due"].nunique(), rows.groupby(["key", "stamp"])["due"].nunique().groupby("key").max()
    is_run = (dates > 1) & (by_key["due"].max() - by_key["due"].min() + 1 == dates)
    is_part = (newest.size() < largest) & ((newest.min() > by_key["due"].min()) | (dates == by_key.size()))
    is_part |= (dates == by_key.size()) & (largest == 1) & (len(dates) >= _ENOUGH_IDS)
    return bool((is_run & is_part).mean() > 0.5)


def _ties_are_versions(rows: pd.DataFrame) -> bool:
    """Rows with one id, stamp and date are two edits in a day, unless bookings keep such rows through their edits."""
    has_tie = rows.assign(tie=rows.duplicated()).groupby(["key", "stamp"])["tie"].any().groupby("key")
    edited = has_tie.mean()[has_tie.size() > 1]
    return bool(len(edited)) and not (edited == 1).sum() > (edited > 0).sum() / 2


def _is_one_row_each(rows: pd.DataFrame, source: Source) -> bool:
    dates = rows.groupby(["key", "stamp"])["due"].agg(["min", "max", "nunique"])
    is_stay = (dates["nunique"] > 1) & (dates["max"] - dates["min"] + 1 == dates["nunique"])
    return (
        not rows["stamp"].any()
        if source.id_rows == "versions" and is_stay.mean() > 0.2
        else bool(is_stay.mean() <= 0.2)
    )


def _in_versions(lines: Lines, keys: np.ndarray, order: np.ndarray) -> Lines:
    """A last version that only cancels hands its day to the one before, whose amount it may no longer show."""
    rows = pd.DataFrame({"key": keys, "order": order, "edited": lines.edited, "cancelled": lines.cancelled})
    rows["stands"], rows["stamp"] = lines.cancelled == NEVER, lines.stamp
    columns = {"edited": "max", "cancelled": "min", "stands": "any", "stamp": "max"}
    versions = rows.groupby(["key", "order"]).agg(columns).reset_index()
    by_key = versions.groupby("key")
    is_last, last = by_key.cumcount(ascending=False) == 0, by_key.transform("last")
    kept = versions[versions["stands"] | (is_last & ~by_key["stands"].transform("any"))].copy()
    by_key = kept.groupby("key")
    kept["is_later"] = by_key.cumcount() > 0
    kept["replaced"] = by_key["edited"].shift(-1, fill_value=NEVER)
    ends = (kept["replaced"] == NEVER) & ~is_last[kept.index]
    kept["ends"] = last["cancelled"][kept.index].where(ends, NEVER)
    kept["last_stamp"] = last["stamp"][kept.index].where(ends, 0)
    found = rows[["key", "order"]].merge(kept, how="left", on=["key", "order"])
    lines, found = lines.take(found["replaced"].notna().to_numpy()), found.dropna(subset="replaced")
    replaced, ends = (found[name].to_numpy(np.int32) for name in ("replaced", "ends"))
    return lines.with_(
        replaced=replaced,
        is_later=found["is_later"].to_numpy(bool),
        cancelled=np.where(lines.cancelled == NEVER, np.maximum(ends, UNDATED), lines.cancelled),
        stamp=np.maximum(lines.stamp, found["last_stamp"].to_numpy(np.int64)),
    )


def _doubts(
    lines: Lines, parts: np.ndarray, single: np.ndarray, column: str, has_stays: bool, where: Callable[[int], str]
) -> list[Note]:
    """`single` are the amounts of the bookings that have one row."""
    rows = pd.DataFrame({"id": lines.id, "due": lines.due, "amount": lines.amount, "row": lines.row})
    remedy = "If each row is a part of its booking, set id_rows to parts (--id-rows)"
    stays = rows.groupby("id").agg(
        rows=("due", "nunique"), low=("amount", "min"), high=("amount", "max"), row=("row", "min")
    )
    stays = stays[stays["rows"] > 1]
    if len(stays) >= _ENOUGH_STAYS and (stays["low"] == stays["high"]).mean() > 0.98:
        sizes, amounts = np.log(np.r_[stays["rows"], np.ones(len(single))]), np.log(np.r_[stays["low"], single])
        slope = np.polyfit(sizes, amounts, 1)[0] if np.ptp(sizes) else 0
        message = (
            f"{where(stays['row'].min())}: all rows of a {column!r} have the same amount ({len(stays):,} such "
            f"bookings), which may be its total. If it is, set id_rows to totals. {remedy}."
        )
        # A total grows with the nights, and a total that was divided among them shrinks.
        if slope > 0.5 or (slope > -0.5 and has_stays):
            raise InputError(message)
        if slope > -0.5:
            return [Note("repeated_totals", len(stays), message, warning=True)]
    if (again := rows.assign(part=parts[lines.row]).duplicated(["id", "due", "part"])).any():
        message = (
            f"{where(rows['row'][again].min())}: {again.sum():,} rows repeat a {column!r} and its date, and all were "
            f"counted. {remedy}. If they are versions of it, export updated_at, or set id_rows to versions."
        )
        return [Note("repeated_ids", int(again.sum()), message, warning=True)]
    return []
