"""An operator per pipeline step, and one for all the daily steps of a market."""

from collections.abc import Sequence
from typing import Any

from airflow.sdk import Context, conf
from airflow.sdk.exceptions import AirflowSkipException

from bdarma_ops import steps
from bdarma_ops.config import Config
from bdarma_ops.errors import InputError, NoModelError
from bdarma_ops.orchestration.base import (
    BdarmaOperator,
    MlflowRunLink,
    StepOperator,
    pack,
    resolve_as_of,
    unpack,
)
from bdarma_ops.steps import daily, selection
from bdarma_ops.support.redaction import redact
from bdarma_ops.workspace.reference import Ref


class IngestOperator(BdarmaOperator):
    """Read the source into the lake, and return a list of references, one per market.

    `as_of` is an ISO date or "latest"; by default it follows from when the run was due. It, `markets` and
    `reset_history` fall back on the DAG's parameters of those names. The parameter `confirm_export` is a reason to
    merge an export that breaks with its feed's past. It holds for the export that the run first meets, and is no
    argument, since that would confirm every export.
    """

    template_fields: Sequence[str] = ("config", "as_of", "markets")

    def __init__(
        self, *, as_of: str | None = None, markets: Sequence[str] = (), reset_history: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.as_of, self.markets, self.reset_history = as_of, markets, reset_history

    def perform(self, config: Config, context: Context) -> list[dict[str, Any]]:
        params = context["params"]
        refs = daily.ingest.ingest(
            config,
            resolve_as_of(self.as_of or params.get("as_of"), config, context),
            self.markets or params.get("markets") or (),
            self.reset_history or bool(params.get("reset_history")),
            params.get("confirm_export"),
            run=f"{self.dag_id}/{context['run_id']}",
            user=getattr(context["dag_run"], "triggering_user_name", None),
        )
        return [pack(ref) for ref in refs]


class ValidateOperator(StepOperator):
    """Run the Great Expectations suites on a market's dataset. A failure is not retried."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return daily.validate.validate(config, ref)


class _TrackedOperator(StepOperator):
    operator_extra_links = (MlflowRunLink(),)


class FitOperator(_TrackedOperator):
    """Refit the champion's specification, or the configured one where there is no champion."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return daily.fit.fit(config, ref)


class ForecastOperator(_TrackedOperator):
    """Simulate the paths and make the tables."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return daily.forecast.forecast(config, ref)


class LogOperator(_TrackedOperator):
    """Log the model, tables and report to MLflow, and register the first champion."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return daily.log.log(config, ref)


class ScoreOperator(_TrackedOperator):
    """Score earlier forecasts against the actuals that have arrived."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return daily.score.score(config, ref)


class _GatedOperator(_TrackedOperator):
    template_fields: Sequence[str] = ("config", "ref", "override_gate")

    def __init__(self, *, override_gate: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.override_gate = override_gate

    def _override(self, context: Context) -> tuple[str | None, str | None]:
        """The reason, and who gave it."""
        reason = self.override_gate or context["params"].get("override_gate")
        return reason, getattr(context["dag_run"], "triggering_user_name", None)


class GateOperator(_GatedOperator):
    """Fail on an invalid or implausible forecast.

    `override_gate`, or the DAG's parameter of that name, is a reason to let an implausible one through.
    """

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return daily.gate.gate(config, ref, *self._override(context))


class PublishOperator(_TrackedOperator):
    """Publish to Parquet and SQL. Each outlet's event says which market and as-of date it was."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        ref = daily.publish.publish(config, ref)
        _describe_events(self.outlets, ref, context)
        return ref


class PruneOperator(StepOperator):
    """Remove a market's runs that are older than `retention_days`."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return daily.prune.prune(config, ref)


class MarketOperator(_GatedOperator):
    """Run all of a market's daily steps, from validation to pruning, as `bdarma run` does.

    `ref` is one of the outputs of `IngestOperator`. It takes `override_gate` as `GateOperator` does, and
    `outlets` as `PublishOperator` does. A retry finds the MLflow run and the finished fit again.
    """

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        for after_step in steps.pipelines.daily_steps(config, ref, *self._override(context)):
            ref = self.reached(after_step, context)
        _describe_events(self.outlets, ref, context)
        return ref


class RollupOperator(BdarmaOperator):
    """Add the markets' last good forecasts up, and publish the sums and the overview page.

    `refs` is the output of `IngestOperator`, and `as_of` is as there. Run it after the markets, with the
    trigger rule all_done. It is skipped if there is nothing to add up.
    """

    template_fields: Sequence[str] = ("config", "refs", "as_of")

    def __init__(self, *, refs: Any, as_of: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.refs, self.as_of = refs, as_of

    def perform(self, config: Config, context: Context) -> dict[str, str]:
        if not self.refs:
            raise AirflowSkipException("The source was not ingested.")
        as_of = resolve_as_of(self.as_of or context["params"].get("as_of"), config, context)
        published = daily.rollup.rollup(config, [*map(unpack, self.refs)], as_of)
        if published is None:
            raise AirflowSkipException("There is nothing to add up.")
        for outlet in self.outlets:
            context["outlet_events"][outlet].extra = dict(published)
        return published


class SearchOperator(_TrackedOperator):
    """Open a market's search and its MLflow run. The output serves `PlanOperator` and `RankOperator`."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        try:
            return selection.plan.open_search(config, ref)
        except NoModelError as error:
            if config.for_market(ref.market).money is None:
                raise
            raise AirflowSkipException(f"Its months need no model, and there is none to search for. {error}") from None


class PlanOperator(BdarmaOperator):
    """List one stage's candidates over all markets, for `LfoOperator` to be mapped over.

    `refs` are outputs of `SearchOperator`, and `stage` is yearly_pairs, orders or presets. If the candidates
    are more than Airflow can map over, each market's go together.
    """

    template_fields: Sequence[str] = ("config", "refs")

    def __init__(self, *, refs: Any, stage: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.refs, self.stage = refs, stage

    def perform(self, config: Config, context: Context) -> list[dict[str, Any]]:
        plans = []
        for ref in map(unpack, self.refs):
            try:
                plans.append(selection.plan.plan(config, ref, self.stage))
            except InputError as error:
                # No retry would help, and this market's ranking fails for want of the stage.
                self.log.error("%s: %s", ref.market, redact(error))
        if sum(map(len, plans)) > conf.getint("core", "max_map_length", fallback=1024):
            plans = [[plan[0].with_(candidate=" ".join(ref.candidate for ref in plan))] for plan in plans if plan]
        return [pack(ref) for plan in plans for ref in plan]


class LfoOperator(_TrackedOperator):
    """Score one candidate by leave-future-out validation, or a market's in turn, resuming from stored scores."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        if len(candidates := ref.candidate.split()) == 1:
            return selection.lfo.score_candidate(config, ref)
        selection.lfo.score_stage(config, [ref.with_(candidate=key) for key in candidates])
        return ref


class RankOperator(_TrackedOperator):
    """Rank a market's candidates, and compare the winner with the champion.

    It fails if a candidate did not finish, or if one of `stages` was never planned.
    """

    def __init__(self, *, stages: Sequence[str] = (), **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.stages = stages

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return selection.rank.rank(config, ref, self.stages)


class BacktestOperator(_TrackedOperator):
    """Backtest the winner and the champion after `RankOperator`, or the serving model after validation."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return selection.backtest.backtest(config, ref)


class RegisterOperator(_TrackedOperator):
    """Register the winner as the challenger, with its model card."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return selection.register.register(config, ref)


class PromoteOperator(_TrackedOperator):
    """Promote the challenger if the policy is automatic and the evidence is clear."""

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return selection.register.promote_if_clear(config, ref)


def _describe_events(outlets: Sequence[Any], ref: Ref, context: Context) -> None:
    about = ref.model_dump(mode="json", include={"market", "as_of", "model_version", "run_id", "table_uri"})
    about |= ref.model_dump(
        include={"amounts_uri", "recognition_uri", "reconciliation_uri", "days_uri", "waterfall_uri"}, exclude_none=True
    )
    for outlet in outlets:
        context["outlet_events"][outlet].extra = about
