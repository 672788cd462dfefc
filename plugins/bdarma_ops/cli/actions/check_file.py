"""Read and check a file directly: no lake, MLflow or Airflow."""

import datetime as dt
import logging

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import has_fees, select_days
from bdarma_ops.model.definition.resolve import MIN_DAYS
from bdarma_ops.reading import read_source
from bdarma_ops.shares.repair import announce, repair_notes
from bdarma_ops.shares.rules import check
from bdarma_ops.shares.timeline import lay_out, shares_as_read
from bdarma_ops.workflow.at_once import naming, wanted_markets

log = logging.getLogger(__name__)


def shares_table(config: Config, as_of: dt.date | None) -> pd.DataFrame:
    """The shares as read. A day without fees has none, and so has no row."""
    tables = {}
    for allocations, where in wanted_markets(config, read_source(config.source, as_of)):
        with naming(where):
            check(timeline := lay_out(allocations, config.data, as_of), config.data)
        announce(repair_notes(timeline, config.data), where)
        days, level = int(timeline.present.sum()), logging.INFO
        summary = f"{days} days from {timeline.dates[0]} to {timeline.dates[-1]}, {len(allocations.buckets)} buckets."
        if days < MIN_DAYS:
            summary, level = (
                f"{summary} That is too short to forecast the shares from: a fit needs {MIN_DAYS}.",
                logging.WARNING,
            )
        log.log(level, "%s: %s", allocations.market, summary)
        # Weekly dates are shown where they were put, which for a part week is nowhere.
        is_moved = any(note.kind in ("moved_weeks", "part_weeks") for note in timeline.notes)
        read = timeline.allocations if is_moved else select_days(allocations, has_fees(allocations))
        index = pd.Index(read.dates.astype(object), name="date")
        tables[allocations.market] = pd.DataFrame(shares_as_read(read), index, read.buckets)
    table = pd.concat(tables, names=["market"]).swaplevel()
    return (table if len(tables) > 1 else table.droplevel("market")).reset_index(allow_duplicates=True)
