"""Find the older markets whose season a young one borrows."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations, Reading
from bdarma_ops.errors import BdarmaError
from bdarma_ops.monthly.expectation import Expectation
from bdarma_ops.monthly.groups.borrowing import MOST_LENDERS, borrowed, can_lend, circles
from bdarma_ops.store.datasets import Datasets, stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.workflow.preparing import Job, open_market

# A market whose rows span fewer days than this has no season, and need not be opened to tell.
FEWEST_DAYS = 182
# In the pipeline each young market searches by itself, so among thousands the search must end.
MOST_OPENED = 60


class Lenders:
    """Each of the `markets` is `read` and opened when a young one first needs it, unless it is among the `jobs`."""

    def __init__(
        self,
        config: Config,
        markets: Callable[[], Sequence[str]],
        read: Callable[[str], Allocations | None],
        as_of: dt.date | None,
        jobs: Sequence[Job] = (),
    ) -> None:
        self._config, self._markets, self._read, self._as_of = config, markets, read, as_of
        self._opened = {job.market: job.money.expectation if job.money else None for job in jobs}
        self._most = len(jobs) + MOST_OPENED

    @classmethod
    def in_the_lake(cls, config: Config, as_of: dt.date) -> "Lenders":
        files = Files(config.lake)

        def read(market: str) -> Allocations | None:
            datasets = Datasets(files, market)
            return datasets.read(key) if (key := datasets.current_key()) else None

        return cls(config, lambda: config.markets or stored_markets(files), read, as_of)

    @classmethod
    def in_a_reading(cls, config: Config, reading: Reading, as_of: dt.date | None, jobs: Sequence[Job]) -> "Lenders":
        return cls(config, lambda: config.markets or list(reading.markets), reading.markets.get, as_of, jobs)

    def lend_to(self, job: Job) -> Job:
        """From the smallest of its groups that has an older market. Any other job comes back as it is."""
        money, settings = job.money, job.config.money
        if not (money and settings and not settings.own_season and (young := money.expectation)) or young.is_seasonal:
            return job
        for group, others in circles(job.market, self._markets(), self._config.rollup):
            able = ((name, own) for name in others if (own := self._expectation(name)) and can_lend(own, young))
            if lenders := dict(islice(able, MOST_LENDERS)):
                expectation, note = borrowed(young, group, lenders)
                return replace(job, money=replace(money, expectation=expectation, notes=(*money.notes, note)))
        return job

    def _expectation(self, market: str) -> Expectation | None:
        if market not in self._opened and len(self._opened) < self._most:
            self._opened[market] = self._open(market)
        return self._opened.get(market)

    def _open(self, market: str) -> Expectation | None:
        """A market whose own input fails lends nothing, and says so in its own run."""
        try:
            allocations = self._read(market)
            if allocations is None or (allocations.dates[-1] - allocations.dates[0]).astype(int) < FEWEST_DAYS:
                return None
            money = open_market(self._config.for_market(market), allocations, self._as_of).money
        except BdarmaError:
            return None
        return money.expectation if money else None
