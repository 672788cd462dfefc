"""Where the published HTML pages lie in the lake. They link to each other by relative paths."""

from collections.abc import Iterable

from bdarma_ops.store.files import Files
from bdarma_ops.support.naming import safe_name

PAGES_FOLDER = "pages"
OVERVIEW, WORKBOOK = f"{PAGES_FOLDER}/overview.html", f"{PAGES_FOLDER}/overview.xlsx"
BACKTEST_PAGE, BACKTEST_ROWS = f"{PAGES_FOLDER}/backtest.html", f"{PAGES_FOLDER}/backtest.parquet"
REPORTS_FOLDER = f"{PAGES_FOLDER}/reports"
# The links from a report, and from the overview.
BACK_TO_OVERVIEW, TO_WORKBOOK, TO_BACKTEST = "../overview.html", "overview.xlsx", "backtest.html"


def report_page(market: str) -> str:
    """The report of the market's latest forecast."""
    return f"{REPORTS_FOLDER}/{safe_name(market)}.html"


def report_files(files: Files) -> list[str]:
    return [name for name in files.names(REPORTS_FOLDER) if name.endswith(".html")]


def published_backtest(files: Files) -> str:
    """The link from the overview to the backtest's page, if that is there."""
    return TO_BACKTEST if TO_BACKTEST in files.names(PAGES_FOLDER) else ""


def published_reports(files: Files, markets: Iterable[str]) -> dict[str, str]:
    """The link from the overview to each report that is there."""
    there = set(report_files(files))
    return {market: f"reports/{name}" for market in markets if (name := f"{safe_name(market)}.html") in there}
