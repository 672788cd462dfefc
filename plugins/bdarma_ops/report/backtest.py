"""One self-contained HTML page for a backtest. Its script, in templates/backtest, draws the figures that it holds."""

import pandas as pd

from bdarma_ops.periods.calendars import MONTH
from bdarma_ops.periods.review import SCOPE
from bdarma_ops.reading.cells.wording import counted
from bdarma_ops.report.misses import FEWEST, compared, misses
from bdarma_ops.report.packing import Record, columns_by, render_drawn
from bdarma_ops.report.track_record import ON_PICKUP
from bdarma_ops.report.wording import percent, title_of

RIVALS = {"pickup": "pickup", "own": "your own forecast"}
KEY = [*SCOPE, "kind"]
SERIES = ["ahead", "as_of_date", "starts_on", "ends_on", "period", "mean", "q05", "q95", "actual", *RIVALS]


def render_backtest(rows: pd.DataFrame, currency: str | None = None) -> str:
    """From the rows of a backtest. Those with no actual are left out, and a column `currency` overrides `currency`."""
    rows = _tidied(rows, currency)
    overall = {rival: misses(rows, KEY, rival).set_index(KEY).to_dict("index") for rival in (None, *RIVALS)}
    by_ahead = {}
    for rival in overall:
        table = misses(rows, [*KEY, "ahead"], rival)
        by_ahead[rival] = columns_by(table, KEY, [name for name in table if name not in KEY])
    series = columns_by(rows, KEY, SERIES, 5)

    def figures(key: tuple[str, bool, str]) -> Record:
        rivals = {
            rival: {"verdict": _verdict(scores, key[2], RIVALS[rival]), "by_ahead": by_ahead[rival][key]}
            | {"forecasts": scores["forecasts"]}
            for rival in RIVALS
            if (scores := overall[rival].get(key))
        }
        return {"overall": _known(overall[None][key]), "by_ahead": by_ahead[None][key], "series": series[key]} | rivals

    scopes: list[Record] = []
    firsts = rows.sort_index().drop_duplicates(SCOPE)[[*SCOPE, "currency"]]
    firsts = firsts.sort_values("is_group", ascending=False, kind="stable")
    for name, is_group, own_currency in firsts.itertuples(index=False):
        kinds = [kind for kind in FEWEST if (name, is_group, kind) in series]
        listed = {
            kind: {rival or "forecast": _known(overall[rival].get((name, is_group, kind), {})) for rival in overall}
            for kind in kinds
        }
        about = {"name": name, "is_group": is_group, "title": title_of(name, is_group), "currency": own_currency}
        scopes.append(about | {"listed": listed})
    return render_drawn(
        "backtest/page.html",
        [
            {"scopes": scopes, "fewest": FEWEST},
            *({kind: figures((each["name"], each["is_group"], kind)) for kind in each["listed"]} for each in scopes),
        ],
        scopes=scopes,
        origins=sorted(set(rows["as_of_date"])),
        pickup=ON_PICKUP,
    )


def _tidied(rows: pd.DataFrame, currency: str | None) -> pd.DataFrame:
    """A period goes by its name if the rows have one, or else by its months."""
    rows = rows[rows["kind"].isin(list(FEWEST))].dropna(subset=["mean", "actual"]).reset_index(drop=True)
    rows = rows.assign(**{name: pd.to_datetime(rows[name]) for name in ("as_of_date", "starts_on", "ends_on")})
    # A period of weeks may start or end a few days into the month next to it.
    slack = pd.Timedelta(days=10)
    first, last = (rows["starts_on"] + slack).dt.strftime("%b–"), (rows["ends_on"] - slack).dt.strftime("%b %Y")
    defaults = {"is_group": False, "currency": currency, "period": last.where(rows["kind"] == MONTH, first + last)}
    rows = rows.assign(**{name: value for name, value in defaults.items() if name not in rows})
    rows = rows.assign(**{rival: rows[rival].astype(float) if rival in rows else float("nan") for rival in RIVALS})
    return rows.sort_values("starts_on", kind="stable")


def _known(scores: Record) -> Record:
    return {name: value for name, value in scores.items() if pd.notna(value)}


def _verdict(scores: Record, kind: str, rival: str) -> str:
    periods = counted(scores["count"], kind)
    if pd.isna(scores["error"]):
        return f"Only {periods} can be compared, which is too few to judge by."
    return (
        f"On the {periods} that both forecast, this forecast missed by {percent(scores['error'])}. "
        f"It did {compared(scores['error'], scores['rival_error'], rival)}."
    )
