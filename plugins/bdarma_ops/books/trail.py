"""What the log's record tells of its merges: who confirmed what, and what was undone."""

import datetime as dt

import pandas as pd

from bdarma_ops.books.decision import Decision, refusal
from bdarma_ops.books.export import Delivery, as_date, as_day
from bdarma_ops.books.log import Log, Occasion, Segment
from bdarma_ops.data.allocations import Note

_COUNTS = ("new", "changed", "cancelled", "vanished", "revived")


def merges_table(books: Log) -> pd.DataFrame:
    """A row for each export and each undo, in order. A merge's `amount` is on the row of its last export."""
    rows: list[dict[str, object]] = []
    standing = set(books.standing)
    for number, segment in enumerate(books.record):
        occasion = segment.occasion
        row: dict[str, object] = {"merge": number + 1, "at": occasion.at or None, "by": occasion.by or None}
        if occasion.undoes:
            undone = Log(books.record[:number]).standing[-occasion.undoes :]
            amount = -sum(_amount(books.record[each]) for each in undone)
            told = f"takes back {', '.join(str(each + 1) for each in undone)}"
            rows.append(row | {"status": "undo", "decision": told, "amount": amount, "reason": occasion.reason})
            continue
        row["status"] = "stands" if number in standing else "undone"
        rows += [row | _described(decision, bool(segment.horizons)) for decision in segment.decisions] or [
            row | {"decision": "puts bookings in the place of an earlier release's sums"}
        ]
        rows[-1]["amount"] = _amount(segment)
    columns = ["merge", "status", "day", "export", "decision", *_COUNTS, "amount", "doubt", "reason", "at", "by"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_COUNTS, "Int64") | {"amount": float})
    return table.assign(amount=table["amount"].round(2) + 0.0)


def _amount(segment: Segment) -> float:
    """What it added to the books, over all days of recognition."""
    return segment.sums.worth


def _described(decision: Decision, is_snapshots: bool) -> dict[str, object]:
    first, last = as_date(decision.first), as_date(decision.last)
    told = [
        {
            "all": "covers everything",
            "window": f"{'snapshots' if is_snapshots else 'covers the bookings'} of {first} to {last}",
            "future": f"covers the dates from {as_date(decision.due_from)} on",
            "days": "covers the booking days that it has",
            "changes": "changed rows",
            "additions": "further bookings",
            "untold": f"bookings of {first} to {last}",
        }[decision.cover]
    ]
    told += ["older than the books"] * (not decision.is_newest)
    told += ["matched without its ids"] * (not decision.trusts_ids)
    told += ["corrects the past"] * (decision.is_correction or decision.restates_edits)
    told += ["follows a gap from {} to {}".format(*as_date(decision.missed))] if decision.missed else []
    about = {"day": as_date(decision.day).item(), "export": decision.label or None, "decision": "; ".join(told)}
    counts = {name: decision.counts.get(name) for name in _COUNTS}
    return about | counts | {"doubt": decision.doubt, "reason": decision.confirmed}


def is_spent(books: Log, confirmation: str) -> bool:
    """Also where its merge was undone."""
    return any(each.confirmation == confirmation for segment in books.record for each in segment.decisions)


def confirmation_notes(books: Log, as_of: dt.date) -> tuple[Note, ...]:
    """For a run whose last merge was confirmed."""
    merges = [each for each in books.segments if each.decisions and each.decisions[-1].day <= as_day(as_of)]
    last = (merges or books.segments)[-1:]
    confirmed = [each for segment in last for each in segment.decisions if each.confirmed]
    if not confirmed:
        return ()
    decision, by = max(reversed(confirmed), key=lambda each: bool(each.doubt)), last[0].occasion.by
    message = f'The export of {as_date(decision.day)} was confirmed{by and f" by {by}"}: "{decision.confirmed}".'
    message += f" It was doubted because it {decision.doubt}" if decision.doubt else ""
    return (Note("confirmed_export", len(confirmed), message, warning=True),)


def undone_notes(books: Log, delivery: Delivery, occasion: Occasion) -> tuple[Note, ...]:
    """Refuse the export that an undo was meant for, if the source still has it.

    That is the oldest that the undo took back. The later ones may be given again. So may this market's part of it, in
    an export that was corrected for another market.
    """
    undos = [(number, each.occasion) for number, each in enumerate(books.record) if each.occasion.undoes]
    standing, notes = {each.digest for each in books.decisions}, []
    for number, undo in undos:
        wrong = next(each for each in Log(books.record[:number]).segments[-undo.undoes :] if each.decisions)
        digests = {each.digest for each in wrong.decisions}
        if digests & standing or not digests <= {each.digest for each in delivery.exports}:
            continue
        label, cause = wrong.decisions[-1].label or "The export", f"was merged before, and undone on {undo.at[:10]}."
        if delivery.exports[-1].digest not in digests or wrong.occasion.source in ("", occasion.source):
            raise refusal(label, f"{cause} Put the right export in its place.")
        notes.append(Note("undone_before", 1, f"This market's part of {label} {cause} It is merged again."))
    return tuple(notes[-1:])
