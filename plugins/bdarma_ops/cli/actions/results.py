"""Where each market's latest results are."""

from bdarma_ops.config import Config
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import OVERVIEW, WORKBOOK
from bdarma_ops.store.tables import (
    FORECASTS,
    MARKET_TABLES,
    PERIODS,
    ROLLUP,
    PublishedTable,
    has_latest,
    rollup_table,
)
from bdarma_ops.workspace.market import Market

ALL_TOGETHER = "All markets together"


def latest_results(config: Config) -> dict[str, dict[str, str]]:
    results, files = {}, Files(config.lake)
    for name in stored_markets(files):
        market = Market(config, name)
        table = PublishedTable(market.files, FORECASTS, name)
        for as_of in table.dates()[-1:]:
            own = {other: PublishedTable(market.files, other, name) for other in MARKET_TABLES}
            rows = {other: each.read(as_of) for other, each in own.items() if as_of in each.dates()}
            places = {other: market.files.uri(own[other].latest) for other in rows if len(rows[other])}
            run = market.runs.get(rows[next(iter(places))]["run_id"].iloc[0])
            shares = (
                {"table": places.pop(FORECASTS), "plot": f"{run.artifact_uri}/forecast.png"}
                if FORECASTS in places
                else {}
            )
            results[name] = shares | {"report": f"{run.artifact_uri}/report.html", "MLflow run": run.url()} | places
    if has_latest(files, ROLLUP):
        results[ALL_TOGETHER] = {
            "overview": files.uri(OVERVIEW),
            "workbook": files.uri(WORKBOOK),
            "periods": files.uri(rollup_table(files, PERIODS).latest),
            "months": files.uri(rollup_table(files).latest),
        }
    return results
