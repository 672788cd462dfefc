"""Wide input: a row for each day, a column for each bucket."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.bucket_names import in_natural_order, spells_range
from bdarma_ops.reading.cells.contents import mostly
from bdarma_ops.reading.cells.measures import is_amount, is_count, is_statistic
from bdarma_ops.reading.cells.names import ROLE_NAMES, is_lead_in_days, is_total, name_key, tokens
from bdarma_ops.reading.cells.wording import counted, listed, option
from bdarma_ops.reading.markets.labels import refuse_hidden_key
from bdarma_ops.reading.markets.repeats import merge_duplicates
from bdarma_ops.reading.markets.totals import without_totals
from bdarma_ops.reading.rows.gathered import NO_FAULT, Gathered, Rows

# Beside daily totals above this, a column of 0 and 1 is more likely a flag than a rare bucket.
_LARGE_TOTAL = 200
_FEWEST_DAYS = 7


def read_wide(market: str, gathered: Gathered, rows: Rows, source: Source) -> Allocations:
    notes: list[Note] = []
    if not source.buckets:
        refuse_hidden_key(gathered, rows, source)
    rows = merge_duplicates(gathered, rows, source, notes)
    buckets, amounts = gathered.buckets, rows.amounts
    if not source.buckets:
        buckets, amounts = without_totals(buckets, amounts, notes)
        notes += _odd_ones_out(buckets, amounts) + _in_families(buckets) + _out_of_order(buckets)
    origins = tuple(gathered.where(rows, index) for index in range(len(rows)))
    return Allocations(market, rows.day, tuple(buckets), amounts, origins, notes=tuple(notes))


def without_empty_days(gathered: Gathered, rows: Rows, notes: list[Note]) -> Rows:
    """A date with no amounts beside it is a missing day, even where a total's formula shows 0."""
    is_bucket = np.array([not is_total(name) for name in gathered.buckets])
    empty = np.isnan(rows.amounts[:, is_bucket]).all(axis=1) & (rows.fault == NO_FAULT)
    first = gathered.where(rows, int(empty.argmax()))
    if empty.all():
        raise InputError(f"{first}: every amount is empty, here and below. Check the export that wrote it.")
    if count := int(empty.sum()):
        notes.append(Note("empty_days", count, f"Left out {counted(count, 'day')} with no amounts, from {first}."))
    return rows.take(~empty)


def _out_of_order(buckets: list[str]) -> list[Note]:
    if not all(map(spells_range, buckets)) or buckets == in_natural_order(buckets):
        return []
    message = (
        f"The buckets are in the columns' order, {listed(buckets, 4)}, which is not that of their ranges. "
        "To change it, list them in buckets (--buckets)."
    )
    return [Note("bucket_order", len(buckets), message, warning=True)]


def _odd_ones_out(buckets: list[str], amounts: NDArray[np.float64]) -> list[Note]:
    """The few columns whose names or cells are of another sort than the rest."""
    columns = dict(zip(buckets, np.nan_to_num(amounts).T, strict=True))
    are_ranges = mostly(spells_range, buckets)
    are_large = amounts.size and np.median(np.nansum(amounts, axis=1)) > _LARGE_TOTAL
    doubts: dict[str, Callable[[str], object]] = {
        "the others are ranges": lambda name: are_ranges and not any(map(str.isdigit, name)),
        "its name is that of all amounts": lambda name: is_amount(name) and "x" not in buckets,
        "its name is that of a count or a statistic": lambda name: is_count(name) or is_statistic(name),
        "its name is that of a lead": lambda name: name_key(name) in ROLE_NAMES["lead_days"] or is_lead_in_days(name),
        "it holds only 0 and 1": lambda name: are_large and set(columns[name]) == {0, 1},
        "its numbers look like codes": lambda name: len(buckets) > 2 and _are_codes(columns[name], amounts),
    }
    notes = []
    for reason, is_odd in doubts.items():
        if 0 < len(odd := list(filter(is_odd, buckets))) <= len(buckets) / 2:
            message = (
                f"Took {listed(odd)} for a bucket, though {reason}. If it is not one, add it to ignore_columns "
                "(--ignore-columns), or name the columns' roles (--column ROLE=NAME)."
            )
            notes.append(Note("odd_buckets", len(odd), message, warning=True))
    return notes


def _are_codes(values: NDArray[np.float64], amounts: NDArray[np.float64]) -> bool:
    """Whole numbers that count up, stand still, take only a few large values, or dwarf all the others."""
    if len(values) < _FEWEST_DAYS or (values % 1).any() or not values.all():
        return False
    steps = np.diff(values)
    are_few = values.min() >= 100 and len(np.unique(values)) <= min(len(values) / 4, 12)
    dwarf = values.min() >= 10_000 and (values > 0.99 * np.nansum(amounts, axis=1)).all()
    return bool(are_few or dwarf or np.isin(steps, (0, 1)).mean() > 0.9)


def _in_families(buckets: list[str]) -> list[Note]:
    """`near_gross, near_net, far_gross, far_net`, or `near, near_ly, far, far_ly`: the same buckets twice over."""
    words = [tokens(name) for name in buckets]
    for tag in (word for name in words for word in name if not word.isdigit()):
        tagged = {
            name: tuple(w for w in own if w != tag) for name, own in zip(buckets, words, strict=True) if tag in own
        }
        rest = [own for own in words if tag not in own]
        echoes = [
            stem and any(set(stem) <= set(own) and len(own) - len(stem) <= 1 for own in rest)
            for stem in tagged.values()
        ]
        if len(tagged) > 1 and all(echoes) and len(buckets) % len(tagged) == 0:
            message = (
                f"Took all of {listed(buckets)} for buckets, though they look like one set in several versions. If "
                f"they are, list one in buckets, such as {option('buckets', list(tagged))}."
            )
            return [Note("bucket_families", len(buckets), message, warning=True)]
    return []
