"""Check a snapshot with Great Expectations."""

import io
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any

from bdarma_ops.config import Config
from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.shares.repair import announce
from bdarma_ops.shares.rules import Checklist, checklists, shares_failures, summarise
from bdarma_ops.support.progress import working
from bdarma_ops.support.side_process import SideProcess, can_work_aside
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.outcome import DATA_DOCS, RESULT, fatal_failures
from bdarma_ops.workspace.reference import Ref

Checked = tuple[dict[str, Any], bytes]
"""The contents of `RESULT` and `DATA_DOCS`."""


def validate(config: Config, ref: Ref) -> Ref:
    """The result and its Data Docs are stored before a failure is raised."""
    space, ahead = Workspace(config, ref), _ahead.get()
    with working(f"{ref.market}: validating as of {ref.as_of}"):
        record, site = (ahead and ahead.take(ref)) or _check(_checklists(space))
    space.folder.write(DATA_DOCS, site)
    space.folder.write_record(RESULT, record)
    if failures := fatal_failures(record, has_money=space.config.money is not None):
        raise InputError(f"{summarise(failures)}\nAll results: {space.folder.uri(RESULT)} and {DATA_DOCS}.")
    # Notes on the buckets are of no use to a market whose shares will not be modelled.
    notes = space.timeline.notes if shares_failures(space.timeline, space.config.data) else space.notes
    announce(space.news(notes), f"{ref.market}: ")
    return ref


@contextmanager
def checking_ahead(config: Config) -> Iterator[Callable[[Sequence[Ref]], None]]:
    """Load Great Expectations in a second process, which takes as long as loading all else does in this one.

    Yields a function that is told which references `validate` will get, in order. Each is then checked one
    turn early.
    """
    if not can_work_aside():
        yield lambda refs: None
        return
    with SideProcess(_load_alone, _check) as process:
        token = _ahead.set(ahead := _Ahead(config, process))
        try:
            yield ahead.expect
        finally:
            _ahead.reset(token)


class _Ahead:
    def __init__(self, config: Config, process: SideProcess[dict[str, Checklist], Checked]) -> None:
        self._config, self._process = config, process
        self._waiting: Iterator[Ref] = iter(())
        self._current: Ref | None = None

    def expect(self, refs: Sequence[Ref]) -> None:
        self._waiting = iter(refs)
        self._submit_next()

    def take(self, ref: Ref) -> Checked | None:
        if ref != self._current:
            return None
        checked = self._process.result()
        self._submit_next()
        return checked

    def _submit_next(self) -> None:
        self._current = None
        for ref in self._waiting:
            # A market that cannot be laid out says so in its own turn.
            with suppress(BdarmaError):
                self._process.submit(_checklists(Workspace(self._config, ref)))
                self._current = ref
                return


_ahead: ContextVar[_Ahead | None] = ContextVar("ahead", default=None)


def _load_alone() -> None:
    """A process that only checks tables can do without the cloud clients, which would be imported if found."""
    for name in ("boto3", "botocore", "google"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    import_module("bdarma_ops.shares.expectations")


def _checklists(space: Workspace) -> dict[str, Checklist]:
    return checklists(space.timeline, space.config.data)


def _check(lists: dict[str, Checklist]) -> Checked:
    from bdarma_ops.shares import expectations

    validation = expectations.validate(lists)
    site = io.BytesIO()
    with zipfile.ZipFile(site, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in validation.data_docs.items():
            archive.writestr(name, content)
    record = {
        "success": not validation.failures,
        "failures": [failure.message for failure in validation.failures],
        "codes": [failure.code for failure in validation.failures],
        "suites": validation.results,
    }
    return record, site.getvalue()
