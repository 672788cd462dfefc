"""Log a run to MLflow, and register the first champion."""

import io
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.fitted import FittedModel
from bdarma_ops.model.families import Posterior
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.report.content import Content
from bdarma_ops.report.page import forecast_png, render_report
from bdarma_ops.steps.daily.fit import load_money
from bdarma_ops.steps.daily.forecast import PATHS, REPORT, load_forecast, stamped_tables
from bdarma_ops.steps.daily.score import months_record
from bdarma_ops.store.formats import table_bytes
from bdarma_ops.store.tables import FORECASTS
from bdarma_ops.support.progress import working
from bdarma_ops.tracking.card import first_card
from bdarma_ops.tracking.pyfunc import save_model
from bdarma_ops.tracking.runs import Run
from bdarma_ops.workflow.forecasting import MarketForecast
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.outcome import DATA_DOCS, RESULT
from bdarma_ops.workspace.reference import Ref


def log(config: Config, ref: Ref) -> Ref:
    """A run without shares has no model to log or register, only its tables and its report."""
    space = Workspace(config, ref)
    folder = space.folder / ref.fit
    made, money = load_forecast(folder, ref), load_money(folder)
    with space.lock("mlflow"), working(f"{ref.market}: logging to MLflow"):
        run = space.runs.get(ref.run_id)
        if posterior := made.posterior:
            # The model goes first: a version must never point at a run that lacks it.
            if not run.is_finished:
                log_model(space, run, posterior, money, evidence={})
            ref = ref.with_(model_version=ref.model_version or _first_version(space, run, posterior))
        if not run.is_finished or run.tags.get("model_version") != ref.model_version:
            evidence = space.registry.version(ref.model_version).evidence if ref.model_version else {}
            with run.artifacts() as artifacts:
                _copy_validation(space, artifacts)
                if PATHS in folder.names():
                    (artifacts / PATHS).write_bytes(folder.read(PATHS))
            tables = stamped_tables(folder, ref)
            content = report_content(space, made, money, tables, evidence)
            page = log_forecast(run, tables, content, config.rollup.currency)
            if money:
                folder.write(REPORT, page)
            if ref.model_version:
                run.log(tags={"registered_model": space.registry.name, "model_version": ref.model_version})
            run.end()
    return ref


def log_model(
    space: Workspace, run: Run, posterior: Posterior, money: MoneyModel | None, evidence: dict[str, Any]
) -> None:
    if "model_logged" not in run.tags:
        notes = space.notes + (money.notes if money else ())
        model = FittedModel(posterior, space.name, space.ref.as_of, space.config.seed, notes, money)
        with run.artifacts() as artifacts:
            save_model(artifacts, model, space.config.model.key, evidence)
    metrics = asdict(posterior.diagnostics) if posterior.diagnostics else {}
    metrics |= {"days": len(posterior.problem.rows), "coefficients": posterior.problem.size}
    metrics |= {f"repairs.{note.kind}": note.count for note in space.notes}
    run.log(metrics=metrics, tags={"specification": posterior.problem.spec.label, "model_logged": True})


def report_content(
    space: Workspace,
    made: MarketForecast,
    money: MoneyModel | None,
    tables: dict[str, pd.DataFrame],
    evidence: dict[str, Any],
) -> Content:
    ranking = Ranking.model_validate(evidence["ranking"]) if evidence else None
    backtest = BacktestResult.from_record(evidence["backtest"]) if evidence.get("backtest") else None
    months = pd.DataFrame(evidence["months"]).set_index("model").astype(float) if evidence.get("months") else None
    content = Content(
        made.posterior, tables.get(FORECASTS), *made.health, made.notes, ranking, backtest, months, months_record(space)
    )
    return content.with_money(money, made.projection)


def log_forecast(run: Run, tables: dict[str, pd.DataFrame], content: Content, currency: str | None) -> bytes:
    """The tables, the plot and the report, which is also returned."""
    page = render_report(content, currency).encode()
    with run.artifacts() as artifacts:
        for name, table in tables.items():
            (artifacts / f"{name}.parquet").write_bytes(table_bytes(table))
        (artifacts / "forecast.png").write_bytes(forecast_png(content))
        (artifacts / REPORT).write_bytes(page)
    if content.posterior:
        run.log(metrics={"guarded_share": content.guarded_share, "explosive_share": content.explosive_share})
    return page


def _copy_validation(space: Workspace, artifacts: Path) -> None:
    """A DAG of one's own may have no validation step."""
    if RESULT in space.folder.names():
        zipfile.ZipFile(io.BytesIO(space.folder.read(DATA_DOCS))).extractall(artifacts / "validation" / "data_docs")
        (artifacts / "validation" / RESULT).write_bytes(space.folder.read(RESULT))


def _first_version(space: Workspace, run: Run, posterior: Posterior) -> str:
    """There was no champion at the fit, but another run may have registered one since."""
    spec, champion = posterior.problem.spec, space.registry.champion()
    if champion and champion.spec.key == spec.key:
        return champion.number
    number = space.registry.register(run, first_card(space.name, posterior, run), {"specification": spec.label})
    if champion is None:
        space.registry.promote(number, "the first model of this market")
    return number
