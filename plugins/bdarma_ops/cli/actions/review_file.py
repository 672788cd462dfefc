"""The periods, the overview and the workbook of a file's forecasts."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from bdarma_ops.cli.console import write_file, write_table
from bdarma_ops.config import Config
from bdarma_ops.monthly.groups.rollup import RolledUp
from bdarma_ops.report.overview import render_overview
from bdarma_ops.report.workbook import workbook_bytes
from bdarma_ops.workspace.periods import review_of


@dataclass(frozen=True)
class ReviewFiles:
    """Where each goes, if anywhere."""

    periods: str | None
    overview: str | None
    workbook: str | None

    def write(self, config: Config, rolled: RolledUp, moves: list[pd.DataFrame], reports: Mapping[str, str]) -> None:
        """`moves` are the markets' reconciliations. A lone market's rows are not repeated as those of `all`."""
        is_alone = len(rolled.members) == 1 and not config.rollup.groups and set(rolled.rates.values()) == {1}
        review = review_of(config, rolled.members, None if is_alone else rolled, rolled.as_of.astype(dt.date))
        if moves:
            review = replace(review, reconciliation=pd.concat(moves, ignore_index=True))
        if self.periods:
            write_table(review.periods, self.periods)
        workbook = workbook_bytes(review) if self.workbook or self.overview else b""
        if self.workbook:
            write_file(workbook, self.workbook)
        if self.overview:
            folder = Path(self.overview).parent
            links = {name: Path(os.path.relpath(own, folder)).as_posix() for name, own in reports.items()}
            write_file(render_overview(review, links, workbook).encode(), self.overview)
