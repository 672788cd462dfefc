"""Forecast a file directly, and write what was asked for: no lake, MLflow or Airflow."""

import datetime as dt
import logging
import os
from pathlib import Path

import pandas as pd

from bdarma_ops.cli.console import STDOUT, write_file, write_table
from bdarma_ops.cli.forecast_options import BACKTESTS, OF_ALL_MARKETS, REVIEW_TABLES, REVIEWS
from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.model.forecasting.summary import paths_table
from bdarma_ops.reading import read_source
from bdarma_ops.report.landings_text import landings_text
from bdarma_ops.store.tables import FORECASTS
from bdarma_ops.support.naming import safe_name
from bdarma_ops.workflow.at_once import AllMarkets, check_together, prepare_markets, prepare_with_any_months
from bdarma_ops.workflow.backtest import backtest_months
from bdarma_ops.workflow.forecasting import FORECAST_TABLES
from bdarma_ops.workflow.periods import adjustments_of

log = logging.getLogger(__name__)


def forecast_file(config: Config, as_of: dt.date | None, outputs: dict[str, str], own_forecasts: str | None) -> None:
    """`outputs` has the file of each. Shares that failed are an error, once all else has been written."""
    adjustments = adjustments_of(config)
    reading = read_source(config.source, as_of, keeps_pasts=bool(outputs.keys() & BACKTESTS))
    if config.money is None and "report" in outputs:
        config, jobs, _ = prepare_with_any_months(config, reading, as_of)
    else:
        jobs = prepare_markets(config, reading, as_of, with_shares=FORECASTS in outputs)
    if "waterfall" in outputs and any(job.allocations.unit == "shares" for job in jobs):
        raise InputError("Shares do not say what was booked, so they have no waterfall. Supply amounts.")
    if outputs.keys() & OF_ALL_MARKETS:
        check_together(config, jobs, bool(outputs.keys() & (OF_ALL_MARKETS - {"waterfall"})), adjustments)
    past = backtest_months(config, reading, as_of, own_forecasts) if outputs.keys() & BACKTESTS else None
    made = AllMarkets.run(config, jobs, keeps_paths="paths" in outputs, adjustments=adjustments)
    for name in (name for name in FORECAST_TABLES if name in outputs):
        write_table(made.table(name), outputs[name])
    if paths := [paths_table(each.paths, each.market) for each in made.forecasts if each.paths]:
        write_table(pd.concat(paths), outputs["paths"])
    reports = _write_reports(made, outputs["report"], outputs.get("overview")) if "report" in outputs else {}
    if "rollup" in outputs:
        write_table(made.rolled.table, outputs["rollup"])
    if outputs.keys() & REVIEWS:
        _write_review(made, outputs, reports)
        log.info("%s", landings_text(made.review.periods))
    if past is not None:
        from bdarma_ops.cli.actions.backtest_months import write_backtest

        write_backtest(past, outputs.get("backtest"), outputs.get("backtest_page"))
    if failures := made.failures:
        reasons = "\n".join(f"{market}: {error}" for market, error in failures.items())
        raise type(next(iter(failures.values())))(reasons)


def _write_reports(made: AllMarkets, target: str, overview: str | None) -> dict[str, str]:
    """Several markets each get a file of their own. Returns the files by market."""
    from bdarma_ops.report.content import Content
    from bdarma_ops.report.page import render_report
    from bdarma_ops.report.way_back import with_way_back

    files = {}
    for job, own in zip(made.jobs, made.forecasts, strict=True):
        shares = None if own.shares is None else own.stamped(own.shares)
        content = Content(own.posterior, shares, *own.health, own.notes).with_money(job.money, own.projection)
        files[own.market] = target if len(made.jobs) == 1 else f"{target[: -len('.html')]}-{safe_name(own.market)}.html"
        page = render_report(content, made.config.rollup.currency).encode()
        if overview and (link := _link(files[own.market], overview)):
            page = with_way_back(page, link, own.market)
        write_file(page, files[own.market])
    return files


def _write_review(made: AllMarkets, outputs: dict[str, str], reports: dict[str, str]) -> None:
    for name in (name for name in REVIEW_TABLES if name in outputs):
        write_table(getattr(made.review, name), outputs[name])
    if not outputs.keys() & {"workbook", "overview"}:
        return
    from bdarma_ops.report.overview import render_overview
    from bdarma_ops.report.workbook import workbook_bytes

    workbook = workbook_bytes(made.review)
    if "workbook" in outputs:
        write_file(workbook, outputs["workbook"])
    if overview := outputs.get("overview"):
        links = {name: link for name, own in reports.items() if (link := _link(overview, own))}
        beside = (_link(overview, outputs.get(name)) for name in ("workbook", "backtest_page"))
        write_file(render_overview(made.review, links, workbook, *beside).encode(), overview)


def _link(page: str, target: str | None) -> str:
    """The relative path from one file to another, if both are files."""
    if not target or STDOUT in (page, target):
        return ""
    return Path(os.path.relpath(target, Path(page).parent)).as_posix()
