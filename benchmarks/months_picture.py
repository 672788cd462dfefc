"""The picture of the real sets' months."""

import numpy as np
import pandas as pd

from bdarma_ops.report.canvas import BLUE, INK, ORANGE, PALE_BLUE, date_axis, panels, png
from benchmarks.real_sets import scores

SHOWN_MONTHS = 48


def picture(tables: dict[str, pd.DataFrame]) -> bytes:
    """Each set's last years, with those of its forecasts that do not overlap."""
    figure, axes = panels(dict(enumerate(tables)), 3, 2.1, top=0.4)
    for panel, (name, table) in zip(axes, tables.items(), strict=True):
        panel.set_title(f"{name}: {scores(table)['ratio']:.2f}", loc="left", fontsize=10, color=INK)
        table = table[table["as_of"] > table["starts_on"].max() - pd.DateOffset(months=SHOWN_MONTHS)]
        actual, last = table.groupby("starts_on")["actual"].first(), pd.Timestamp.min
        entries = {"Actual": panel.plot(actual.index, actual, "o", color=INK, markersize=2.6, zorder=4)[0]}
        for _, rows in table.groupby("as_of"):
            if rows["starts_on"].min() >= last and len(rows) > 1:
                months, last = rows["starts_on"], rows["starts_on"].max()
                entries["Forecast, 1 to 6 months ahead"] = panel.plot(months, rows["mean"], color=BLUE, zorder=3)[0]
                entries["90% interval"] = panel.fill_between(months, rows["q05"], rows["q95"], color=PALE_BLUE, lw=0)
                entries["Pickup"] = panel.plot(months, rows["pickup"], color=ORANGE, linewidth=1)[0]
        first_day, last_day = np.array([actual.index[0], last], "datetime64[D]")
        date_axis([panel], first_day - 15, last_day + 15, 4)
        panel.set_ylim(0)
        panel.yaxis.set_major_formatter(_short)
    figure.text(0.01, 0.98, "Beside each name: the error over pickup's", fontsize=9, color=INK, va="center")
    figure.legend(entries.values(), entries, loc="upper right", ncols=len(entries), frameon=False, fontsize=9)
    return png(figure)


def _short(amount: float, _: int) -> str:
    size, unit = (1e6, "m") if amount >= 1e6 else (1e3, "k") if amount >= 1e3 else (1, "")
    return f"{amount / size:,g}{unit}"
