"""Register a search's winner as the challenger, and promote it where the policy allows."""

import json
import logging

from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.evaluation.promotion import CHAMPION, Verdict, judge
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.forecasting.summary import stamp
from bdarma_ops.steps.daily.fit import fit_once, load_money, load_posterior
from bdarma_ops.steps.daily.log import log_forecast, log_model, report_content
from bdarma_ops.steps.selection.backtest import load_backtest, load_monthly_backtest
from bdarma_ops.tracking.card import challenger_card
from bdarma_ops.workflow.borrowing import Lenders
from bdarma_ops.workflow.forecasting import forecast_market
from bdarma_ops.workflow.preparing import open_market, with_models
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.search import Selection

log = logging.getLogger(__name__)


def register(config: Config, ref: Ref) -> Ref:
    """`model_version` is the challenger's, or None if the champion's own specification won."""
    search = Selection(config, ref)
    ranking, run, backtest = search.ranking(), search.run, load_backtest(search)
    spec = ranking.winner.spec
    if spec.key == ranking.champion_key:
        log.info("%s: the champion's own specification won, so there is no challenger.", ref.market)
        run.end()
        return ref
    own, folder = search.config, search.folder / search.key / spec.key
    job = open_market(own, search.allocations, ref.as_of, is_validated=True)
    job = with_models(Lenders.in_the_lake(config, ref.as_of).lend_to(job), spec)
    fit_once(search, job, folder)
    posterior, money, months = load_posterior(folder), load_money(folder), load_monthly_backtest(search)
    made = forecast_market(ref.market, job.timeline.as_of, posterior, money, own.forecast, own.seed, job.notes)
    evidence = {
        "ranking": ranking.model_dump(mode="json"),
        "backtest": backtest and backtest.to_record(),
        "months": None if months is None else json.loads(months.reset_index().to_json(orient="records")),
    }
    verdict = _verdict(search, posterior)
    with search.lock("mlflow"):
        if run.tags.get("specification_key", spec.key) != spec.key:
            raise InputError(
                f"This search has registered another winner already, as a candidate had failed. See {run.url()}. "
                "Change the seed to search afresh."
            )
        run.log(tags={"specification_key": spec.key})
        log_model(search, run, posterior, money, evidence)
        card = challenger_card(ref.market, posterior, run, verdict, ranking, backtest, months, money)
        number = search.registry.register(run, card, {"specification": spec.label, "recommended": str(verdict.promote)})
        tables = {name: stamp(table, number, run.id) for name, table in made.tables().items()}
        log_forecast(run, tables, report_content(search, made, money, tables, evidence), config.rollup.currency)
        if search.registry.alias(CHAMPION) != number:
            search.registry.nominate(number)
        run.log(tags={"registered_model": search.registry.name, "model_version": number})
        run.end()
    log.info("%s: version %s is the challenger: %s", ref.market, number, search.registry.url(number))
    return ref.with_(model_version=number)


def promote_if_clear(config: Config, ref: Ref) -> Ref:
    """Under the automatic policy, promote on a clear gain over the champion that is still in place."""
    search = Selection(config, ref)
    if ref.model_version is None:
        return ref
    ranking = search.ranking()
    verdict = _verdict(search, load_posterior(search.folder / search.key / ranking.winner.spec.key))
    findings = " ".join(finding for _, finding in verdict.findings)
    with search.lock("mlflow"):
        unchallenged = search.registry.alias(CHAMPION) == ranking.champion_version
        undone = any(promotion.version == ref.model_version for promotion in search.registry.promotions())
        if search.config.selection.promotion == "automatic" and verdict.promote and unchallenged and not undone:
            search.registry.promote(ref.model_version, f"automatic policy. {findings}")
            log.info("%s: version %s is the champion. %s", ref.market, ref.model_version, findings)
        else:
            log.info("%s: version %s waits for a reviewer. %s", ref.market, ref.model_version, findings)
            reason = f"Version {ref.model_version} waits for a reviewer. {findings}"
            ref = ref.with_(alerts=(("challenger", reason),), run_url=search.registry.url(ref.model_version))
    return ref


def _verdict(search: Selection, posterior: Posterior) -> Verdict:
    policy = search.config.selection
    assert posterior.diagnostics, "only a sampled model can win a search"
    return judge(
        search.ranking(), load_backtest(search), posterior.diagnostics, policy.min_gain, policy.min_standard_errors
    )
