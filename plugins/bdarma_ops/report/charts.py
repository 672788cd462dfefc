"""The report's pictures, as PNG bytes."""

import datetime as dt
import math
from calendar import day_abbr, month_abbr
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from bdarma_ops.model.definition.cadence import Dates, days_a_week
from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.families.dynamics import Levels
from bdarma_ops.report.canvas import BLUE, INK, MUTED, ORANGE, PALE_BLUE, date_axis, panels, png
from bdarma_ops.report.effects import Effect

LEGEND_INCHES = 0.35
HISTORY_PER_HORIZON, MIN_HISTORY = 2, 60
MAX_UNSMOOTHED_TARGETS = 100


def fan_chart(series: Series, forecast: pd.DataFrame) -> bytes:
    return png(fan_figure(series, forecast))


def fan_figure(series: Series, forecast: pd.DataFrame) -> Figure:
    """Each bucket's recent history and forecast, on its own scale.

    Over a long horizon the expected share is a weekly average, since its zigzag would hide the bands.
    """
    count = len(series.buckets)
    columns = 1 if count <= 3 else 2 if count <= 8 else 3
    figure, axes = panels(dict(enumerate(series.buckets)), columns, 1.9, LEGEND_INCHES)
    targets = np.unique(forecast["target_date"].to_numpy("datetime64[D]"))
    recent = slice(-max(MIN_HISTORY, HISTORY_PER_HORIZON * len(targets)), None)
    # A lone target date is drawn a day wide, or its bands would have no area.
    ahead = date2num(targets) + (np.array([-0.5, 0.5]) if len(targets) == 1 else 0)
    smooth = len(targets) > MAX_UNSMOOTHED_TARGETS and series.cadence != "weekly"
    week = days_a_week(series.cadence)
    for index, rows in forecast.sort_values("target_date").groupby("bucket_index"):
        panel = axes[index]
        mean, q05, q25, q75, q95 = (
            np.resize(rows[name].to_numpy(), len(ahead)) for name in ("mean", "q05", "q25", "q75", "q95")
        )
        if smooth:
            mean = pd.Series(mean).rolling(week, center=True).mean().to_numpy()
        actual = series.actual[recent, index]
        (history,) = panel.plot(date2num(series.dates[recent]), actual, ".-", color=MUTED, lw=0.4, ms=1.2, mew=0)
        outer = panel.fill_between(ahead, q05, q95, color=PALE_BLUE, alpha=0.7, linewidth=0)
        inner = panel.fill_between(ahead, q25, q75, color=BLUE, alpha=0.4, linewidth=0)
        (expected,) = panel.plot(ahead, mean, color=BLUE, linewidth=1.3)
        panel.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        panel.set_ylim(bottom=max(0, panel.get_ylim()[0]))
    date_axis(axes, series.dates[recent][0], targets[-1], most=12 // columns)
    name = "Expected, weekly average" if smooth else "Expected"
    _legend(figure, {"Actual": history, name: expected, "50% interval": inner, "90% interval": outer})
    return figure


def season_chart(buckets: tuple[str, ...], dates: Dates, effect: Effect) -> bytes:
    titles = dict(enumerate([*buckets, "Precision"][: effect.median.shape[1]]))
    figure, axes = panels(titles, _columns(len(titles)), 1.6)
    days, weekly = np.arange(len(dates)), len(dates) <= 7
    if weekly:
        ticks, names = days, [name[:2] for name in day_abbr[: len(days)]]
    else:
        ticks, names = np.array([0, 90, 181, 273]), month_abbr[1::3]
    for index, panel in enumerate(axes):
        colour = BLUE if index < len(buckets) else ORANGE
        low, high = effect.low[:, index], effect.high[:, index]
        panel.axhline(0, color=MUTED, linewidth=0.6)
        panel.fill_between(days, low, high, color=colour, alpha=0.2, linewidth=0)
        panel.plot(days, effect.median[:, index], "o-" if weekly else "-", color=colour, lw=1.3, markersize=3)
        panel.set_xticks(ticks, names)
        panel.yaxis.set_major_formatter(lambda change, _: f"{100 * round(change, 9):+g}%".replace("+0%", "0"))
    return png(figure)


def level_chart(series: Series, levels: Levels, known: Sequence[dt.date]) -> bytes:
    found = [shift.date.item() for shift in levels.shifts]
    columns = 1 if len(series.buckets) <= 2 else 2 if len(series.buckets) <= 8 else 3
    figure, axes = panels(dict(enumerate(series.buckets)), columns, 1.6, LEGEND_INCHES)
    weeks = pd.DataFrame(levels.adjusted, series.dates).resample("7D").mean()
    entries: dict[str, Artist] = {}
    for index, panel in enumerate(axes):
        (entries["Weekly average"],) = panel.plot(
            date2num(weeks.index) + 3, weeks[index], ".", color=MUTED, ms=3, mew=0
        )
        (entries["Level"],) = panel.plot(date2num(series.dates), levels.level[:, index], color=BLUE, linewidth=1.3)
        for name, dates, style in (("Shift found", found, ":"), ("Shift you named", known, "-")):
            for date in dates:
                entries[name] = panel.axvline(date2num(date), color=ORANGE, linestyle=style, linewidth=1.1)
        panel.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        panel.set_ylim(bottom=max(0, panel.get_ylim()[0]))
    date_axis(axes, series.dates[0], series.dates[-1], most=12 // columns)
    _legend(figure, entries)
    return png(figure)


def residual_chart(series: Series, by_bucket: dict[int, Floats]) -> bytes:
    columns = _columns(len(by_bucket))
    figure, axes = panels({index: series.buckets[index] for index in by_bucket}, columns, 1.6)
    for panel, values in zip(axes, by_bucket.values(), strict=True):
        panel.plot(date2num(series.dates), values, ".", color=BLUE, alpha=0.5, markersize=3, markeredgewidth=0)
        panel.axhline(0, color=INK, linewidth=0.6)
    date_axis(axes, series.dates[0], series.dates[-1], most=12 // columns)
    return png(figure)


def _columns(count: int) -> int:
    """Up to five across, in rows that are as full as can be."""
    return math.ceil(count / math.ceil(count / 5))


def _legend(figure: Figure, entries: dict[str, Artist]) -> None:
    figure.legend(entries.values(), entries, loc="upper right", ncols=len(entries), frameon=False, fontsize=9)
