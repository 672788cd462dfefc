"""Fit and validate B-DARMA. Nothing else in the family needs Stan or the kernel."""

from bdarma_ops.model.families.arma.estimation.fitting import fit
from bdarma_ops.model.families.arma.estimation.scoring import ArmaScorer as scorer

__all__ = ["fit", "scorer"]
