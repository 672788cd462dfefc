"""Make the market's months from its books, and refit the champion's specification to its shares."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bdarma_ops.config import Config
from bdarma_ops.errors import BdarmaError, FitError, InputError
from bdarma_ops.model.definition.series import NO_COVARIATES
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import Posterior
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.store.formats import fingerprint
from bdarma_ops.store.money_files import money_bytes, money_fingerprint, parse_money
from bdarma_ops.store.posterior_file import parse_posterior, posterior_bytes
from bdarma_ops.store.runs import Folder
from bdarma_ops.support.naming import digest
from bdarma_ops.workflow.borrowing import Lenders
from bdarma_ops.workflow.fitting import fit_money, fit_shares
from bdarma_ops.workflow.preparing import Job, open_market, with_models
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.outcome import record_outcome
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

POSTERIOR, MONEY = "posterior.npz", "money.npz"


def fit(config: Config, ref: Ref) -> Ref:
    """Opens the MLflow run. With the same inputs, a retry finds that run and its posterior again."""
    space = Workspace(config, ref)
    try:
        return _fit(space, Lenders.in_the_lake(config, ref.as_of))
    except BdarmaError as error:
        record_outcome(space.folder, "failed", error)
        raise


def _fit(space: Workspace, lenders: Lenders) -> Ref:
    """Bad inputs are refused before the fit. A market with money goes on without shares that cannot be had."""
    job = lenders.lend_to(open_market(space.config, space.allocations, space.ref.as_of, is_validated=True))
    try:
        spec, version = serving_spec(space)
        return _fit_in_a_run(space, with_models(job, spec)).with_(model_version=version)
    except (InputError, FitError) as error:
        return _fit_in_a_run(space, job.without_shares(error))


def _fit_in_a_run(space: Workspace, job: Job) -> Ref:
    ref, (key, params) = space.ref, describe_inputs(space, job)
    with space.lock("mlflow"):
        space.registry.record_moved_alias()
        run = space.runs.open("daily", ref.as_of, key, f"{ref.market} {ref.as_of}")
    tags = {note.kind: note.message for note in ref.notes if note.kind == "confirmed_export"}
    run.log(params=params, tags=tags | ({"missing_shares": job.missing.reason} if job.missing else {}))
    try:
        fit_once(space, job, space.folder / key)
    except BdarmaError as error:
        run.log(tags={"error": error})
        run.end("FAILED")
        raise
    return ref.with_(fit=key, run_id=run.id, run_url=run.url(), missing_shares=job.missing)


def serving_spec(space: Workspace) -> tuple[ModelSpec, str | None]:
    """The champion's specification and version, or with no champion the configured specification."""
    configured, champion = space.config.model, space.registry.champion()
    if champion is None:
        return configured, None
    if champion.buckets != space.allocations.buckets:
        raise InputError(
            f"The champion, {space.registry.name} version {champion.number}, has the buckets "
            f"{', '.join(champion.buckets)}, but the data has {', '.join(space.allocations.buckets)}. "
            "Run `bdarma select` and then `bdarma promote` to replace it, or restore the old buckets."
        )
    if champion.configured != configured.key:
        log.warning(
            "%s: the champion, version %s, is %s. The configured model, %s, has changed since it was chosen, and is "
            "not used. To adopt it, run `bdarma select` and then `bdarma promote`.",
            space.name,
            champion.number,
            champion.spec.label,
            configured.label,
        )
    return champion.spec, champion.number


def describe_inputs(space: Workspace, job: Job) -> tuple[str, dict[str, Any]]:
    """A key and MLflow params for all that decides the results."""
    config, ref, covariates = space.config, space.ref, job.shares.series.covariates if job.shares else NO_COVARIATES
    params = {
        "market": ref.market,
        "as_of_date": ref.as_of,
        "data_fingerprint": ref.data,
        "seed": config.seed,
        "model": job.shares and job.shares.spec.model_dump(mode="json"),
        "data": config.data.model_dump(mode="json"),
        "sampler": config.sampler.model_dump(exclude={"cores"}),
        "forecast": config.forecast.model_dump(),
        "covariates_fingerprint": covariates.names
        and fingerprint(None, covariates.dates.astype(int), covariates.values),
        "money_fingerprint": job.money and money_fingerprint(job.money),
        "total_specification_key": job.total and job.total.problem.spec.key,
    }
    return digest(params), params | {"data_uri": space.files.uri(space.datasets.name(ref.data))}


def fit_once(space: Workspace, job: Job, folder: Folder) -> None:
    """Fit each of the job's models, unless the folder holds the whole of it already."""
    with space.lock("fit"):
        if job.shares and not _holds(load_posterior, folder):
            folder.write(POSTERIOR, posterior_bytes(fit_shares(job)))
        if not _holds(load_money, folder) and (money := fit_money(job)):
            folder.write(MONEY, money_bytes(money))


def _holds(load: Callable[[Folder], object], folder: Folder) -> bool:
    with suppress(BdarmaError):
        return load(folder) is not None
    return False


def load_money(folder: Folder) -> MoneyModel | None:
    """None if the run has no money."""
    money = parse_money(folder.read(MONEY), folder.uri(MONEY)) if MONEY in folder.names() else None
    return money if isinstance(money, MoneyModel) else None


def load_posterior(folder: Folder) -> Posterior:
    return parse_posterior(folder.read(POSTERIOR), folder.uri(POSTERIOR))[0]
