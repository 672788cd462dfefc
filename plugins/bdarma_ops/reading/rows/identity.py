"""Which booking a row is, and which version of it. The id itself goes no further than its digest."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bdarma_ops.books.export import UNDATED
from bdarma_ops.data.parallel import constant
from bdarma_ops.data.source import Source
from bdarma_ops.reading.cells.meanings import names_a_part
from bdarma_ops.reading.cells.names import positions
from bdarma_ops.reading.cells.numbers import is_empty, parse_numbers
from bdarma_ops.reading.cells.table import Column
from bdarma_ops.reading.rows.dated import Dated
from bdarma_ops.reading.rows.gathered import Rows
from bdarma_ops.reading.rows.ids import digests
from bdarma_ops.reading.rows.periods import Check, missing
from bdarma_ops.reading.shapes.booking_roles import is_version_number


def identity(part: Dated, source: Source, checks: list[Check]) -> dict[str, NDArray[Any]]:
    """The fields `id`, `stamp`, `time`, `edited`, `exported` and `part` of `Rows`."""
    roles, count = part.layout.roles, len(part.table.rows)
    stamp, time = constant(0, np.int64, count), constant(0, np.int32, count)
    edited = part.day_numbers("updated_at", UNDATED)
    if "updated_at" in part.instants:
        stamp, column = part.instants["updated_at"], part.column("updated_at")
        if (unread := stamp == 0).any():
            unread[unread] = ~column.select(unread).matching(is_empty)
            checks.append((unread, lambda index: missing(column, index, "a date or a timestamp")))
        if _is_one_sync(edited, part.day_numbers("recognized_on", UNDATED)):
            edited = constant(UNDATED, np.int32, count)
    elif "updated_at" in roles:
        stamp = np.nan_to_num(parse_numbers(part.column("updated_at"), ".").values + 1).astype(np.int64)
    if "booked_on" in part.instants:
        time = (part.instants["booked_on"] - part.days.astype(np.int64) * 86_400).astype(np.int32)
    ids = _ids(part.column("id"), checks) if "id" in roles else constant(0, np.uint64, count)
    return {
        "id": ids,
        "stamp": stamp,
        "time": time,
        "edited": edited,
        "part": _parts(part, ids, source) if stamp.any() or source.id_rows == "auto" else constant(0, np.uint64, count),
        "exported": part.day_numbers("snapshot_on", UNDATED),
    }


def _ids(column: Column, checks: list[Check]) -> NDArray[np.uint64]:
    ids, rounded = digests(column)
    advice = (
        "an id that a spreadsheet or a floating-point column has rounded, so that different bookings would become "
        "one. Export the ids as text or whole numbers, or add the column to ignore_columns."
    )
    checks.append((rounded, lambda index: f"column {column.name!r} holds {column.text(index)!r}, {advice}"))
    return ids


def _parts(part: Dated, ids: NDArray[np.uint64], source: Source) -> NDArray[np.uint64]:
    """A line or an item that nearly always differs between an id's rows makes them parts, not versions."""
    if "id" not in part.layout.roles:
        return constant(0, np.uint64, len(ids))
    if "updated_at" not in part.layout.roles and positions(part.column("id").name, list(source.fill_down)):
        # The id was written once, above its lines.
        return pd.Series(ids).groupby(ids).cumcount().to_numpy(np.uint64)
    named = [column for column in part.unused if names_a_part(column.name)]
    shared = pd.Series(ids).duplicated(keep=False).to_numpy() & (ids != 0) if named else np.zeros(0, bool)
    for column in named if shared.any() else ():
        cells, _ = digests(column)
        kinds = pd.Series(cells[shared]).groupby(ids[shared]).nunique()
        if (kinds > 1).mean() > 0.8 or ((kinds > 1).mean() > 0.2 and "line" in column.name.casefold()):
            return cells
    return constant(0, np.uint64, len(ids))


def in_order_of_versions(part: Dated, rows: Rows) -> Rows:
    """A version's number settles edits that have the same `updated_at`."""
    numbered = [column for column in part.unused if "updated_at" in part.instants and is_version_number(column)]
    return rows.take(parse_numbers(numbered[0], ".").values.argsort(kind="stable")) if numbered else rows


def _is_one_sync(edited: NDArray[np.int32], due: NDArray[np.int32]) -> bool:
    """A load that stamps every row, even those long over, says nothing of when they changed."""
    return bool(len(edited) > 20 and np.mean(edited == edited.max()) > 0.9 and np.mean(due < edited.max() - 7) > 0.3)
