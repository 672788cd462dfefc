"""The daily and the weekly DAG, built from bdarma.yaml."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pendulum
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, Asset, CronTriggerTimetable, Param, task, task_group

from bdarma_ops.config import Config, load_config
from bdarma_ops.evaluation.search import STAGES
from bdarma_ops.orchestration import operators as op
from bdarma_ops.orchestration.notifications import Notifier, callbacks, watch

LABEL = "{{ label | default('') }}"
RESET_WARNING = (
    "Loses history. Each market of this run starts again from the source alone, and forgets what only the lake knew: "
    "days and bookings that the source no longer holds, and when each was cancelled or changed."
)


def forecasts_asset(config: str | Path) -> Asset:
    """The Asset that is updated whenever a market's forecast is published."""
    name = load_config(config).name
    return Asset(name=f"{name}_forecasts", uri=f"bdarma://{name}/forecasts")


def rollup_asset(config: str | Path) -> Asset:
    """The Asset that is updated whenever the months of all markets together are published."""
    name = load_config(config).name
    return Asset(name=f"{name}_rollup", uri=f"bdarma://{name}/rollup")


def daily_dag(
    config: str | Path, *, one_task_per_market: bool | None = None, notifier: Notifier | None = None, **dag_options: Any
) -> DAG:
    """Ingest, then a mapped group of tasks per market, or one mapped task, so that each succeeds or fails alone.

    With `money`, the roll-up follows, whatever became of the markets.
    `notifier` hears of held forecasts, failures and monitoring warnings.
    `dag_options` go to `DAG`. They and `one_task_per_market` win over what the configuration gives.
    """
    path = str(Path(config).absolute())
    settings = load_config(path)
    if one_task_per_market is None:
        one_task_per_market = settings.airflow.one_task_per_market
    override = Param(None, type=["null", "string"], description="A reason to publish a forecast that is held back.")
    with _dag(
        settings, "daily", settings.airflow.daily_schedule, {"override_gate": override}, notifier, dag_options
    ) as dag:

        @task_group
        def market(ref: Any) -> Any:
            validated = _step(op.ValidateOperator, "validate", path, ref)
            fitted = _step(op.FitOperator, "fit", path, validated, **_fit_limit(settings))
            logged = _step(op.LogOperator, "log", path, _step(op.ForecastOperator, "forecast", path, fitted))
            # Scoring does not wait for the gate: a surprising day matters most when a forecast is held.
            _step(op.ScoreOperator, "score", path, logged)
            passed = _step(op.GateOperator, "gate", path, logged)
            published = _step(op.PublishOperator, "publish", path, passed, outlets=[forecasts_asset(path)])
            if settings.retention_days:
                _step(op.PruneOperator, "prune", path, published)
            return published

        refs = op.IngestOperator(task_id="ingest", config=path).output
        if one_task_per_market:
            published: Any = op.MarketOperator.partial(
                task_id="market",
                config=path,
                map_index_template=LABEL,
                outlets=[forecasts_asset(path)],
                **_fit_limit(settings),
            ).expand(ref=refs)
        else:
            published = market.expand(ref=refs)
        if settings.has_money:
            published >> op.RollupOperator(
                task_id="rollup", config=path, refs=refs, trigger_rule="all_done", outlets=[rollup_asset(path)]
            )
            # The roll-up goes on past a market that failed. This leaf makes the run show that there was one.
            published >> EmptyOperator(task_id="all_markets_published")
    return dag


def selection_dag(config: str | Path, *, notifier: Notifier | None = None, **dag_options: Any) -> DAG:
    """The staged search, with a mapped task per candidate, then a decision per market."""
    path = str(Path(config).absolute())
    settings = load_config(path)
    limit = _fit_limit(settings)
    with _dag(settings, "selection", settings.airflow.weekly_schedule, {}, notifier, dag_options) as dag:

        @task_group
        def prepare(ref: Any) -> Any:
            return _step(op.SearchOperator, "open_search", path, _step(op.ValidateOperator, "validate", path, ref))

        @task(trigger_rule="all_done")
        def valid_markets(refs: Any) -> list[dict[str, Any]]:
            # Where only one market got through, Airflow hands over its reference and not a list.
            return [refs] if isinstance(refs, dict) else [ref for ref in refs or () if ref]

        @task_group
        def decide(ref: Any) -> None:
            ranked = _step(op.RankOperator, "rank", path, ref, stages=STAGES, trigger_rule="all_done")
            tested = _step(op.BacktestOperator, "backtest", path, ranked, **limit)
            _step(op.PromoteOperator, "promote", path, _step(op.RegisterOperator, "register", path, tested, **limit))

        opened = prepare.expand(ref=op.IngestOperator(task_id="ingest", config=path).output)
        # The other markets go on past an invalid one. This leaf makes the run show that there was one.
        opened >> EmptyOperator(task_id="all_markets_valid")
        refs = valid_markets(opened)
        before: Any = refs
        for stage in STAGES:
            plan = op.PlanOperator(
                task_id=f"plan_{stage}", config=path, refs=refs, stage=stage, trigger_rule="all_done"
            )
            before >> plan
            before = op.LfoOperator.partial(
                task_id=f"lfo_{stage}", config=path, map_index_template=LABEL, **limit
            ).expand(ref=plan.output)
        decide.expand(ref=(finished := valid_markets.override(task_id="searched_markets")(refs)))
        before >> finished
    return dag


@contextmanager
def _dag(
    settings: Config,
    kind: str,
    schedule: str | None,
    params: dict[str, Param],
    notifier: Notifier | None,
    options: dict[str, Any],
) -> Iterator[DAG]:
    airflow, given = settings.airflow, options.get("default_args", {})
    # The user's own callbacks stay, beside the notifier's.
    given = given | {
        name: [ours, *_as_list(given.get(name))] for name, ours in (callbacks(notifier) if notifier else {}).items()
    }
    defaults: dict[str, Any] = {
        "dag_id": f"{settings.name}_{kind}",
        # Named outright: under the other cron timetable, the logical date would lie a period earlier.
        "schedule": schedule and CronTriggerTimetable(schedule, timezone=airflow.timezone),
        # With a start date, unpausing would at once run the last due time, whose export may never have existed.
        "start_date": pendulum.datetime(2000, 1, 1, tz=airflow.timezone) if options.get("catchup") else None,
        "catchup": False,
        "max_active_runs": 1,
        "tags": {"bdarma"},
        "default_args": {
            "retries": airflow.retries,
            "retry_delay": dt.timedelta(minutes=2),
            "execution_timeout": dt.timedelta(minutes=airflow.timeout_minutes),
        }
        | given,
        "params": {
            "as_of": Param(None, type=["null", "string"], description="The last day of data to use, or latest."),
            "markets": Param(None, type=["null", "array"], description="The markets to run. By default, all."),
            "reset_history": Param(False, type="boolean", description=RESET_WARNING),
            "confirm_export": Param(
                None,
                type=["null", "string"],
                description="A reason to merge a refused export, for markets or the only one in doubt.",
            ),
            **params,
        },
    }
    with DAG(**(defaults | options | {"default_args": defaults["default_args"]})) as dag:
        yield dag
        if notifier:
            watch(dag, notifier)


def _step(operator: type, task_id: str, config: str, ref: Any, **options: Any) -> Any:
    return operator(task_id=task_id, config=config, ref=ref, map_index_template=LABEL, **options).output


def _fit_limit(settings: Config) -> dict[str, int | None]:
    return {"max_active_tis_per_dag": settings.airflow.max_parallel_fits}


def _as_list(callback: Any) -> list[Any]:
    return callback if isinstance(callback, list) else [callback] * (callback is not None)
