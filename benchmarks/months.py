"""The monthly figure on seven real sets, against what was really recognised and beside pickup.

python -m benchmarks.months DATA [--sets hotel_city hotel_resort] [--picture docs/money.png]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from bdarma_ops.monthly.groups.rollup import Member, roll_up
from bdarma_ops.monthly.outlook import Outlook
from bdarma_ops.monthly.settings import Rollup
from bdarma_ops.report.canvas import BLUE, INK, ORANGE, PALE_BLUE, date_axis, panels, png
from benchmarks.measuring import OUT, show
from benchmarks.real_sets import SETS, as_it_stood, outlooks_of, read_set, recognised

MONTHS = 6
GROUPS = {"The two hotels": ["hotel_city", "hotel_resort"], "Awara and the museum": ["awara_inns", "fukui_museum"]}


def beside_actuals(table: pd.DataFrame, rows: list[pd.DataFrame], day: pd.Timestamp) -> pd.DataFrame:
    """The actual months and pickup are worked out here, from the files of the markets that `table` sums.

    Months that the files do not reach, to within a day, are left out.
    """
    months = pd.period_range(day + pd.offsets.MonthBegin(), periods=MONTHS, freq="M")
    months = months[months.end_time - pd.Timedelta(days=2) <= min(each.iloc[:, 0].max() for each in rows)]

    def stood(on: pd.Timestamp, wanted: pd.PeriodIndex) -> np.ndarray:
        daily = pd.concat([recognised(as_it_stood(each, on)) for each in rows])
        return daily.groupby(daily.index.to_period("M")).sum().reindex(wanted, fill_value=0).to_numpy()

    came = stood(day, months - 12) - stood(day - pd.offsets.MonthEnd(12), months - 12)
    table = table.set_index("month").loc[months.to_timestamp().date].reset_index()
    return table.assign(actual=stood(pd.Timestamp.max, months), pickup=stood(day, months) + came)


def scores(rows: pd.DataFrame) -> pd.Series:
    total = rows["actual"].sum()
    error, pickup = ((rows[name] - rows["actual"]).abs().sum() / total for name in ("mean", "pickup"))
    return pd.Series(
        {
            "months": len(rows),
            "error": error,
            "pickup": pickup,
            "ratio": error / pickup,
            "bias": rows["mean"].sum() / total - 1,
            "held": rows["actual"].between(rows["q05"], rows["q95"]).mean(),
            "half width": (rows["q95"] - rows["q05"]).sum() / 2 / total,
        }
    )


def summed(outlooks: list[Outlook]) -> pd.DataFrame:
    members = [Member(str(index), outlook) for index, outlook in enumerate(outlooks)]
    return roll_up(members, Rollup(), outlooks[0].as_of, 1).table if outlooks[1:] else outlooks[0].table()


def picture(tables: dict[str, pd.DataFrame]) -> bytes:
    """The errors, and then each set with those of its forecasts that do not overlap."""
    figure, (first, *axes) = panels(dict(enumerate(["Error over pickup's", *tables])), 4, 2.3, top=0.4)
    ratios = [scores(table)["ratio"] for table in tables.values()]
    first.bar_label(
        first.barh(range(len(tables)), ratios, 0.8, color=PALE_BLUE), list(tables), label_type="center", size=8
    )
    first.axvline(1, color=ORANGE, linewidth=1.5)
    first.set(yticks=[], ylim=(len(tables) - 0.4, -0.6))
    for panel, table in zip(axes, tables.values(), strict=True):
        table, last = table.astype({"month": "datetime64[s]"}), pd.Timestamp.min
        actual = table.groupby("month")["actual"].first()
        entries = {"Actual": panel.plot(actual.index, actual, "o", color=INK, markersize=2.8, zorder=4)[0]}
        for _, rows in table.groupby("as_of_date"):
            if rows["month"].min() >= last:
                months, last = rows["month"], rows["month"].max()
                entries["Forecast, 1 to 6 months ahead"] = panel.plot(months, rows["mean"], color=BLUE, zorder=3)[0]
                entries["90% interval"] = panel.fill_between(months, rows["q05"], rows["q95"], color=PALE_BLUE, lw=0)
                entries["Pickup"] = panel.plot(months, rows["pickup"], color=ORANGE, linewidth=1)[0]
        first_day, last_day = np.array([actual.index[0], last], "datetime64[D]")
        date_axis([panel], first_day - 15, last_day + 15, 3)
        panel.set_ylim(0)
        panel.yaxis.set_major_formatter(lambda amount, _: f"{amount / 1e6:,g}m" if amount else "0")
    figure.legend(entries.values(), entries, loc="upper right", ncols=len(entries), frameon=False, fontsize=9)
    return png(figure)


def main(given: argparse.Namespace) -> None:
    rows = {name: read_set(given.data, name) for name in given.sets}
    outlooks = {name: outlooks_of(name, own, edges="auto") for name, own in rows.items()}

    def table(names: list[str]) -> pd.DataFrame:
        cases = zip(SETS[names[0]].origins, *(outlooks[name] for name in names), strict=True)
        return pd.concat([beside_actuals(summed(own), [rows[name] for name in names], day) for day, *own in cases])

    tables = {SETS[name].title: table([name]) for name in rows}
    by_set = pd.DataFrame({title: scores(own) for title, own in tables.items()}).T
    overall = np.exp(np.log(by_set[["error", "pickup", "ratio", "half width"]]).mean())
    by_set.loc["All"] = {**overall, **by_set[["bias", "held"]].mean(), "months": by_set["months"].sum()}
    show(f"Months 1 to {MONTHS} ahead. All has geometric means, but plain ones of bias and held", by_set, 3)
    if groups := {title: scores(table(names)) for title, names in GROUPS.items() if set(names) <= set(rows)}:
        show("Rolled up", pd.DataFrame(groups).T, 3)
    OUT.mkdir(exist_ok=True)
    pd.concat(tables, names=["set"]).reset_index(0).to_csv(OUT / "months.csv", index=False)
    if given.picture:
        given.picture.write_bytes(picture(tables))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="The folder that holds each set as NAME.csv.gz.")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--picture", type=Path, help="Draw the forecasts in this PNG file.")
    main(parser.parse_args())
