"""Remove runs that have outlived the retention setting."""

import datetime as dt
import logging

from bdarma_ops.config import Config
from bdarma_ops.store.money_files import PublishedProjections
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.store.runs import market_runs
from bdarma_ops.store.tables import FORECASTS, MARKET_TABLES, PublishedTable
from bdarma_ops.workspace.market import Market
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.targets import targets

log = logging.getLogger(__name__)


def prune(config: Config, ref: Ref) -> Ref:
    """An as-of date is spared whole if a registered version or the latest forecast comes from it."""
    if config.retention_days is None:
        return ref
    market = Market(config, ref.market)
    folders = market_runs(market.files, ref.market)
    tables = [PublishedTable(market.files, name, ref.market) for name in MARKET_TABLES]
    cutoff = str(ref.as_of - dt.timedelta(config.retention_days))
    with market.lock("mlflow"), market.lock("publish"):
        spared = {market.runs.get(run_id).tags["as_of_date"] for run_id in market.registry.run_ids().values()}
        spared |= {str(day) for day in PublishedTable(market.files, FORECASTS, ref.market).dates()[-1:]}
        expired = [day for day in folders.names() if day < cutoff and day not in spared]
        if not expired:
            return ref
        in_use = {data for day in folders.names() if day not in expired for data in (folders / day).names()}
        others = targets(config)
        # The folder goes last, since it is what tells a retry that the date is unfinished.
        for day in map(dt.date.fromisoformat, expired):
            for target in others:
                target.replace(ref.market, day, {})
            for table in tables:
                table.remove(day)
            PublishedProjections(market.files, ref.market).remove(day)
            PublishedPostings(market.files, ref.market).replace(day, None)
            for run in market.runs.find(as_of_date=str(day)):
                run.delete()
            for data in set((folders / day).names()) - in_use:
                with market.lock("ingest"):
                    market.datasets.remove(data)
            (folders / day).remove()
    log.info("%s: pruned %d as-of dates before %s.", ref.market, len(expired), cutoff)
    return ref
