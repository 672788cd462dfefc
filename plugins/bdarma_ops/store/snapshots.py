"""A market's allocations in the lake: immutable snapshots named by their content, and a pointer."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.data.allocations import NO_LEADS, Allocations, Leads, Note
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import fingerprint, parse_record, parse_table, record_bytes, table_bytes
from bdarma_ops.support.naming import safe_name

log = logging.getLogger(__name__)

RESET = "`bdarma run --reset-history` (the DAG's reset_history parameter) starts the history again from the source"


class Snapshots:
    def __init__(self, files: Files, market: str) -> None:
        self._files, self._market = files, market
        self._folder = f"allocations/{safe_name(market)}"
        self._pointer = f"{self._folder}/current.json"

    def name(self, key: str) -> str:
        return f"{self._folder}/{key}.parquet"

    def _leads_name(self, key: str) -> str:
        return f"leads/{safe_name(self._market)}/{key}.parquet"

    def _current(self) -> dict[str, str]:
        content = self._files.read(self._pointer)
        return {} if content is None else parse_record(content, self._files.uri(self._pointer))

    def current_key(self) -> str | None:
        return self._current().get("fingerprint")

    def currency(self) -> str | None:
        """The one that the source has shown. It labels the amounts, and so is no part of their fingerprint."""
        return self._current().get("currency")

    def _table(self, name: str) -> tuple[pd.DataFrame, dict[str, Any]]:
        if (content := self._files.read(name)) is None:
            raise DamagedFileError(f"{self._files.uri(name)} is missing.")
        return parse_table(content, self._files.uri(name))

    def _leads(self, key: str) -> Leads:
        table, _ = self._table(self._leads_name(key))
        booked_on = table["booked_on"].to_numpy().astype("datetime64[D]")
        return Leads(booked_on, table["lead"].to_numpy(), table["amount"].to_numpy())

    def read(self, key: str) -> Allocations:
        where = self._files.uri(self.name(key))
        table, about = self._table(self.name(key))
        days = table.iloc[:: len(about["buckets"])]
        allocations = Allocations(
            self._market,
            days["date"].to_numpy().astype("datetime64[D]"),
            tuple(about["buckets"]),
            table["amount"].to_numpy().reshape(len(days), -1),
            tuple(days["origin"]),
            about["unit"],
            about["edges"] and tuple(about["edges"]),
            leads=self._leads(key) if about.get("has_leads") else NO_LEADS,
        )
        if _key(allocations) != key:
            raise DamagedFileError(f"{where} is damaged (its content does not match its name).")
        return replace(allocations, changes=allocations.leads.as_changes())

    def save(self, allocations: Allocations) -> str:
        """Store a snapshot, unless it is there already, and return its fingerprint."""
        key = _key(allocations)
        if self._files.read(self.name(key)) is not None:
            try:
                self.read(key)
                return key
            except DamagedFileError as error:
                log.warning("%s The source still holds the same data, so it is written again.", error)
        days, buckets = allocations.amounts.shape
        table = pd.DataFrame(
            {
                "market": self._market,
                "date": np.repeat(allocations.dates.astype(object), buckets),
                "bucket": allocations.buckets * days,
                "amount": allocations.amounts.ravel(),
                "origin": np.repeat(allocations.origins, buckets),
            }
        )
        # The leads go first, since the snapshot's own file is what says that it is there.
        if leads := allocations.leads:
            by_lead = pd.DataFrame({"booked_on": leads.booked_on, "lead": leads.days, "amount": leads.amounts})
            self._files.write(self._leads_name(key), table_bytes(by_lead))
        about = {"buckets": allocations.buckets, "unit": allocations.unit, "edges": allocations.edges}
        self._files.write(self.name(key), table_bytes(table, **about, has_leads=bool(leads)))
        return key

    def remove(self, key: str) -> None:
        self._files.remove(self.name(key))
        self._files.remove(self._leads_name(key))

    def ingest(self, fresh: Allocations, reset: bool = False) -> Allocations:
        """Lay newly read days over the stored ones, and return the whole history."""
        with self._files.lock(f"ingest-{safe_name(self._market)}"):
            try:
                current = {} if reset else self._current()
                key, currency = current.get("fingerprint"), current.get("currency")
                is_whole = key in (None, _key(fresh))
                merged = fresh if is_whole else _merge(replace(self.read(str(key)), currency=currency), fresh)
            except DamagedFileError as error:
                raise DamagedFileError(f"{error} Restore it from a backup, or {RESET}.") from None
            pointer = {"market": self._market, "fingerprint": self.save(merged), "currency": merged.currency}
            if (pointer["fingerprint"], merged.currency) != (key, currency):
                self._files.write(self._pointer, record_bytes(pointer))
        return merged


def stored_markets(files: Files) -> list[str]:
    pointers = (f"allocations/{folder}/current.json" for folder in files.names("allocations"))
    return [parse_record(content, files.uri(name))["market"] for name in pointers if (content := files.read(name))]


def _key(allocations: Allocations) -> str:
    description = [allocations.buckets, allocations.unit, allocations.edges]
    arrays = [allocations.dates.astype("<i8"), _canonical(allocations.amounts)]
    if leads := allocations.leads:
        arrays += [leads.booked_on.astype("<i8"), leads.days.astype("<i4"), _canonical(leads.amounts)]
    return fingerprint(description, *arrays)


def _canonical(amounts: np.ndarray) -> np.ndarray:
    """NaN and zero each have more than one bit pattern."""
    return np.where(np.isnan(amounts), np.inf, amounts + 0.0).astype("<f8")


def _merge(stored: Allocations, fresh: Allocations) -> Allocations:
    changes = [f"{name!r} has appeared" for name in fresh.buckets if name not in stored.buckets]
    changes += [f"{name!r} has disappeared" for name in stored.buckets if name not in fresh.buckets]
    changes += [f"{stored.unit} have become {fresh.unit}"] * (stored.unit != fresh.unit)
    kept = ~np.isin(stored.dates, fresh.dates)
    if kept.any() and stored.currency and fresh.currency and stored.currency != fresh.currency:
        raise InputError(
            f"{fresh.origins[0]}: the amounts are in {fresh.currency}, but {kept.sum()} other days in the lake are "
            f"in {stored.currency}. Convert them, or {RESET}."
        )
    if changes and kept.any():
        raise InputError(
            f"{fresh.origins[0]}: the buckets differ from those of {kept.sum()} other days in the lake: "
            f"{', '.join(changes[:8])}. Correct the source, or {RESET}."
        )
    if changes:
        message = f"The source replaces the whole history, with other buckets: {', '.join(changes[:8])}."
        return replace(fresh, notes=(*fresh.notes, Note("buckets_changed", len(changes), message, warning=True)))
    # The stored order of the buckets stands, since the champion's coefficients follow it.
    amounts = fresh.amounts[:, [fresh.buckets.index(name) for name in stored.buckets]]
    before, after = stored.amounts[~kept], amounts[np.isin(fresh.dates, stored.dates)]
    corrected = stored.dates[~kept][~np.isclose(before, after, rtol=1e-12, atol=0, equal_nan=True).all(axis=1)]
    message = f"Corrections replace {len(corrected)} stored days: {', '.join(map(str, corrected[:5]))}."
    dates = np.concatenate([stored.dates[kept], fresh.dates])
    order = dates.argsort()
    origins = np.concatenate([np.array(stored.origins, dtype=object)[kept], np.array(fresh.origins, dtype=object)])
    return replace(
        stored,
        dates=dates[order],
        amounts=np.vstack([stored.amounts[kept], amounts])[order],
        origins=tuple(origins[order]),
        edges=fresh.edges if fresh.buckets == stored.buckets else stored.edges,
        leads=stored.leads.take(~np.isin(stored.leads.booked_on, fresh.dates)).joined(fresh.leads),
        currency=fresh.currency or (stored.currency if kept.any() else None),
        notes=fresh.notes + (Note("corrected_days", len(corrected), message),) * bool(len(corrected)),
    )
