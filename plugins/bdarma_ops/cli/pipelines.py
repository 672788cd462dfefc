"""Commands that run the pipelines of a configuration, without a scheduler."""

import datetime as dt
import logging
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bdarma_ops.cli.console import STDOUT, check_target, write_table
from bdarma_ops.cli.options import DEFAULT_CONFIG, AsOf, ConfigPath, Markets, parse_date
from bdarma_ops.config import Config, load_config
from bdarma_ops.errors import NO_MONTHS, BdarmaError, InputError, NoModelError
from bdarma_ops.support.loading import loading

if TYPE_CHECKING:
    import pandas as pd

    from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

Reset = Annotated[
    bool,
    typer.Option("--reset-history", help="Start again from the source, and lose the history that only the lake holds."),
]
Confirm = Annotated[
    str | None,
    typer.Option(
        "--confirm-export", metavar="REASON", help="Merge a refused export, for --market or the only market in doubt."
    ),
]


def run(
    config: ConfigPath = DEFAULT_CONFIG,
    market: Markets = None,
    as_of: AsOf = None,
    override_gate: Annotated[
        str | None, typer.Option(metavar="REASON", help="Publish a forecast that is held back.")
    ] = None,
    reset_history: Reset = False,
    confirm_export: Confirm = None,
) -> None:
    """Ingest, validate, fit, forecast, log, publish and roll up. Prints a row per market."""

    def daily(settings: Config, ref: "Ref") -> "pd.DataFrame":
        import pandas as pd

        from bdarma_ops.steps.pipelines import run_daily

        age = (dt.date.today() - ref.as_of).days
        if not as_of and age > settings.airflow.lag_days + settings.data.max_staleness_days:
            log.warning("%s: the data ends on %s, %d days ago, so that is the as-of date.", ref.market, ref.as_of, age)
        ref = run_daily(settings, ref, override_gate)
        return pd.DataFrame([ref.model_dump(include={"model_version", "run_id", "table_uri"})])

    def roll_up(settings: Config, refs: list["Ref"], day: dt.date | None) -> None:
        from bdarma_ops.steps.daily.rollup import rollup

        rollup(settings, refs, day)

    _each_market(daily, config, market, as_of, reset_history, confirm_export, together=("The roll-up", roll_up))


def select(
    config: ConfigPath = DEFAULT_CONFIG,
    market: Markets = None,
    as_of: AsOf = None,
    reset_history: Reset = False,
    confirm_export: Confirm = None,
) -> None:
    """Rank candidates by leave-future-out validation, and register the winner as the challenger."""

    def weekly(settings: Config, ref: "Ref") -> "pd.DataFrame":
        import pandas as pd

        from bdarma_ops.steps.pipelines import run_selection
        from bdarma_ops.workspace.search import Selection

        try:
            return Selection(settings, run_selection(settings, ref)).ranking().table()
        except NoModelError as error:
            if settings.for_market(ref.market).money is None:
                raise
            log.info("%s: its months need no model, and there is none to search for. %s", ref.market, error)
            return pd.DataFrame()

    _each_market(weekly, config, market, as_of, reset_history, confirm_export)


def backtest(
    config: ConfigPath = DEFAULT_CONFIG,
    market: Markets = None,
    as_of: AsOf = None,
    months: Annotated[str | None, typer.Option(metavar="FILE", help="Also write the months' rows here.")] = None,
    own_forecasts: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your own past forecasts, to score.")
    ] = None,
    shares: Annotated[bool, typer.Option(help="Backtest the model of shares too, which takes Stan and time.")] = True,
) -> None:
    """Backtest the months from every month's end, and the champion or configured model of shares beside its peers.

    The months' page and rows go to the lake. Prints the scores of the shares, or with --no-shares the months' rows.
    """
    check_target(months, ".csv", ".parquet", source=own_forecasts)
    if months == STDOUT and shares:
        raise InputError("The scores of the shares go to stdout. Name a file for --months, or give --no-shares.")
    if (months or own_forecasts or not shares) and not load_config(config).has_money:
        raise InputError("This project has no months to backtest. Set money in bdarma.yaml, even to {}.")

    def of_months(settings: Config, refs: list["Ref"], day: dt.date | None) -> None:
        from bdarma_ops.cli.actions.backtest_months import backtest_project, write_backtest

        try:
            rows = backtest_project(settings, refs, own_forecasts)
        except InputError as error:
            if error.code != NO_MONTHS or months or not shares:
                raise
            log.warning("%s", error)
        else:
            write_backtest(rows, months or (None if shares else STDOUT), None)

    def rolling(settings: Config, ref: "Ref") -> "pd.DataFrame":
        import pandas as pd

        from bdarma_ops.steps.pipelines import run_backtest
        from bdarma_ops.steps.selection.backtest import load_backtest
        from bdarma_ops.workspace.market import Workspace

        if not shares or _needs_no_model(settings, ref):
            return pd.DataFrame()
        result = load_backtest(Workspace(settings, run_backtest(settings, ref)))
        assert result, "the step has just stored it"
        log.info("%s, over all horizons:\n%s", ref.market, result.overall.astype(float).round(4).to_string(na_rep=""))
        return result.table

    _each_market(rolling, config, market, as_of, together=("The backtest of the months", of_months))


def _needs_no_model(config: Config, ref: "Ref") -> bool:
    from bdarma_ops.workflow.preparing import require_shares
    from bdarma_ops.workspace.market import Workspace

    space = Workspace(config, ref)
    try:
        require_shares(space.config, space.timeline)
    except NoModelError as error:
        if space.config.money is None:
            raise
        log.info("%s: its months need no model, and there is none to backtest. %s", ref.market, error)
        return True
    return False


def promote(
    config: ConfigPath = DEFAULT_CONFIG,
    market: Annotated[str | None, typer.Option(help="Needed where there are several.")] = None,
    version: Annotated[int | None, typer.Option(help="This version, in place of the challenger.")] = None,
    rollback: Annotated[bool, typer.Option("--rollback", help="Go back to the previous champion.")] = False,
    reason: Annotated[str | None, typer.Option(help="Why, for the record.")] = None,
    history: Annotated[bool, typer.Option("--history", help="Only print the record of promotions.")] = False,
) -> None:
    """Move the champion, which the next daily run refits. Prints the record of promotions."""
    settings = load_config(config)
    if rollback and version is not None:
        raise InputError("--rollback and --version each choose a version. Give one.")

    import pandas as pd

    from bdarma_ops.cli.actions import promotion

    name = promotion.choose_market(settings, market)
    if not history:
        why = reason or ("rollback" if rollback else "promoted by hand")
        number = promotion.promote(settings, name, None if version is None else str(version), rollback, why)
        log.info("%s: version %s is the champion.", name, number)
    write_table(pd.DataFrame(promotion.history(settings, name)))


def _each_market(
    pipeline: Callable[[Config, "Ref"], "pd.DataFrame"],
    path: Path,
    markets: list[str] | None,
    as_of: str | None,
    reset: bool = False,
    confirm: str | None = None,
    together: tuple[str, Callable[[Config, list["Ref"], dt.date | None], None]] | None = None,
) -> None:
    """Markets succeed or fail separately. The exit code is 2 only if every failure was the input's.

    `together` names and does the work on all markets that follows in a project with money.
    """
    config, day = load_config(path), parse_date(as_of)

    with loading():
        import pandas as pd

        from bdarma_ops.steps.daily.ingest import ingest
        from bdarma_ops.steps.daily.validate import checking_ahead

    tables, failures = {}, []
    with checking_ahead(config) as expect:
        expect(refs := ingest(config, day, markets or (), reset, confirm))
        for ref in refs:
            try:
                if ref.failure:
                    raise InputError(ref.failure)
                _load_steps(config)
                tables[ref.market, ref.as_of] = pipeline(config, ref)
            except BdarmaError as error:
                log.error("%s: %s", ref.market, error)
                failures.append(error)
    if tables := {key: table for key, table in tables.items() if len(table)}:
        write_table(pd.concat(tables, names=["market", "as_of_date", "row"]).droplevel("row").reset_index())
    if together and config.has_money:
        name, work = together
        try:
            work(config, refs, day)
        except BdarmaError as error:
            log.error("%s: %s", name, error)
            failures.append(error)
    if failures:
        raise typer.Exit(2 if all(isinstance(error, InputError) for error in failures) else 1)


def _load_steps(config: Config) -> None:
    """All at once, while the first market is being checked."""
    with loading():
        import_module("bdarma_ops.steps.pipelines")
        import_module("bdarma_ops.tracking.client").load_store(config.mlflow)
