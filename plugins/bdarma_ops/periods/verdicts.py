"""The `verdicts` table: whether an adjustment brought the published forecast of a period closer to what came."""

import logging

import pandas as pd

log = logging.getLogger(__name__)

_MOST_ANNOUNCED = 5
SAME_FIGURE = ["market", "is_group", "kind", "starts_on", "ends_on", "currency", "markets"]
_FORECAST = ["scenario", *SAME_FIGURE, "period", "forecast_on", "forecast", "adjusted", "reason"]
VERDICTS = [
    *("scenario", "market", "as_of_date", "is_group", "kind", "period", "starts_on", "ends_on"),
    *("forecast_on", "forecast", "adjusted", "actual", "helped", "currency", "markets", "reason"),
]


def verdicts_table(periods: pd.DataFrame, scenarios: pd.DataFrame, earlier: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each period that a scenario has adjusted. `actual` and `helped` are null until the period has ended.

    The figures that are judged are the last that were published before the period began, or else the first after.
    They are carried on from the `earlier` table, so that changing or removing a row later does not change the verdict.
    """
    rows = scenarios[(scenarios["adjustment"] != 0) & scenarios["history_covers"] & scenarios["horizon_covers"]]
    rows = rows.assign(
        forecast_on=rows["as_of_date"], forecast=rows["mean"] - rows["adjustment"], adjusted=rows["mean"]
    )
    rows = rows[_FORECAST]
    if earlier is not None and len(earlier):
        begun = earlier.loc[earlier["starts_on"] <= periods["as_of_date"].max(), _FORECAST]
        rows = pd.concat([begun, rows] if len(rows) else [begun]).drop_duplicates(["scenario", *SAME_FIGURE])
    # A market that is behind has not reached the end of a period that is over.
    has_ended = (periods["ends_on"] <= periods["as_of_date"]) & (periods["booked"] == 0) & (periods["to_book"] == 0)
    outcomes = periods[SAME_FIGURE].assign(actual=periods["recognised"].where(has_ended))
    rows = rows[rows["ends_on"] >= periods["starts_on"].min()].merge(outcomes, "left", SAME_FIGURE)
    rows["as_of_date"] = periods["as_of_date"].max()
    is_closer = (rows["adjusted"] - rows["actual"]).abs() < (rows["forecast"] - rows["actual"]).abs()
    return rows.assign(helped=is_closer.astype("boolean").mask(rows["actual"].isna()))[VERDICTS]


def with_verdicts(scenarios: pd.DataFrame, verdicts: pd.DataFrame) -> pd.DataFrame:
    """Each verdict, in words, in the `note` of its scenario's period."""
    if not len(judged := verdicts.dropna(subset="actual")):
        return scenarios
    keys = ["scenario", *SAME_FIGURE]
    words = scenarios[keys].merge(judged.assign(words=judged.apply(in_words, axis=1)), "left", keys)["words"]
    return scenarios.assign(note=(words.fillna("") + " " + scenarios["note"].to_numpy()).str.strip().to_numpy())


def announce_verdicts(verdicts: pd.DataFrame, earlier: pd.DataFrame | None) -> None:
    """Log the first few of those that have come in since the `earlier` table."""
    if earlier is None:
        return
    is_new = verdicts["actual"].notna() & (verdicts["ends_on"] > earlier["as_of_date"].max())
    for _, row in verdicts[is_new].head(_MOST_ANNOUNCED).iterrows():
        log.info("%s, %s, %s. %s", row["scenario"], row["market"], row["period"], in_words(row))


def in_words(verdict: pd.Series) -> str:
    return (
        f"The adjustment {'helped' if verdict['helped'] else 'did not help'}: as of {verdict['forecast_on']} it "
        f"moved the forecast from {verdict['forecast']:,.0f} to {verdict['adjusted']:,.0f}, and "
        f"{verdict['actual']:,.0f} came."
    )
