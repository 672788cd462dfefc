"""Refit the champion's specification on the run's data."""

import logging
from contextlib import suppress
from typing import Any

import numpy as np

from bdarma_ops.config import Config
from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.model import fit as estimation
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import Posterior, Problem, make_problem
from bdarma_ops.model.forecast import check_horizon
from bdarma_ops.monthly.fitting import MoneyProblem
from bdarma_ops.shares.repair import announce
from bdarma_ops.shares.unseen import unseen_notes
from bdarma_ops.store.formats import fingerprint
from bdarma_ops.store.money_files import money_fingerprint
from bdarma_ops.store.posterior_file import parse_posterior, posterior_bytes
from bdarma_ops.store.runs import Folder
from bdarma_ops.support.naming import digest
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.money import configured_money, fit_money_once
from bdarma_ops.workspace.outcome import record_outcome
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

POSTERIOR = "posterior.npz"


def fit(config: Config, ref: Ref) -> Ref:
    """Opens the MLflow run. With the same inputs, a retry finds that run and its posterior again."""
    space = Workspace(config, ref)
    try:
        return _fit(space)
    except BdarmaError as error:
        record_outcome(space.folder, "failed", error)
        raise


def _fit(space: Workspace) -> Ref:
    """Bad inputs are refused before the fit."""
    ref, wanted = space.ref, space.config.forecast
    spec, version = serving_spec(space)
    problem = make_problem(spec, space.series(spec))
    check_horizon(problem, np.datetime64(ref.as_of), wanted.horizon, wanted.paths)
    announce(unseen_notes(spec, problem.series), f"{ref.market}: ")
    money = configured_money(space.config, space.allocations, space.timeline, problem)
    key, params = describe_inputs(space, problem, money)
    with space.lock("mlflow"):
        space.registry.record_moved_alias()
        run = space.runs.open("daily", ref.as_of, key, f"{ref.market} {ref.as_of}")
    run.log(params=params)
    try:
        fit_once(space, problem, space.folder / key)
        if money:
            fit_money_once(space, money, space.folder / key)
    except BdarmaError as error:
        run.log(tags={"error": error})
        run.end("FAILED")
        raise
    return ref.with_(fit=key, model_version=version, run_id=run.id, run_url=run.url())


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


def describe_inputs(space: Workspace, problem: Problem, money: MoneyProblem | None) -> tuple[str, dict[str, Any]]:
    """A key and MLflow params for all that decides the results."""
    config, ref, covariates = space.config, space.ref, problem.series.covariates
    params = {
        "market": ref.market,
        "as_of_date": ref.as_of,
        "data_fingerprint": ref.data,
        "seed": config.seed,
        "model": problem.spec.model_dump(mode="json"),
        "data": config.data.model_dump(mode="json"),
        "sampler": config.sampler.model_dump(exclude={"cores"}),
        "forecast": config.forecast.model_dump(),
        "covariates_fingerprint": covariates.names
        and fingerprint(None, covariates.dates.astype(int), covariates.values),
        "money_fingerprint": money and money_fingerprint(money.model),
        "total_specification_key": money and money.totals and money.totals.spec.key,
    }
    return digest(params), params | {"data_uri": space.files.uri(space.datasets.name(ref.data))}


def fit_once(space: Workspace, problem: Problem, folder: Folder) -> Posterior:
    """Fit, unless the folder holds the whole posterior already."""
    with space.lock("fit"):
        with suppress(BdarmaError):
            return load_posterior(folder)
        with working(f"{space.name}: fitting {problem.spec.label} to {len(problem.series)} days"):
            posterior = estimation.fit(problem, space.config.sampler, space.config.seed)
        folder.write(POSTERIOR, posterior_bytes(posterior))
        return posterior


def load_posterior(folder: Folder) -> Posterior:
    return parse_posterior(folder.read(POSTERIOR), folder.uri(POSTERIOR))[0]
