"""The terms on which each row is spread, and the days that a cancelled one had earned."""

from collections.abc import Callable

import numpy as np

from bdarma_ops.books.export import NEVER, UNDATED, EndsBy, Lines, Terms
from bdarma_ops.books.keys import among, find, mix
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import CONTRACT_SPREADS, Source
from bdarma_ops.reading.cells.wording import counted, option


def with_terms(lines: Lines, given: Lines, source: Source) -> Lines:
    """`lines` are what is left of those `given`, once their versions are settled."""
    if not source.is_spread:
        return lines
    is_contract = source.spread in CONTRACT_SPREADS
    terms = np.where((source.spread == "months") & (lines.length > 1), Terms.BY_MONTH, 0)
    terms |= np.where(is_contract & (lines.amount < 0) & (lines.lead < 0), Terms.FROM_BOOKING, 0)
    ends_by, day = _ends_by(lines, given), lines.cancelled
    is_ended = (day != NEVER) & (day != UNDATED) & (ends_by != EndsBy.VOID)
    # What is cancelled by its first day never began. A stay that is cancelled once it is over is taken back.
    has_begun = (lines.length > 1) & (day > lines.due) & (is_contract | (day < lines.due + lines.length))
    is_stop = is_ended & (ends_by == EndsBy.STOP)
    # A contract is served on the day that it ends, but a guest who leaves does not stay that night.
    cut = np.where(is_stop | (is_ended & has_begun), day + (is_stop | is_contract), 0)
    return lines.with_(terms=terms.astype(np.int8), cut=cut.astype(np.int32), ends_by=ends_by)


def credited_ends(lines: Lines, column: str | None, where: Callable[[int], str]) -> list[Note]:
    """A warning of contracts that end early and also have a credit note for the rest. `column` dates their ends."""
    if column is None or not lines.cut.any():
        return []
    ended, credits = lines.take((lines.cut != 0) & ~lines.hidden), lines.take((lines.amount < 0) & ~lines.hidden)
    last_days = ended.due + ended.length, credits.due + credits.length
    has_its_id = among(mix(ended.id, last_days[0]), mix(credits.id, last_days[1])) & (ended.id != 0)
    has_its_days = among(mix(ended.cancelled, last_days[0]), mix(credits.booked, last_days[1]))
    # Among many contracts, a few share both days with another's credit by chance.
    twice = has_its_id | (has_its_days & (2 * has_its_days.sum() >= min(len(ended), len(credits))))
    if not twice.any():
        return []
    message = (
        f"{where(ended.row[twice].min())}: {counted(int(twice.sum()), 'contract')} that ended early also have a credit "
        "note, so their last days were taken off twice. If every early end is credited, leave out the dates "
        f"({option('ignore-columns', column)}). Otherwise leave out those credit notes (--where)."
    )
    return [Note("credited_ends", int(twice.sum()), message, warning=True)]


def _ends_by(lines: Lines, given: Lines) -> np.ndarray:
    """A last version that only cancels has handed its day to the one before, and hands it the manner too."""
    ended = given.take((given.cancelled != NEVER) & (given.id != 0))
    if not len(ended):
        return lines.ends_by
    last_version = find(mix(lines.id, lines.cancelled), mix(ended.id, ended.cancelled))
    was_handed = (given.cancelled[lines.row] == NEVER) & (last_version >= 0)
    return np.where(was_handed, ended.ends_by[last_version], lines.ends_by)
