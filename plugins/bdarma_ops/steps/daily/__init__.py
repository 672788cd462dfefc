"""Ingest; then for each market validate, fit, forecast, log, score, gate, publish and prune; then roll up."""

from typing import TYPE_CHECKING

from bdarma_ops.support.loading import modules_on_first_use

if TYPE_CHECKING:
    from bdarma_ops.steps.daily import fit, forecast, gate, ingest, log, prune, publish, rollup, score, validate
else:
    __getattr__ = modules_on_first_use(__name__)

__all__ = ["fit", "forecast", "gate", "ingest", "log", "prune", "publish", "rollup", "score", "validate"]
