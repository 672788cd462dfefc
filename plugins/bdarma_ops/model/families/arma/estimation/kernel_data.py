"""A B-DARMA problem as the kernel reads it."""

from bdarma_ops.engine.kernel import KernelData, pack_days, padded
from bdarma_ops.model.families.arma.dirichlet import SERIES_TERMS
from bdarma_ops.model.families.arma.problem import ArmaProblem


def kernel_data(problem: ArmaProblem) -> KernelData:
    spec, series, link = problem.spec, problem.series, problem.link
    shares = series.shares * problem.scored[:, None]
    days = pack_days(shares, series.censored, problem.mean.values, problem.precision.values, SERIES_TERMS)
    form = [spec.p, spec.q, spec.innovations == "centred", spec.ar_on == "deviations", len(problem.free_row)]
    matrices = (problem.coordinates, link.to_logits, link.to_logits.T, link.contrast, link.contrast.T)
    reals = [padded(matrix, len(series.buckets)) for matrix in matrices]
    return days.extended([form, problem.free_row, problem.free_col], reals, problem.size)
