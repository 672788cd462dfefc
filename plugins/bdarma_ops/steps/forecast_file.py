"""Forecast a file directly: no lake, MLflow or Airflow."""

import datetime as dt
import logging
from collections.abc import Iterator

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.side_tables import read_side_table
from bdarma_ops.data.repair import announce, repair_notes, to_series
from bdarma_ops.errors import ForecastHeldError, InputError
from bdarma_ops.evaluation.gate import implausibilities, invalidities
from bdarma_ops.fitted import stamp_unregistered
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.forecast import check_horizon
from bdarma_ops.model.paths import Paths
from bdarma_ops.progress import working
from bdarma_ops.report.content import Content
from bdarma_ops.steps.check_file import checked_markets
from bdarma_ops.steps.forecast import make_tables
from bdarma_ops.steps.money import fees_for
from bdarma_ops.store.tables import FORECASTS, RECOGNITION

log = logging.getLogger(__name__)


def forecast_file(config: Config, as_of: dt.date | None) -> Iterator[tuple[Content, Paths]]:
    """Each market in turn. All are checked before the first is fitted."""
    jobs = []
    for allocations, timeline in checked_markets(config, as_of):
        covariates = read_side_table(config.covariates, config.model.covariates, allocations.market, config.source)
        try:
            problem = make_problem(config.model, to_series(timeline, config.data, covariates))
        except InputError as error:
            raise InputError(f"{allocations.origins[-1]}: {error}") from None
        fees_for(
            config, allocations, check_horizon(problem, timeline.as_of, config.forecast.horizon, config.forecast.paths)
        )
        jobs.append((allocations, timeline, problem))
    for allocations, timeline, problem in jobs:
        with working(f"{allocations.market}: fitting {problem.spec.label} to {len(problem.series)} days"):
            posterior = fit(problem, config.sampler, config.seed)
        if health := posterior.diagnostics:
            summary = (
                f"R-hat {health.max_rhat:.3f}, bulk ESS {health.min_ess_bulk:.0f}, {health.divergences} divergences"
            )
            log.info("%s: %s.", allocations.market, summary)
        paths, tables = make_tables(config, posterior, allocations, timeline.as_of)
        tables = {name: stamp_unregistered(table, posterior) for name, table in tables.items()}
        if faults := invalidities(tables[FORECASTS], paths.buckets):
            raise ForecastHeldError(f"{allocations.market}: {'; '.join(faults)}. Use a simpler model.")
        shares = paths.guarded_share, paths.explosive_share
        doubts = implausibilities(tables[FORECASTS], problem.series, *shares, None, config.gate)
        notes = tuple(Note("implausible", 1, f"Doubt this forecast: {doubt}.", warning=True) for doubt in doubts)
        announce(notes, f"{allocations.market}: ")
        notes += repair_notes(timeline, config.data)
        yield Content(posterior, tables[FORECASTS], *shares, notes, tables.get(RECOGNITION)), paths
