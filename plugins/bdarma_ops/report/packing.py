"""Put figures into a page, small, for its scripts to draw. Dates are ISO text, and what is unknown is null."""

import base64
import gzip
import json
from collections.abc import Iterable
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from bdarma_ops.report.rendering import render

DIGITS, SHOWN_DIGITS = 6, 3
Record = dict[str, Any]
Columns = dict[str, list[Any]]


def render_drawn(template: str, figures: Iterable[Record], **values: object) -> str:
    """The page unpacks the first of the `figures` at once, and each of the others when it is needed."""
    return render(template, figures=[_packed(each) for each in figures], bokeh=_bokeh(), **values)


def columns_of(rows: pd.DataFrame, digits: int = DIGITS) -> Columns:
    return {name: _listed(column, digits) for name, column in rows.items()}


def columns_by(rows: pd.DataFrame, keys: list[str], names: list[str], digits: int = DIGITS) -> dict[Any, Columns]:
    """For each value of the `keys`, as a tuple, those of the named columns that hold anything."""
    if rows.empty:
        return {}
    whole = {name: np.array(column, object) for name, column in columns_of(rows[names], digits).items()}
    found = {}
    for key, places in rows.groupby(keys, sort=False).indices.items():
        own = {name: column[places].tolist() for name, column in whole.items()}
        found[key] = {name: values for name, values in own.items() if values.count(None) < len(values)}
    return found


def shortened(values: Any, digits: int = DIGITS) -> list[Any]:
    """Cut off after some significant digits. Unlike a rounded figure, that rounds to fewer digits as the whole does.

    With no more digits than the page shows, it is rounded here instead.
    """
    values = np.asarray(values, float)
    step = 10.0 ** (np.floor(np.log10(np.fmax(np.abs(values), 0.01))) + 1 - digits)
    steps = np.trunc(np.round(values / step, 6) + np.copysign(0.5, values) * (digits <= SHOWN_DIGITS))
    cut = (steps * step).round(8)
    listed, is_whole = cut.astype(object), (cut == cut.round()) & (np.abs(cut) < 1e15)
    listed[is_whole], listed[np.isnan(values)] = cut[is_whole].astype(int).astype(object), None
    return listed.tolist()


def _listed(column: pd.Series, digits: int) -> list[Any]:
    if column.dtype == float:
        return shortened(column, digits)
    return column.astype(object).where(column.notna(), None).tolist()


def _packed(figures: Record) -> str:
    text = json.dumps(figures, allow_nan=False, separators=(",", ":"), default="{:%Y-%m-%d}".format)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _bokeh() -> Markup:
    """BokehJS, which carries its own licence."""
    script = Path(str(distribution("bokeh").locate_file("bokeh/server/static/js/bokeh.min.js"))).read_text("utf-8")
    return Markup(script.replace("</script", r"<\/script").replace("<!--", r"\x3C!--"))
