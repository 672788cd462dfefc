"""Leave-future-out scores in the lake, by specification and data prefix."""

import logging

import numpy as np

from bdarma_ops.errors import DamagedFileError
from bdarma_ops.evaluation.ledger import Ledger, Score
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.families.scorer import Anchor
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import arrays_bytes, parse_arrays
from bdarma_ops.support.naming import safe_name

log = logging.getLogger(__name__)


class LedgerFile:
    """`key` stands for all that decides the scores, other than the data."""

    def __init__(self, files: Files, market: str, key: str, series: Series) -> None:
        self._files, self._name = files, f"lfo/{safe_name(market)}/{key}.npz"
        self._prefixes = series.prefix_keys()
        self._stored = (0, 0)

    def load(self) -> Ledger:
        """The stored work, up to the first day on which the data differs from what it was done on."""
        if (content := self._files.read(self._name)) is None:
            return Ledger()
        try:
            arrays, about = parse_arrays(content, self._files.uri(self._name))
        except DamagedFileError as error:
            log.warning("%s Its scores are computed again.", error)
            return Ledger()
        anchors = [
            Anchor(start, fitted_to, mode, tilt, error, trusted)
            for (start, fitted_to, error, trusted), mode, tilt in zip(
                about["anchors"], arrays["modes"], arrays["tilts"], strict=True
            )
        ]
        unchanged = sum(old == new for old, new in zip(about["prefixes"], self._prefixes, strict=False))
        ledger = Ledger([Score(*score) for score in about["scores"]], anchors).before(unchanged)
        self._stored = len(ledger.scores), len(ledger.anchors)
        return ledger

    def save(self, ledger: Ledger) -> None:
        """Only new work is written, so that a run for an earlier date does not cut the file short."""
        if (size := (len(ledger.scores), len(ledger.anchors))) == self._stored:
            return
        content = arrays_bytes(
            {"modes": np.array([a.mode for a in ledger.anchors]), "tilts": np.array([a.tilt for a in ledger.anchors])},
            prefixes=self._prefixes,
            scores=[tuple(vars(score).values()) for score in ledger.scores],
            anchors=[(a.start, a.fitted_to, a.error, a.trusted) for a in ledger.anchors],
        )
        self._files.write(self._name, content)
        self._stored = size
