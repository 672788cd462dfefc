"""A market's money model and its projection, each as one pickle-free file."""

import datetime as dt
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.books.spread import Spread
from bdarma_ops.data.allocations import Note
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.monthly.booked.curves import Curves
from bdarma_ops.monthly.booked.standing import Standing
from bdarma_ops.monthly.booking_days.plan import Plan
from bdarma_ops.monthly.booking_days.totals import Totals
from bdarma_ops.monthly.expectation import Expectation
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.scores import record_table
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import arrays_bytes, fingerprint, parse_arrays
from bdarma_ops.store.legacy.money import EarlierMoneyModel, earlier_projection
from bdarma_ops.store.posterior_file import parse_posterior, posterior_bytes
from bdarma_ops.support.naming import safe_name

Arrays = dict[str, np.ndarray]
# The classes whose fields are stored by name. Renaming such a field changes the format.
_STORED = {
    kind.__name__: kind for kind in (Curves, Expectation, MoneyModel, PastErrors, Plan, Projection, Spread, Standing)
}


def money_bytes(model: MoneyModel | EarlierMoneyModel) -> bytes:
    return model.content if isinstance(model, EarlierMoneyModel) else _to_bytes(model)


def parse_money(content: bytes, where: str) -> MoneyModel | EarlierMoneyModel:
    arrays, about = parse_arrays(content, where)
    if "fields" in about:
        return _unpacked(about["fields"], arrays, where)
    return EarlierMoneyModel(
        content, arrays, about, _parse_totals(arrays["totals"], where) if "totals" in arrays else None
    )


def money_fingerprint(model: MoneyModel) -> str:
    """Of all but its notes, which name the files that were read."""
    arrays: Arrays = {}
    layout = _packed(model, arrays)
    return fingerprint({name: value for name, value in layout["of"].items() if name != "notes"}, *arrays.values())


def projection_bytes(projection: Projection) -> bytes:
    return _to_bytes(projection)


def parse_projection(content: bytes, where: str) -> Projection:
    arrays, about = parse_arrays(content, where)
    return _unpacked(about["fields"], arrays, where) if "fields" in about else earlier_projection(arrays, about)


def _to_bytes(value: object) -> bytes:
    arrays: Arrays = {}
    layout = _packed(value, arrays)
    return arrays_bytes(arrays, fields=layout)


def _packed(value: Any, arrays: Arrays) -> Any:
    """`value` as JSON. Each array in it moves to `arrays`, and leaves its name there."""
    match value:
        case np.ndarray() | np.datetime64():
            arrays[name := f"a{len(arrays)}"] = np.asarray(value)
            return {"is": "array", "of": name}
        case np.generic():
            return value.item()
        case tuple():
            return {"is": "tuple", "of": [_packed(each, arrays) for each in value]}
        case dict():
            return {"is": "dict", "of": {name: _packed(each, arrays) for name, each in value.items()}}
        case pd.DataFrame():
            return {"is": "record", "of": _packed({name: each.to_numpy() for name, each in value.items()}, arrays)}
        case Note():
            return {"is": "Note", "of": asdict(value)}
        case Totals():
            content = posterior_bytes(value.posterior, constant=value.constant, trading=value.trading.tolist())
            return {"is": "Totals", "of": _packed(np.frombuffer(content, np.uint8), arrays)}
        case _ if type(value).__name__ in _STORED:
            own = {field.name: _packed(getattr(value, field.name), arrays) for field in fields(value)}
            return {"is": type(value).__name__, "of": own}
    return value


def _unpacked(layout: Any, arrays: Arrays, where: str) -> Any:
    if not isinstance(layout, dict):
        return layout
    kind, inner = layout["is"], layout["of"]
    match kind:
        case "array":
            return arrays[inner][()]
        case "tuple":
            return tuple(_unpacked(each, arrays, where) for each in inner)
        case "record":
            return record_table(_unpacked(inner, arrays, where))
        case "Note":
            return Note(**inner)
        case "Totals":
            return _parse_totals(_unpacked(inner, arrays, where), where)
    values = {name: _unpacked(each, arrays, where) for name, each in inner.items()}
    return values if kind == "dict" else _STORED[kind](**values)


def _parse_totals(content: np.ndarray, where: str) -> Totals:
    posterior, scale = parse_posterior(content.tobytes(), where)
    assert isinstance(posterior, MovingPosterior), "the total always has moving states"
    return Totals(posterior, scale["constant"], np.array(scale["trading"]))


class PublishedProjections:
    """The projection behind each of a market's published recognition tables, which the roll-up reads."""

    def __init__(self, files: Files, market: str) -> None:
        self._files, self._folder = files, f"outlooks/{safe_name(market)}"

    def _name(self, as_of: dt.date) -> str:
        return f"{self._folder}/{as_of}.npz"

    def read(self, as_of: dt.date) -> Projection | None:
        content = self._files.read(self._name(as_of))
        return None if content is None else parse_projection(content, self._files.uri(self._name(as_of)))

    def publish(self, as_of: dt.date, content: bytes) -> None:
        self._files.write(self._name(as_of), content)

    def remove(self, as_of: dt.date) -> None:
        self._files.remove(self._name(as_of))
