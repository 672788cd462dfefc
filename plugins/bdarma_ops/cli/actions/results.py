"""Where each market's latest results are."""

from bdarma_ops.config import Config
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import OVERVIEW, WORKBOOK
from bdarma_ops.store.tables import (
    AMOUNTS,
    FORECASTS,
    PERIODS,
    RECOGNITION,
    RECONCILIATION,
    ROLLUP,
    PublishedTable,
    has_latest,
    rollup_table,
)
from bdarma_ops.workspace.market import Market


def latest_results(config: Config) -> dict[str, dict[str, str]]:
    results, files = {}, Files(config.lake)
    for name in stored_markets(files):
        market = Market(config, name)
        table = PublishedTable(market.files, FORECASTS, name)
        for as_of in table.dates()[-1:]:
            run = market.runs.get(table.read(as_of)["run_id"].iloc[0])
            results[name] = {
                "table": market.files.uri(table.latest),
                "plot": f"{run.artifact_uri}/forecast.png",
                "report": f"{run.artifact_uri}/report.html",
                "MLflow run": run.url(),
            }
            for other in (AMOUNTS, RECOGNITION, RECONCILIATION):
                if as_of in (published := PublishedTable(market.files, other, name)).dates():
                    results[name][other] = market.files.uri(published.latest)
    if has_latest(files, ROLLUP):
        results["All markets together"] = {
            "overview": files.uri(OVERVIEW),
            "workbook": files.uri(WORKBOOK),
            "periods": files.uri(rollup_table(files, PERIODS).latest),
            "months": files.uri(rollup_table(files).latest),
        }
    return results
