"""Read the source into the lake."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from bdarma_ops.books.export import Delivery
from bdarma_ops.books.log import Occasion
from bdarma_ops.books.renamed import find_renamed
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.errors import UNKNOWN_MARKET, DamagedFileError, InputError
from bdarma_ops.reading import deliveries
from bdarma_ops.steps.daily.absences import Outline, moved_markets, shared_cover, take_absent, vanished
from bdarma_ops.store.confirmations import first_met
from bdarma_ops.store.datasets import Datasets, stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import fingerprint
from bdarma_ops.store.history import Confirmation, History, Taken
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.support.progress import working
from bdarma_ops.support.users import user_name
from bdarma_ops.workflow.periods import check_project_periods
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)


def ingest(
    config: Config,
    as_of: dt.date | None = None,
    markets: Sequence[str] = (),
    reset: bool = False,
    confirm: str | None = None,
    *,
    run: str | None = None,
    user: str | None = None,
) -> list[Ref]:
    """A reference per market, to a dataset that ends on `as_of`, or without one on the source's last day.

    `confirm` says why an export that breaks with its feed's past is right. It holds for `markets`, or else for the only
    market in doubt. A scheduler names its `run`, so that running that again confirms no other export, and its `user`.
    """
    if confirm and not confirm.strip():
        raise InputError("A confirmation needs a reason, which is stored with the merge. Say why the export is right.")
    work = _Ingest(config, as_of, markets, reset, user)
    work.take_delivered(work.confirmations(confirm.strip(), run) if confirm else {})
    day = as_of or max((each.as_of for each in work.taken.values()), default=None)
    work.take_absent(day)
    if day:
        # After the export is stored, since tomorrow's may not repeat it.
        check_project_periods(config, work.currencies, day)
    return work.refs(day)


class _Ingest:
    """Each market ends up in `taken` or in `failures`, or is no part of the run."""

    def __init__(
        self, config: Config, as_of: dt.date | None, named: Sequence[str], reset: bool, user: str | None
    ) -> None:
        source, self._files = config.source, Files(config.lake)
        self._source, self._as_of, self._named, self._reset = source, as_of, named, reset
        retired = set(config.retired_markets)
        if asked := retired.intersection(named):
            raise InputError(f"{min(asked)!r} is retired. To run it, take it out of retired_markets.")
        self._wanted = dict.fromkeys(name for name in named or config.markets if name not in retired)
        stored = [] if reset else stored_markets(self._files)
        self._stored = dict.fromkeys(
            name for name in stored if name not in source.rename_markets and name not in retired
        )
        with working("Reading the source"):
            delivered = deliveries(
                source, as_of, may_be_empty=bool(self._stored) and source.covers not in ("auto", "all")
            )
        for name, market in list(delivered.markets.items()):
            if name in retired or (isinstance(market, Delivery) and market.is_left_out and name not in self._stored):
                del delivered.markets[name]
        self._delivered, self._behind = delivered.markets, delivered.behind
        self._unread = {name: why for name, why in delivered.failures.items() if name not in retired}
        self._found = dict.fromkeys([*self._delivered, *self._unread])
        self._absent = [name for name in self._stored if name not in self._found]
        if not self._found and not self._absent:
            raise InputError("Every row is left out. Check the filter (--where), the leads, and retired_markets.")
        for name in config.overrides.keys() - {*self._found, *stored}:
            log.warning("overrides names the market %r, which is not in the source.", name)
        self.currencies = {name: each.currency for name, each in self._delivered.items()} | dict.fromkeys(self._unread)
        self._outline = Outline.of(self._delivered.values())
        digests = {name: [each.digest for each in own.exports] for name, own in self._exports().items()}
        self._occasion = Occasion.now(user or user_name(), source=fingerprint(digests))
        self.taken: dict[str, Taken] = {}
        self.failures: dict[str, InputError] = {}
        self._unconfirmed = ""

    def confirmations(self, reason: str, run: str | None) -> dict[str, Confirmation]:
        """By market. Without a scheduler's run, the same reason on the same day is the same confirmation."""
        key = fingerprint([run, reason] if run else [reason, str(self._as_of or dt.date.today())])
        if run and first_met(self._files, key, self._occasion.source) != self._occasion.source:
            self._unconfirmed = " This run's confirmation was for another export: start a new run to confirm this one."
            return {}
        confirmation = Confirmation(reason, key)
        meant = {name: own for name, own in self._exports().items() if self._is_wanted(name)}
        if not self._named and len(meant) > 1:
            doubted = [
                name for name, own in meant.items() if self._history(name).is_in_doubt(own, self._as_of, confirmation)
            ]
            if len(doubted) != 1:
                self._unconfirmed = (
                    f" {len(doubted)} markets are in doubt, so a confirmation must name its own (--market, "
                    "or the DAG's markets parameter)."
                )
                log.warning("Nothing was confirmed.%s", self._unconfirmed if doubted else " No market is in doubt.")
                return {}
            return {doubted[0]: confirmation}
        return dict.fromkeys(meant, confirmation)

    def take_delivered(self, confirmations: Mapping[str, Confirmation]) -> None:
        new = {name: own for name, own in self._exports().items() if name not in self._stored}
        refused = self._unread | moved_markets(self._files, self._source, new, self._absent)
        del new
        for name in self._wanted or self._found:
            # Popping frees each market's rows once they are merged.
            market, history = self._delivered.pop(name, None), self._history(name)
            if name in refused:
                self.failures[name] = InputError(refused[name])
            elif isinstance(market, Allocations):
                self._attempt(name, partial(history.take_days, market, self._as_of))
            elif market:
                with working(f"{name}: merging the export into the books"):
                    self._attempt(name, partial(history.take_exports, market, self._as_of, confirmations.get(name)))
            if self._reset and name in self.taken:
                # What the new books lack of the old is no correction of a closed period.
                PublishedPostings(self._files, name).clear()

    def take_absent(self, day: dt.date | None) -> None:
        self._warn_of_renaming()
        behind, stated = set(self._behind), self._source.covers
        cover = shared_cover(stated, (each.cover for name, each in self.taken.items() if name not in behind))
        if cover == "all":
            for name in (name for name in self._behind if name in self.taken and self.taken[name].cover):
                self.failures[name] = vanished(name)
        day = day or self._outline.last_day
        # A source with no market column says nothing of the lake's other markets.
        is_unsplit = list(self._found) == [self._source.market]
        for name in filter(self._is_wanted, self._absent):
            history = self._history(name)
            if day and not is_unsplit:
                self._attempt(
                    name, partial(take_absent, history, Datasets(self._files, name), cover, self._outline, day)
                )
            elif not self._found:
                self._attempt(name, partial(history.take_nothing, None))

    def refs(self, day: dt.date | None) -> list[Ref]:
        def ref(name: str) -> Ref:
            if name in self.taken and name not in self.failures:
                own = self.taken[name]
                return Ref(market=name, data=own.data, as_of=own.as_of, notes=own.notes, revision=own.revision)
            unknown = f"The source has no market {name!r}. Choose from {', '.join(list(self._found)[:50])}."
            dated = day if name in self._stored and name not in self._found else self._as_of
            error = self.failures.get(name) or InputError(unknown, code=UNKNOWN_MARKET)
            return Ref(market=name, as_of=dated or dt.date.today(), failure=str(error), failure_code=error.code)

        ran = (name for name in (*self._found, *self._absent) if name in self.taken or name in self.failures)
        return [ref(name) for name in self._wanted or ran]

    def _exports(self) -> dict[str, Delivery]:
        return {name: each for name, each in self._delivered.items() if isinstance(each, Delivery)}

    def _is_wanted(self, name: str) -> bool:
        return not self._wanted or name in self._wanted

    def _history(self, name: str) -> History:
        return History(self._files, name, self._source, self._reset, self._occasion)

    def _attempt(self, name: str, take: Callable[[], Taken | None]) -> None:
        try:
            if taken := take():
                self.taken[name] = taken
        except InputError as error:
            self.failures[name] = InputError(f"{error}{self._unconfirmed}", code=error.code)
        except MemoryError:
            self.failures[name] = InputError(
                f"Merging {name!r} needs more memory than there is. Export less history, split the market, or run on a "
                "larger machine."
            )

    def _warn_of_renaming(self) -> None:
        """Amounts by day have no bookings to tell a renamed market by, so their totals are compared."""
        behind = set(self._behind)
        new = [name for name in self.taken if name not in self._stored and name not in behind]
        if new and (stopped := [*self._absent, *self._behind]):
            for name, notes in find_renamed(self._histories(stopped), self._histories(new)).items():
                self.taken[name] = replace(self.taken[name], notes=(*self.taken[name].notes, *notes))

    def _histories(self, names: Sequence[str]) -> Iterator[Allocations]:
        for datasets in (Datasets(self._files, name) for name in names):
            with suppress(DamagedFileError):
                if key := datasets.current_key():
                    yield datasets.read(key)
