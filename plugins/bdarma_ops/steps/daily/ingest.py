"""Read the source into the lake."""

import datetime as dt
import logging
from collections.abc import Sequence

import numpy as np

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.reading import read_source
from bdarma_ops.data.timeline import last_day, select_days
from bdarma_ops.errors import InputError
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.market import Market
from bdarma_ops.workspace.periods import check_project_periods
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)


def ingest(config: Config, as_of: dt.date | None = None, markets: Sequence[str] = (), reset: bool = False) -> list[Ref]:
    """A reference per market, to a snapshot that ends on `as_of`, or without one on its last day with fees."""
    with working("Reading the source"):
        reading = read_source(config.source, as_of)
    found = [*reading.markets, *reading.failures]
    for name in config.overrides.keys() - found:
        log.warning("overrides names the market %r, which is not in the source.", name)
    refs = []
    for name in dict.fromkeys(markets or config.markets or found):
        try:
            if name not in reading.markets:
                absent = f"The source has no market {name!r}. Choose from {', '.join(found[:50])}."
                raise InputError(reading.failures.get(name, absent))
            refs.append(_store(Market(config, name), reading.markets[name], as_of, reset))
        except InputError as error:
            refs.append(Ref(market=name, as_of=as_of or dt.date.today(), failure=str(error)))
    # After the export is stored, since tomorrow's may not repeat it.
    check_project_periods(config, reading, as_of)
    return refs


def _store(market: Market, fresh: Allocations, as_of: dt.date | None, reset: bool) -> Ref:
    history = market.snapshots.ingest(fresh, reset)
    as_of = as_of or last_day(fresh)
    data = market.snapshots.save(select_days(history, history.dates <= np.datetime64(as_of)))
    return Ref(market=market.name, as_of=as_of, data=data, notes=history.notes)
