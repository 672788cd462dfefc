"""Keep the rows that `where` and `where_not` ask for. Case and spacing do not matter."""

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.meanings import is_credit, is_live_flag, is_void_flag, names_a_status
from bdarma_ops.reading.cells.names import loose, positions
from bdarma_ops.reading.cells.table import Mask, Table
from bdarma_ops.reading.cells.wording import counted, listed, option, quoted

_SHOWN_VALUES = 50


class RowFilter:
    """Filters the tables of one source, and remembers what it met in all of them."""

    def __init__(self, source: Source) -> None:
        self._rules = [(name, values, True) for name, values in source.where.items()]
        self._rules += [(name, values, False) for name, values in source.where_not.items()]
        self.columns = list(dict.fromkeys(name for name, _, _ in self._rules))
        self._seen: dict[str, dict[str, None]] = {name: {} for name in self.columns}
        self._matched: set[tuple[str, str]] = set()
        self._left_out = 0

    def apply(self, table: Table, columns: list[str]) -> tuple[Table, Mask]:
        """Also which of the table's rows fail for their status alone, and so may end a booking that is stored."""
        keep, is_ours = np.ones(len(table.rows), bool), np.ones(len(table.rows), bool)
        for name, values, is_wanted in self._rules:
            if name in columns:
                keep &= (passes := self._matching(table, name, values) == is_wanted)
                is_ours &= passes | names_a_status(name) | is_void_flag(name) | is_live_flag(name)
        # A row that could not be split may have its value in another column, so it stays to be refused.
        keep |= np.isin(table.rows, list(table.faults))
        self._left_out += int((~keep).sum())
        return table.select(keep) if columns else table, is_ours & ~keep

    def conclude(self, any_left: bool) -> list[Note]:
        """What was left out, and a warning of each value that no row has, which may be misspelt."""
        if self._left_out and not any_left:
            holds = "; ".join(f"{quoted(name)} holds {listed(seen)}" for name, seen in self._seen.items())
            raise InputError(f"The row filter leaves no row: {holds}. Correct where and where_not (--where).")
        message = f"Left out {counted(self._left_out, 'row')} by the filter on {listed(self.columns)}."
        notes = [Note("filtered_rows", self._left_out, message)] if self._left_out else []
        absent = [
            f"No row has {listed(unmet)} in {quoted(name)}, which holds {listed(self._seen[name])}."
            for name, values, _ in self._rules
            if (unmet := [value for value in values if (name, loose(value)) not in self._matched])
        ]
        if absent:
            notes.append(Note("unmatched_filter", len(absent), f"{' '.join(absent)} Check the filter (--where).", True))
        for name, values, is_wanted in self._rules:
            wanted = set(map(loose, values))
            if credits := [
                text for text in self._seen[name] if is_credit(text) and (loose(text) in wanted) != is_wanted
            ]:
                message = (
                    f"The filter leaves out {listed(credits)} in {quoted(name)}, so what they take back still counts. "
                    f"Keep them, and bookings subtract them ({option('credits', credits, name + '=')})."
                )
                notes.append(Note("filtered_credits", len(credits), message, warning=True))
        return notes

    def _matching(self, table: Table, name: str, values: tuple[str, ...]) -> Mask:
        found = positions(name, table.names)
        if len(found) != 1:
            raise InputError(
                f"{table.label} needs exactly one column {quoted(name)} to filter by; it has "
                f"{listed(table.names, 20)}. Correct where and where_not (--where)."
            )
        wanted, seen = set(map(loose, values)), self._seen[name]

        def is_listed(text: str) -> bool:
            if len(seen) < _SHOWN_VALUES:
                seen[text] = None
            if is_match := loose(text) in wanted:
                self._matched.add((name, loose(text)))
            return is_match

        return table.columns[found[0]].matching(is_listed)
