"""Grids of small panels, their labels and their PNG bytes.

Margins and date ticks are worked out here, since matplotlib's layout engines would draw everything twice.
"""

import io
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.ticker import MaxNLocator

INK, MUTED, RULE = "#1c2733", "#667380", "#e3e7ec"
BLUE, PALE_BLUE, ORANGE = "#1f5fa8", "#a9c6e8", "#c2610c"
DARK_BLUE, MID_BLUE = "#17406f", "#4a87c9"
FONT = "DejaVu Sans"
WIDTH_INCHES, DPI = 11.0, 130
TITLE_CHARACTERS = 96
"""What fits across the figure."""
MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 600)


def label(name: str, number: int, length: int) -> str:
    """`name` as far as it can be drawn. A name that had to change leads with its bucket's `number`."""
    font = get_font(findfont(FONT))
    drawable = "".join(c for c in name if c.isprintable() and font.get_char_index(ord(c)))
    if drawable == name and len(name) <= length:
        return name
    if len(drawable) > (room := length - 4):
        drawable = f"{drawable[: room // 2]}…{drawable[1 - room // 2 :]}"
    return f"#{number} {drawable}".strip()


class ShownFigure(Figure):
    """A notebook shows it as a picture, though pyplot was never loaded."""

    def _repr_png_(self) -> bytes:
        return png(self)


def panels(titles: dict[int, str], columns: int, height: float, top: float = 0.0) -> tuple[Figure, list[Axes]]:
    """A panel per title, keyed by bucket index. A row's `height` and the spare `top` are in inches."""
    rows = math.ceil(len(titles) / columns)
    total = rows * height + top
    figure = ShownFigure((WIDTH_INCHES, total), DPI, facecolor="white")
    width, axes = WIDTH_INCHES / columns, []
    for place, (index, title) in enumerate(titles.items()):
        row, column = divmod(place, columns)
        left, bottom = column * width + 0.6, (rows - 1 - row) * height + 0.32
        box = (left / WIDTH_INCHES, bottom / total, (width - 0.75) / WIDTH_INCHES, (height - 0.66) / total)
        panel = figure.add_axes(box, facecolor="white", axisbelow=True)
        text = label(title, index + 1, TITLE_CHARACTERS // columns)
        # A fixed `y` spares the search for a free spot, which lays out every tick.
        panel.set_title(text, loc="left", y=1, size=9.5, color=INK, family=FONT, parse_math=False, usetex=False)
        panel.spines[["top", "right", "left"]].set_visible(False)
        panel.spines["bottom"].set_color(MUTED)
        panel.tick_params(labelsize=8, colors=MUTED, length=2, left=False)
        panel.grid(axis="y", color=RULE, linewidth=0.7)
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_label_coords(0, 0)
        axes.append(panel)
    return figure, axes


def date_axis(axes: Sequence[Axes], first: np.datetime64, last: np.datetime64, most: int) -> None:
    """Span `first` to `last` on each panel, with up to `most` ticks on round dates."""
    days = pd.date_range(first, last)
    if len(days) < 70:
        mondays = days[days.day_of_week == 0]
        ticks, pattern = mondays[:: math.ceil(len(mondays) / most)], "%d %b"
    else:
        starts = days[days.day == 1]
        months = starts.year * 12 + starts.month - 1
        step = next(step for step in MONTH_STEPS if (months % step == 0).sum() <= most)
        ticks, pattern = starts[months % step == 0], "%Y" if step >= 12 else "%b %Y"
    for panel in axes:
        panel.set_xticks(date2num(ticks), ticks.strftime(pattern))
        panel.set_xlim(date2num(first), date2num(last + 1))


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, metadata={"Software": None}, pil_kwargs={"compress_level": 4})
    return buffer.getvalue()
