"""What the methods found that a reader of the months should know."""

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.replay import Replay

NAMED = 3


def notes_of(latest: Replay, sold_out: float | None) -> list[Note]:
    seen, notes = latest.seen, []
    if (is_far := latest.is_new_curve[-1]).any():
        at = is_far.argmax()
        month = (seen.triangle.start + seen.bounds[-1, at]).item()
        message = (
            f"The booking curve has changed shape: {month:%B %Y} has {seen.booked[-1, at]:,.0f} on the books, against "
            f"{seen.stood()[-1, at]:,.0f} at this point last year, while what is recognised is as it was. Sales may "
            "open on another day. So the months are expected to end as last year's did, with wider intervals. If an "
            "import dated old bookings anew, set data.start (--start) to the day after it."
        )
        notes.append(Note("new_curve", int(is_far.sum()), message, warning=True))
    elif latest.is_new_level[-1, 0]:
        pace = np.exp(seen.pace(1, constants.QUARTER_WEEKS)[0][-1, -1])
        message = (
            f"The last quarter's bookings are {pace:.3g} times those of a year before. So the months follow that "
            "quarter, and last year only bounds them."
        )
        notes.append(Note("new_level", 1, message))
    if sold_out is not None:
        message = (
            f"The last year's fullest days sold out, so no day is expected to gain beyond {sold_out:,.0f}. If more "
            "can be sold now, set money.capacity (--capacity)."
        )
        notes.append(Note("sold_out", 1, message))
    if names := list(dict.fromkeys(effect.name for effect in seen.rhythm.effects)):
        more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
        message = f"The forecast moves fees with these special days: {', '.join(names[:NAMED])}{more}."
        notes.append(Note("special_days", len(names), message))
    return notes
