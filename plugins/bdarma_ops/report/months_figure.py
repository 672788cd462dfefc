"""A market's or a group's whole months as a figure, for its report and for a notebook."""

import math
import re
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bdarma_ops.data.months import month_after, months_between
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.report.canvas import DARK_BLUE, INK, MID_BLUE, PALE_BLUE, panels
from bdarma_ops.report.wording import amount

PAST_DAYS = 365


def months_figure(name: str, currency: str | None, projection: Projection) -> Figure:
    """The last year's whole months, and the coming ones that the horizon covers. With no `name`, it has no title."""
    months = months_between(projection.as_of - PAST_DAYS, projection.covered_until + 1)
    months = months[month_after(months) - 1 <= max(projection.covered_until, month_after(projection.months[:1])[0] - 1)]
    months = months[(months >= projection.known_from) | (months >= projection.months[0])]
    own = projection.between(np.maximum(months, projection.known_from), month_after(months) - 1)
    stands, places = own.recognised + own.booked, np.arange(len(months))
    mean, (low, high) = stands + own.to_book.mean(axis=0), stands + np.quantile(own.to_book, [0.05, 0.95], axis=0)

    title = f"{name}: fees by month{f', in {currency}' if currency else ''}" if name else ""
    figure, (panel,) = panels({0: title}, 1, 3.4, top=0.1)
    entries: dict[str, Any] = {
        "Recognised": panel.bar(places, own.recognised, 0.72, color=DARK_BLUE),
        # Where more is expected to cancel than to come, only what is expected to stay is drawn.
        "Booked": panel.bar(places, np.minimum(stands, mean) - own.recognised, 0.72, own.recognised, color=MID_BLUE),
        "Still to come": panel.bar(places, (mean - stands).clip(0), 0.72, stands, color=PALE_BLUE),
        "90% range": panel.vlines(places, low, high, color=INK, linewidth=1.5),
    }
    step = math.ceil(len(months) / 13)
    panel.set_xticks(places[::step], [f"{month.item():%b %Y}" for month in months[::step]])
    panel.set_xlim(-0.6, len(months) - 0.4)
    panel.set_ylim(min(0, low.min()), 1.05 * max(high.max(), mean.max()) or 1)
    panel.yaxis.set_major_formatter(lambda value, _: re.sub(r"\.0+(?=\D|$)", "", amount(value)))
    figure.legend(entries.values(), entries, loc="upper right", ncols=len(entries), frameon=False, fontsize=9)
    return figure
