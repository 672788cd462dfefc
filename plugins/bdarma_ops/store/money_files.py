"""A market's money model and its outlook, each as one pickle-free file."""

import datetime as dt
from dataclasses import asdict

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.books.spread import Spread
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import Changes
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.monthly.booked.curves import Curves
from bdarma_ops.monthly.booked.standing import Standing, standing
from bdarma_ops.monthly.daily_total.plan import Plan
from bdarma_ops.monthly.daily_total.totals import Totals
from bdarma_ops.monthly.forecast import MoneyModel
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.outlook import Outlook
from bdarma_ops.monthly.views.calibration import Calibration
from bdarma_ops.monthly.views.evidence import Evidence
from bdarma_ops.monthly.views.methods import Views
from bdarma_ops.monthly.views.rhythm import Rhythm
from bdarma_ops.monthly.views.survival import Survival
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import arrays_bytes, fingerprint, parse_arrays
from bdarma_ops.store.posterior_file import parse_posterior, posterior_bytes
from bdarma_ops.support.naming import safe_name

Arrays = dict[str, np.ndarray]
_OUTLOOK_ARRAYS = ("dates", "expected", "booked", "tail", "months", "to_book", "came_last_year")
_OUTLOOK_ARRAYS_SINCE_3 = ("to_add", "to_cancel", "recognised", "record", "views")
_EVIDENCE_ARRAYS = ("first_sights", "record")
_BOOKS_ARRAYS = ("booked", "beyond", "came_last_year", "recognised")


def _money_arrays(model: MoneyModel) -> Arrays:
    """Its inputs."""
    books, plan = model.books, model.plan
    return {
        "as_of": np.array([books.as_of]),
        "edges": np.array(books.spread.edges),
        "weights": books.spread.weights,
        "lumps": books.spread.lumps,
        **{name: getattr(books, name) for name in _BOOKS_ARRAYS},
        **_curve_arrays(books.curves),
        **_evidence_arrays(model.evidence),
        "plan_dates": plan.dates,
        "plan_amounts": plan.amounts,
        "plan_sds": plan.sds,
        "plan_otherwise": np.array([plan.otherwise, plan.otherwise_sd]),
    }


def _curve_arrays(curves: Curves | None) -> Arrays:
    return {"curve_months": curves.months, "curves": np.array([curves.this_year, curves.last_year])} if curves else {}


def _parse_curves(arrays: Arrays) -> Curves | None:
    return Curves(arrays["curve_months"], *arrays["curves"]) if "curves" in arrays else None


def _evidence_arrays(evidence: Evidence | None) -> Arrays:
    if evidence is None:
        return {}
    views, calibration = evidence.views, evidence.calibration
    return {
        "views_booked": views.booked,
        "gains": views.gains,
        "takings": np.array([views.usual, views.noise, views.drift]),
        "rhythm": views.rhythm.weights,
        "survival": np.array([evidence.survival.standing, evidence.survival.new]),
        "scales": calibration.scales,
        "misses": np.array([calibration.freedom, calibration.correlation]),
        **{name: getattr(evidence, name) for name in _EVIDENCE_ARRAYS},
    }


def _parse_evidence(arrays: Arrays) -> Evidence | None:
    if "gains" not in arrays:
        return None
    usual, noise, drift = arrays["takings"]
    views = Views(arrays["views_booked"], arrays["gains"], usual, noise, drift, Rhythm(arrays["rhythm"]))
    return Evidence(
        views,
        Calibration(arrays["scales"], *arrays["misses"]),
        Survival(*arrays["survival"]),
        *(arrays[name] for name in _EVIDENCE_ARRAYS),
    )


def _parse_books(arrays: Arrays) -> Standing:
    edges = tuple(arrays["edges"].tolist())
    if "span" in arrays:  # Format 2 held the last year's bookings themselves.
        (start, as_of), leads = (
            arrays["span"],
            Changes.as_booked(arrays["lead_dates"], arrays["lead_days"], arrays["lead_amounts"]),
        )
        ledger = Books(start, as_of, edges, leads, leads, arrays["dates"], arrays["amounts"])
        return standing(ledger, has_past=False)
    spread, by_day = Spread(edges, arrays["weights"], arrays["lumps"]), {name: arrays[name] for name in _BOOKS_ARRAYS}
    return Standing(as_of=arrays["as_of"][0], spread=spread, curves=_parse_curves(arrays), **by_day)


def money_fingerprint(model: MoneyModel) -> str:
    return fingerprint(model.currency, *_money_arrays(model).values())


def money_bytes(model: MoneyModel) -> bytes:
    arrays = _money_arrays(model) | {"error_weeks": model.errors.weeks, "errors": model.errors.relative}
    if totals := model.totals:
        content = posterior_bytes(totals.posterior, constant=totals.constant, trading=totals.trading.tolist())
        arrays["totals"] = np.frombuffer(content, np.uint8)
    return arrays_bytes(arrays, market=model.market, currency=model.currency, notes=[*map(asdict, model.notes)])


def parse_money(content: bytes, where: str) -> MoneyModel:
    arrays, about = parse_arrays(content, where)
    totals = None
    if "totals" in arrays:
        posterior, scale = parse_posterior(arrays["totals"].tobytes(), where)
        assert isinstance(posterior, MovingPosterior), "the total always has moving states"
        totals = Totals(posterior, scale["constant"], np.array(scale["trading"]))
    return MoneyModel(
        about["market"],
        about["currency"],
        _parse_books(arrays),
        Plan(arrays["plan_dates"], arrays["plan_amounts"], arrays["plan_sds"], *arrays["plan_otherwise"]),
        PastErrors(arrays["error_weeks"], arrays["errors"]),
        tuple(Note(**note) for note in about["notes"]),
        totals,
        _parse_evidence(arrays),
    )


def outlook_bytes(outlook: Outlook) -> bytes:
    arrays = {name: getattr(outlook, name) for name in _OUTLOOK_ARRAYS + _OUTLOOK_ARRAYS_SINCE_3}
    arrays |= _curve_arrays(outlook.curves)
    arrays |= {"weights": outlook.spread.weights, "lumps": outlook.spread.lumps}
    arrays |= {"error_weeks": outlook.errors.weeks, "errors": outlook.errors.relative}
    about = {name: getattr(outlook, name) for name in ("market", "currency", "as_of", "is_planned")}
    return arrays_bytes(arrays, edges=outlook.spread.edges, **about)


def parse_outlook(content: bytes, where: str) -> Outlook:
    arrays, about = parse_arrays(content, where)
    as_of, spread = (
        np.datetime64(about["as_of"], "D"),
        Spread(tuple(about["edges"]), arrays["weights"], arrays["lumps"]),
    )
    if "to_add" not in arrays:
        arrays |= {"to_cancel": np.zeros(0), "recognised": np.zeros(0), "record": np.zeros((0, 6))}
        arrays["views"] = np.zeros((0, 0))
        arrays["to_add"] = spread.recognised(arrays["dates"], arrays["expected"], as_of)
    return Outlook(
        market=about["market"],
        currency=about["currency"],
        as_of=as_of,
        spread=spread,
        is_planned=about.get("is_planned", False),
        curves=_parse_curves(arrays),
        errors=PastErrors(arrays["error_weeks"], arrays["errors"]),
        **{name: arrays[name] for name in _OUTLOOK_ARRAYS + _OUTLOOK_ARRAYS_SINCE_3},
    )


class PublishedOutlooks:
    """The outlook behind each of a market's published recognition tables, which the roll-up reads."""

    def __init__(self, files: Files, market: str) -> None:
        self._files, self._folder = files, f"outlooks/{safe_name(market)}"

    def _name(self, as_of: dt.date) -> str:
        return f"{self._folder}/{as_of}.npz"

    def read(self, as_of: dt.date) -> Outlook | None:
        content = self._files.read(self._name(as_of))
        return None if content is None else parse_outlook(content, self._files.uri(self._name(as_of)))

    def publish(self, as_of: dt.date, content: bytes) -> None:
        self._files.write(self._name(as_of), content)

    def remove(self, as_of: dt.date) -> None:
        self._files.remove(self._name(as_of))
