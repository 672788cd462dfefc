"""Fit and validate the moving-states model. Nothing else in the family needs Stan or the kernel."""

from bdarma_ops.model.families.moving.estimation.fitting import fit
from bdarma_ops.model.families.moving.estimation.scoring import MovingScorer as scorer

__all__ = ["fit", "scorer"]
