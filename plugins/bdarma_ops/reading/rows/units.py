"""Each row's currency or percent sign, and the scale of its amounts."""

import babel.numbers
import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.currency_signs import sharing
from bdarma_ops.data.source import Source
from bdarma_ops.reading.cells.limits import MAX_COLUMNS
from bdarma_ops.reading.cells.meanings import is_currency
from bdarma_ops.reading.cells.names import is_total
from bdarma_ops.reading.cells.numbers import Numbers
from bdarma_ops.reading.cells.units import header_currency, header_scale
from bdarma_ops.reading.cells.wording import quoted
from bdarma_ops.reading.rows.codes import Codes
from bdarma_ops.reading.rows.dated import Dated
from bdarma_ops.reading.rows.periods import Check

_TAKEN_FOR = {"USD": "$", "GBP": "£", "CHF": "Fr"}


class Units:
    """Reads the tables of one source. `column` is the currency column that `symbols` came from, if any."""

    def __init__(self, source: Source, notes: list[Note]) -> None:
        self._source, self._notes = source, notes
        self.symbols = Codes(MAX_COLUMNS)
        self.symbols.code("")
        self.column: str | None = None

    def read(self, part: Dated, numbers: list[Numbers], checks: list[Check]) -> NDArray[np.int16]:
        """The amounts' own signs come first, then their header, then a currency column: it may be the payer's."""
        count = len(part.table.rows)
        symbol, mixed = np.zeros(count, np.int16), np.zeros(count, bool)
        for group in numbers:
            for text, cells in group.symbols.items():
                marked, code = cells.reshape(-1, count).any(axis=0), self.symbols.code(text)
                mixed |= marked & (symbol != 0) & (symbol != code)
                symbol[marked] = code
        checks.append((mixed, lambda _: "the amounts are in different units. Convert them to one."))
        headers = {header_currency(column.name) for column in part.amounts if not is_total(column.name)}
        if len(headers) == 1 and (header := headers.pop()):
            symbol = self._refined(symbol, np.full(count, self.symbols.code(header), np.int16))
        if columns := [column for column in part.unused if is_currency(column.name, column.sample())]:
            # Of several, the amounts could be in any, so it is the most varied that must agree.
            column = max(columns, key=lambda each: len(each.cells.unique())) if len(columns) > 1 else columns[0]
            is_signed = symbol.any()
            if not is_signed or any(self._is_shared(part, code) for code in np.unique(symbol)):
                too_many = f"{part.table.label}: add {quoted(column.name)} to ignore_columns (--ignore-columns)."
                codes = self.symbols.encode(column.as_text(), too_many, lambda text: text.strip().upper())
                symbol = self._refined(symbol, codes.astype(np.int16))
                self.column = self.column if is_signed else column.name
        elif "market" in part.layout.roles and len(part.column("market").sample()) > 1:
            self._doubt_signs(part, symbol)
        return symbol

    def scaled(self, part: Dated, amounts: NDArray[np.float64], symbol: NDArray[np.int16]) -> NDArray[np.float64]:
        """`amounts` is `(rows, columns)`. A currency that is not known has a hundred minor units."""
        scale = self._source.amounts_in
        if scale == "auto" and (shown := header_scale(part.amounts[0].name)) and part.layout.shape != "wide":
            message = (
                f"{part.table.label}: {quoted(part.amounts[0].name)} looks like {shown} units, but was read as it is. "
                f"Set amounts_in to {shown} (--amounts-in {shown}), or to units if it is right."
            )
            self._notes.append(Note("amounts_in", 1, message.replace("thousands units", "thousands"), warning=True))
        if scale == "minor":
            codes = [{"¥": "JPY", "円": "JPY", "₩": "KRW"}.get(text, text) for text in self.symbols.texts]
            return (
                amounts / np.array([10.0 ** babel.numbers.get_currency_precision(code) for code in codes])[symbol, None]
            )
        return amounts * 1000 if scale == "thousands" else amounts

    def _refined(self, symbol: NDArray[np.int16], named: NDArray[np.int16]) -> NDArray[np.int16]:
        """`named` stands where there is no sign, or says which currency a shared one is."""
        if not symbol.any():
            return named
        texts = self.symbols.texts
        fits = np.array([[name in sharing(sign) for name in texts] for sign in texts])
        return np.where(fits[symbol, named], named, symbol)

    def _is_shared(self, part: Dated, code: int) -> bool:
        """A code that is written out means itself."""
        text = self.symbols.texts[code]
        written = (each.upper() for column in part.amounts for each in (column.name, *column.sample()[:20]))
        return bool(sharing(text)) and not (text in _TAKEN_FOR and any(text in each for each in written))

    def _doubt_signs(self, part: Dated, symbol: NDArray[np.int16]) -> None:
        for code in np.unique(symbol) if symbol.any() else ():
            if (text := self.symbols.texts[code]) in _TAKEN_FOR and self._is_shared(part, code):
                message = (
                    f"{part.table.label}: took {_TAKEN_FOR[text]} for {text} in every market. If a market's is another "
                    "currency, give the input a currency column, or set money.currency under overrides."
                )
                self._notes.append(Note("shared_sign", 1, message, warning=True))
