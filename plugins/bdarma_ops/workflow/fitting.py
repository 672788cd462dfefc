"""Fit a market's models. Only this stage needs Stan and the kernel."""

import logging

from bdarma_ops.model import fit as estimation
from bdarma_ops.model.families import Posterior
from bdarma_ops.monthly.fitting import with_totals
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.preparing import Job

log = logging.getLogger(__name__)


def fit_shares(job: Job) -> Posterior:
    problem = job.shares
    assert problem, "the job has its models"
    with working(f"{job.market}: fitting {problem.spec.label} to {len(problem.series)} days"):
        posterior = estimation.fit(problem, job.config.sampler, job.config.seed)
    if health := posterior.diagnostics:
        summary = f"R-hat {health.max_rhat:.3f}, bulk ESS {health.min_ess_bulk:.0f}, {health.divergences} divergences"
        log.info("%s: %s.", job.market, summary)
    return posterior


def fit_money(job: Job) -> MoneyModel | None:
    """The job's money, with the daily total if that is to be fitted."""
    return job.money and with_totals(job.money, job.total, job.config.seed)
