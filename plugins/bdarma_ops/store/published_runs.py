"""Which data each of a market's published dates was made from. Writers hold the market's publishing lock."""

import datetime as dt
from contextlib import suppress
from typing import Any

from bdarma_ops.errors import DamagedFileError
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import parse_record, record_bytes
from bdarma_ops.support.naming import safe_name

_KEPT_DATES = 100


class PublishedRuns:
    def __init__(self, files: Files, market: str) -> None:
        self._files, self._name = files, f"published/{safe_name(market)}.json"

    def claim(self, as_of: dt.date, data: str, revision: int) -> bool:
        """Whether a run may publish that date: not if another has, from other and newer data."""
        dates = self._read()
        if (other := dates.get(str(as_of))) and other["revision"] > revision:
            return other["data"] == data
        dates.pop(str(as_of), None)
        self._write(dates | {str(as_of): {"data": data, "revision": revision}})
        return True

    def mark_undone(self, days: list[dt.date]) -> None:
        """Until they are published again."""
        dates = self._read()
        for day in map(str, days):
            dates[day] = dates.get(day, {"data": "", "revision": 0}) | {"is_undone": True}
        self._write(dates)

    def undone(self) -> set[dt.date]:
        """The dates that were published from an export which has since been taken back."""
        return {dt.date.fromisoformat(day) for day, run in self._read().items() if run.get("is_undone")}

    def _read(self) -> dict[str, dict[str, Any]]:
        """A damaged record must not stop publishing, which writes it anew."""
        with suppress(DamagedFileError):
            if content := self._files.read(self._name):
                return parse_record(content, self._files.uri(self._name))["dates"]
        return {}

    def _write(self, dates: dict[str, dict[str, Any]]) -> None:
        self._files.write(self._name, record_bytes({"dates": dict(list(dates.items())[-_KEPT_DATES:])}))
