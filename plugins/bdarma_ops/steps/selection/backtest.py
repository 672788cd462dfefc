"""Backtest the serving model, or a search's winner beside the champion."""

import logging

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.evaluation import backtest as rolling
from bdarma_ops.evaluation.forecasters import BASELINES, model_forecaster
from bdarma_ops.evaluation.promotion import CHALLENGER, CHAMPION
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.monthly.booking_days.contest import ModelsByMonth
from bdarma_ops.steps.daily.fit import serving_spec
from bdarma_ops.support.csv_text import write_csv
from bdarma_ops.support.naming import digest
from bdarma_ops.tracking.runs import Run
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.search import Selection

log = logging.getLogger(__name__)

BACKTEST, MONTHS = "backtest.json", "backtest_months.parquet"
COMPARATOR_NAMES = {"darma": "DARMA", "tvarma": "tVARMA"}


def backtest(config: Config, ref: Ref) -> Ref:
    """After ranking, this serves the selection. After validation alone, it is an MLflow run of its own."""
    if ref.fit:
        return _for_selection(Selection(config, ref))
    space = Workspace(config, ref)
    spec, version = serving_spec(space)
    decisive = space.config.model_dump(mode="json", include={"data", "sampler", "seed", "forecast", "money"})
    params = decisive | {
        "model": spec.model_dump(mode="json"),
        "backtest": space.config.selection.backtest.model_dump(),
    }
    key = digest(ref.data, params)
    result, months = _run(space, {CHAMPION if version else "configured": spec})
    with space.lock("mlflow"):
        run = space.runs.open("backtest", ref.as_of, key, f"{ref.market} {ref.as_of} backtest")
    run.log(params=params | {"market": ref.market, "as_of_date": ref.as_of, "data_fingerprint": ref.data})
    _keep(space, key, run, result, months)
    run.end()
    return ref.with_(fit=key, model_version=version, run_id=run.id, run_url=run.url())


def load_backtest(space: Workspace) -> rolling.BacktestResult | None:
    folder = space.folder / space.ref.fit
    return rolling.BacktestResult.from_record(folder.read_record(BACKTEST)) if BACKTEST in folder.names() else None


def load_monthly_backtest(space: Workspace) -> pd.DataFrame | None:
    """The errors of the monthly figure, a row per model and one for pickup."""
    folder = space.folder / space.ref.fit
    return folder.read_table(MONTHS).set_index("model") if MONTHS in folder.names() else None


def _for_selection(search: Selection) -> Ref:
    """With the champion as winner there is no decision to inform."""
    ranking = search.ranking()
    if ranking.winner.spec.key == ranking.champion_key or load_backtest(search):
        return search.ref
    specs = {CHALLENGER: ranking.winner.spec}
    specs |= {CHAMPION: search.champion.spec} if search.champion else {}
    try:
        _keep(search, search.key, search.run, *_run(search, specs))
    except InputError as error:
        log.warning("%s: no backtest. %s", search.name, error)
    return search.ref


def _run(space: Workspace, specs: dict[str, ModelSpec]) -> tuple[rolling.BacktestResult, pd.DataFrame | None]:
    """The scores of the shares and of the months. The comparators have the terms of the first specification."""
    contenders = specs
    config, first = space.config, next(iter(specs.values()))
    settings, wanted = config.selection.backtest, config.forecast
    specs = specs | {COMPARATOR_NAMES[method]: first.with_(method=method) for method in settings.comparators}
    covariates = tuple(dict.fromkeys(name for spec in specs.values() for name in spec.covariates))
    series = space.series(first.with_(mean_covariates=covariates))
    origins, horizon = rolling.plan_origins(series, wanted.horizon, settings)
    if horizon < wanted.horizon:
        log.warning("%s: the history allows a backtest of %d days ahead, not %d.", space.name, horizon, wanted.horizon)
    models = {
        name: model_forecaster(spec, config.sampler, wanted.paths, config.seed, wanted.guard)
        for name, spec in specs.items()
    }
    monthly = None
    if config.money and space.allocations.unit == "amounts":
        monthly = ModelsByMonth(space.allocations, space.timeline, config.money, config.seed)
        models |= {name: monthly.watch(name, spec, models[name]) for name, spec in contenders.items()}
    result = rolling.backtest(series, models | BASELINES, origins, horizon)
    for name, error in result.failures.items():
        log.warning("%s: %s failed in the backtest. %s", space.name, name, error)
    if monthly is None:
        return result, None
    for name, error in monthly.failures.items():
        log.warning("%s: the months of %s failed in the backtest. %s", space.name, name, error)
    if (months := monthly.scores(set(result.failures))).empty:
        log.warning("%s: the backtest holds no whole month to score.", space.name)
        return result, None
    return result, months


def _keep(space: Workspace, key: str, run: Run, result: rolling.BacktestResult, months: pd.DataFrame | None) -> None:
    if months is not None:
        with run.artifacts() as artifacts, (artifacts / "backtest_months.csv").open("w", encoding="utf-8") as file:
            write_csv(months.reset_index(), file)
        run.log(metrics={f"backtest.months.{model}.{measure}": v for (model, measure), v in months.stack().items()})
        (space.folder / key).write_table(MONTHS, months.reset_index())
    with run.artifacts() as artifacts, (artifacts / "backtest.csv").open("w", encoding="utf-8") as file:
        write_csv(result.table, file)
    names = {name: name.replace("'", "").replace(" ", "_") for name in result.overall.index}
    run.log(metrics={f"backtest.{names[model]}.{measure}": v for (model, measure), v in result.overall.stack().items()})
    (space.folder / key).write_record(BACKTEST, result.to_record())
