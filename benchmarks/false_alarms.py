"""Replay the real sets as daily exports, and count the ordinary days that are refused.

    python -m benchmarks.false_alarms DATA [--days 180] [--sets hotel_city ...]

DATA holds the sets and their sets.csv. Each is replayed from its first month of forecasts, in every way that suits it.
The rows' numbers serve as ids. A refused day is confirmed, so that the replay goes on. Every 30th day is also spoilt in
several ways, and the faults that get through are counted.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from bdarma_ops.books.export import Delivery
from bdarma_ops.books.log import Log
from bdarma_ops.books.merging import merge
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading import deliveries
from benchmarks.measuring import show

FAULTS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "cut to 93%": lambda rows: rows.head(int(0.93 * len(rows))),
    "a tenth lost": lambda rows: rows.sample(frac=0.9, random_state=0),
    "doubled": lambda rows: pd.concat([rows, rows]),
    "in cents": lambda rows: rows.assign(amount=100 * rows["amount"]),
}


def export(rows: pd.DataFrame, day: pd.Timestamp, feed: str, is_first: bool) -> pd.DataFrame:
    """What a feed would have sent that evening."""
    if feed == "snapshots":
        return rows[rows["snapshot_on"] <= day if is_first else rows["snapshot_on"] == day]
    rows = rows[rows["booked_on"] <= day]
    cancelled = rows.get("cancelled_on", pd.Series(pd.NaT, rows.index)).where(lambda days: days <= day)
    if feed == "whole, live rows, no ids":
        return rows[cancelled.isna()].drop(columns="cancelled_on", errors="ignore")
    rows = rows.assign(booking_id="B" + rows.index.astype(str), cancelled_on=cancelled)
    return rows if is_first or feed == "whole" else rows[(rows["booked_on"] == day) | (cancelled == day)]


def replay(name: str, rows: pd.DataFrame, feed: str, days: pd.DatetimeIndex, path: Path) -> Counter:
    spread = {"spread": "days"} if "ends_on" in rows else {}
    source = Source(path=str(path), covers="changes" if feed == "changed rows" else "auto", **spread)
    books, counts = {}, Counter({"exports": 0, "false alarms": 0})

    def markets(table: pd.DataFrame, day: pd.Timestamp) -> dict[str, Delivery]:
        table.to_parquet(path, index=False)
        return deliveries(source, day.date()).markets if len(table) else {}

    def is_refused(table: pd.DataFrame, day: pd.Timestamp) -> bool:
        try:
            for market, delivery in markets(table, day).items():
                merge(books.get(market, Log()), delivery, source, day.date())
        except InputError:
            return True
        return False

    for number, day in enumerate(days):
        table = export(rows, day, feed, is_first=not number)
        for fault, spoil in FAULTS.items() if number % 30 == 29 and feed.startswith("whole") else ():
            counts["faults"] += 1
            if not is_refused(spoil(table), day):
                counts["let through"] += 1
                print(f"Let through: {name}, {feed}, {day:%F}, {fault}", flush=True)
        for market, delivery in markets(table, day).items():
            counts["exports"] += market in books
            try:
                merged = merge(books.get(market, Log()), delivery, source, day.date())
            except InputError as error:
                counts["false alarms"] += 1
                print(f"Refused: {name}, {market}, {feed}, {day:%F}: {str(error).removeprefix(str(path))}", flush=True)
                confirmed = source.model_copy(update={"confirm_export": "real"})
                merged = merge(books.get(market, Log()), delivery, confirmed, day.date())
            entries = merged.books.load()
            books[market] = Log(merged.books.record, lambda entries=entries: entries)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description="Count the ordinary days of the real sets that are refused.")
    parser.add_argument("data", type=Path)
    parser.add_argument("--days", type=int, default=180)
    parser.add_argument("--sets", nargs="+")
    options = parser.parse_args()
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, first in pd.read_csv(options.data / "sets.csv")[["set", "first"]].itertuples(index=False):
            if options.sets and name not in options.sets:
                continue
            rows = pd.read_csv(options.data / f"{name}.csv.gz")
            rows = rows.astype(dict.fromkeys(rows.filter(like="_on"), "datetime64[ns]"))
            feeds = ["whole", "whole, live rows, no ids", "changed rows"][0 if "cancelled_on" in rows else 1 :]
            for feed in ["snapshots"] if "snapshot_on" in rows else feeds:
                days = pd.date_range(first, periods=options.days + 1)
                results[name, feed] = replay(name, rows, feed, days, Path(folder) / "export.parquet")
    table = pd.DataFrame(results).T.fillna(0).astype(int)
    show("By set and feed. An export is one market's, of one day", table)
    print(table.sum().to_string())


if __name__ == "__main__":
    main()
