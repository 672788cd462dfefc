"""What the overview says against its own figures."""

from collections.abc import Mapping

from bdarma_ops.monthly.groups.rollup import Member
from bdarma_ops.periods.doubts import MINOR, NAMED_MARKETS, WINDOW, doubts_of, markets_by_doubt, remarks_of, some_of
from bdarma_ops.periods.review import Review
from bdarma_ops.periods.scopes import Scope
from bdarma_ops.report.packing import Record
from bdarma_ops.report.track_record import TrackRecord
from bdarma_ops.report.wording import day

URGENCY = ("failed", "held", "behind", "no money")
LONGEST_NOTE = 400


def of_scope(scope: Scope, review: Review, markets: Mapping[str, Scope], of_budget: str) -> Record:
    """A market's `details` are the messages behind its doubts. A group names the markets that have each."""
    notes = {market: markets[market].projection.notes for market in scope.rates}
    is_one = len(notes) + len(scope.missing) == 1
    found = markets_by_doubt(notes)
    texts = {words: words if is_one else f"{some_of(names)}: {words}" for words, names in found.items()}
    status, details = scope.note, []
    if is_one:
        (member,) = (each for each in review.members if each.market in notes)
        status = _status(member, review)
        details = [message for doubt in doubts_of(notes[member.market]) for message in doubt.details]
    elif len(status) > LONGEST_NOTE:
        status = f"{status[:LONGEST_NOTE]}… The table of markets names them all."
    return {
        "doubts": [*filter(None, (status, of_budget))] + [text for words, text in texts.items() if words not in MINOR],
        "minor_doubts": [text for words, text in texts.items() if words in MINOR],
        "details": details,
        "remarks": remarks_of(notes),
        "has_window": any(note.kind == WINDOW for own in notes.values() for note in own),
    }


def of_members(review: Review, markets: Mapping[str, Scope]) -> list[Record]:
    """For each row of the table of markets: its status, and its gravest doubt unless many markets share that."""
    notes = {name: scope.projection.notes for name, scope in markets.items()}
    common = {words for words, names in markets_by_doubt(notes).items() if len(names) > NAMED_MARKETS}
    rows = []
    for member in review.members:
        doubts = [each.words for each in doubts_of(notes.get(member.market, ())) if each.words not in MINOR]
        own = next((words for words in doubts if words not in common), "")
        rows.append(
            {
                "tag": member.status if member.status != "current" else "warning" if doubts else "",
                "urgency": URGENCY.index(member.status) if member.status in URGENCY else len(URGENCY) + (not own),
                "reason": f"{_status(member, review)} {own}".strip(),
            }
        )
    return rows


def of_record(scope: Scope, record: TrackRecord) -> Record:
    """One young market leaves a whole group's record empty."""
    if record.by_ahead or len(scope.rates) == 1:
        return {}
    return {"method": "A total is scored only on the months that all its markets have. Each market has its own record."}


def _status(member: Member, review: Review) -> str:
    if member.status == "current":
        return ""
    if (reached := review.reached.get(member.market)) is None:
        return f"{member.reason} It is left out of the sums."
    since = ", so the days since count as booked or still to come, and not as recognised" * (reached < review.as_of)
    return f"{member.reason} Its figures are those of {day(reached)}{since}."
