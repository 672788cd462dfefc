"""Publish a run's tables to Parquet and SQL."""

import logging

from bdarma_ops.config import Config
from bdarma_ops.model.forecasting.summary import UNREGISTERED, stamp
from bdarma_ops.monthly.tables import empty_forecast_table
from bdarma_ops.report.way_back import with_way_back
from bdarma_ops.steps.daily.forecast import POSTINGS, REPORT, load_forecast, stamped_tables
from bdarma_ops.store.money_files import PublishedProjections, projection_bytes
from bdarma_ops.store.pages import BACK_TO_OVERVIEW, OVERVIEW, WORKBOOK, report_page
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.store.published_runs import PublishedRuns
from bdarma_ops.store.runs import Folder, ToldNotes
from bdarma_ops.store.tables import (
    AMOUNTS,
    FORECASTS,
    MARKET_TABLES,
    RECOGNITION,
    ROLLUP_TABLES,
    WATERFALL,
    PublishedTable,
    has_latest,
    rollup_table,
)
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.outcome import record_outcome
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.targets import targets

log = logging.getLogger(__name__)


def publish(config: Config, ref: Ref) -> Ref:
    """The lake goes last: if the database is down, nothing at all changes.

    Where the shares failed, the months are published first, and then that failure is raised.
    """
    space = Workspace(config, ref)
    folder, missing = space.folder / ref.fit, ref.missing_shares
    tables, projections = stamped_tables(folder, ref), PublishedProjections(space.files, ref.market)
    made = load_forecast(folder, ref)
    made = made.noting(*ref.doubts, *([missing.note] if missing and missing.note not in made.notes else []))
    published = {name: PublishedTable(space.files, name, ref.market) for name in MARKET_TABLES}
    with space.lock("publish"), working(f"{ref.market}: publishing"):
        if not PublishedRuns(space.files, ref.market).claim(ref.as_of, ref.data, ref.revision):
            log.warning("%s: a run with a newer export has published %s, so its figures stay.", ref.market, ref.as_of)
            record_outcome(space.folder, "current")
            return ref.with_(table_uri=space.files.uri(published[FORECASTS].name(ref.as_of)))
        for target in targets(config):
            space.files.check_locks()
            target.replace(ref.market, ref.as_of, tables)
        superseded = any(day > ref.as_of for day in published[FORECASTS].dates())
        if made.projection:
            projections.publish(ref.as_of, projection_bytes(made.projection))
        else:
            projections.remove(ref.as_of)
        postings = folder.read(POSTINGS) if WATERFALL in tables else None
        PublishedPostings(space.files, ref.market).replace(ref.as_of, postings)
        # The forecasts go last, since their dates are what says that a run was published.
        for name, table in reversed(published.items()):
            if missing and name in (FORECASTS, AMOUNTS):
                table.record_none(ref.as_of, stamp(empty_forecast_table(), UNREGISTERED, ref.run_id), superseded)
            else:
                table.replace(ref.as_of, tables.get(name), superseded)
        if not superseded:
            _publish_pages(space, folder)
            ToldNotes(space.files, ref.market).record(note.kind for note in space.notes + made.notes)
        record_outcome(space.folder, "current")
    if missing and missing.is_failure:
        raise missing.error()
    uris = {name: space.files.uri(published[name].name(ref.as_of)) for name in (FORECASTS, *tables)}
    others = {f"{name}_uri": uris.get(name) for name in MARKET_TABLES if name != FORECASTS}
    return ref.with_(table_uri=uris[FORECASTS], **others)


def _publish_pages(space: Workspace, folder: Folder) -> None:
    """The roll-up and its overview go with the last market that had money."""
    if REPORT in folder.names():
        space.files.write(report_page(space.name), with_way_back(folder.read(REPORT), BACK_TO_OVERVIEW, space.name))
    else:
        space.files.remove(report_page(space.name))
    if not has_latest(space.files, RECOGNITION):
        for name in ROLLUP_TABLES:
            rollup_table(space.files, name).withdraw_latest()
        space.files.remove(OVERVIEW)
        space.files.remove(WORKBOOK)
