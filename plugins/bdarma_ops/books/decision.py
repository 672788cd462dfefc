"""How an export was read. A decision is stored with its merge, and `bdarma books` shows it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from bdarma_ops.books.export import NEVER, UNDATED
from bdarma_ops.errors import DOUBTED_EXPORT, InputError

Cover = Literal["all", "window", "future", "days", "changes", "additions", "untold"]
# An export with one of these covers holds all the bookings of a range, so those that it lacks have gone.
RANGES = ("all", "window", "future")
# An export with one of these speaks only for the rows that it has.
OWN_ROWS = ("changes", "additions")
COVERS_IN_WORDS = {
    "all": "everything",
    "window": "a window of booking days",
    "future": "the dates still to come",
    "days": "the booking days that it has",
    "changes": "only its own bookings",
}
RESET = "`bdarma run --reset-history` (the DAG's reset_history parameter) starts the history again from the source"


@dataclass(frozen=True)
class Decision:
    """The fields' names are stored. Those with a default may be missing from the lakes of earlier releases."""

    # Of the export's rows, in any order.
    digest: str
    # The day on which it was taken, and the one on which the changes fall that it does not date itself.
    taken: int
    day: int
    cover: Cover
    # It speaks for the booking days from `first` to `last`, and among those for the fees due from `due_from`.
    first: int
    last: int
    due_from: int
    # False if a newer export was merged before it.
    is_newest: bool = True
    # Whether it dates its own cancellations, and from which day on it shows them all.
    has_falls: bool = False
    falls_from: int = UNDATED
    # Why a person took it to be right, and the key by which that confirmation is known to be spent.
    confirmed: str | None = None
    confirmation: str | None = None
    # Its rows in all markets, its name, and by role the columns that were read.
    size: int = 0
    label: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    # The `day` of the export before, and the day that its entries count as seen on.
    since: int = -NEVER
    seen: int = -NEVER
    # The first and the last day before it whose changes no export has brought.
    missed: tuple[int, int] | None = None
    trusts_ids: bool = True
    # Whether all that it changes, or only its edits, are put back on the days that they correct.
    is_correction: bool = False
    restates_edits: bool = False
    # The source's settings of these names, which say what a service keeps when nothing dates its end.
    spread: str = "auto"
    early_ends: str = "auto"
    # How it broke with the feed's past, which the confirmation overruled.
    doubt: str | None = None
    # The rows that it adds, changes, cancels, lacks and revives, and the other counts that make the feed's habits.
    counts: dict[str, int] = field(default_factory=dict)
    # The median amount of its new bookings.
    typical_amount: float | None = None


def latest(decisions: Sequence[Decision]) -> Decision | None:
    return next((decision for decision in reversed(decisions) if decision.is_newest), None)


def refusal(label: str, doubt: str) -> InputError:
    """One that a confirmation lifts."""
    return InputError(
        f"{label} {doubt} Nothing was changed. If the export is right, run once with --confirm-export REASON "
        "(the DAG's confirm_export parameter).",
        code=DOUBTED_EXPORT,
    )
