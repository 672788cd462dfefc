"""Publish a run's tables to Parquet and SQL."""

from bdarma_ops.config import Config
from bdarma_ops.steps.daily.forecast import OUTLOOK, REPORT, stamped_tables
from bdarma_ops.store.money_files import PublishedOutlooks
from bdarma_ops.store.pages import OVERVIEW, WORKBOOK, report_page
from bdarma_ops.store.runs import Folder
from bdarma_ops.store.tables import (
    FORECASTS,
    MARKET_TABLES,
    RECOGNITION,
    ROLLUP_TABLES,
    PublishedTable,
    has_latest,
    rollup_table,
)
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.outcome import record_outcome
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.targets import targets


def publish(config: Config, ref: Ref) -> Ref:
    """The lake goes last: if the database is down, nothing at all changes."""
    space = Workspace(config, ref)
    folder = space.folder / ref.fit
    tables, outlooks = stamped_tables(folder, ref), PublishedOutlooks(space.files, ref.market)
    forecasts = PublishedTable(space.files, FORECASTS, ref.market)
    with space.lock("publish"), working(f"{ref.market}: publishing"):
        for target in targets(config):
            space.files.check_locks()
            target.replace(ref.market, ref.as_of, tables)
        superseded = any(day > ref.as_of for day in forecasts.dates())
        if RECOGNITION in tables:
            outlooks.publish(ref.as_of, folder.read(OUTLOOK))
        else:
            outlooks.remove(ref.as_of)
        # The forecasts go last, since their dates are what says that a run was published.
        for name in reversed(MARKET_TABLES):
            PublishedTable(space.files, name, ref.market).replace(ref.as_of, tables.get(name), superseded)
        if not superseded:
            _publish_pages(space, folder)
        record_outcome(space.folder, "current")
    uris = {name: space.files.uri(PublishedTable(space.files, name, ref.market).name(ref.as_of)) for name in tables}
    others = {f"{name}_uri": uris.get(name) for name in MARKET_TABLES if name != FORECASTS}
    return ref.with_(table_uri=uris[FORECASTS], **others)


def _publish_pages(space: Workspace, folder: Folder) -> None:
    """The roll-up and its overview go with the last market that had money."""
    if REPORT in folder.names():
        space.files.write(report_page(space.name), folder.read(REPORT))
    else:
        space.files.remove(report_page(space.name))
    if not has_latest(space.files, RECOGNITION):
        for name in ROLLUP_TABLES:
            rollup_table(space.files, name).withdraw_latest()
        space.files.remove(OVERVIEW)
        space.files.remove(WORKBOOK)
