"""Tell the user's Airflow notifier about what needs a person.

A task reports through its own callbacks. One that is killed runs none, so a watcher at the end of the run reports each
failed task that has not.
"""

import datetime as dt
from collections.abc import Callable
from copy import copy
from typing import Any

from airflow.sdk import DAG, BaseOperator, Context

from bdarma_ops.errors import ForecastHeldError
from bdarma_ops.support.redaction import redact
from bdarma_ops.workspace.reference import Ref

Notifier = Callable[[Any], object]
WATCHER = "report_killed_tasks"
# Keys of a task's context.
LAST_REF, ERROR = "bdarma_ref", "bdarma_error"
# Keys of the XComs that a task leaves for the watcher.
STARTED_ON, REPORTED = "bdarma_started_on", "bdarma_reported"


def callbacks(notifier: Notifier) -> dict[str, Notifier]:
    """Task callbacks, for `default_args`. Airflow calls the one for failures only after the last retry."""

    def on_execute(context: Any) -> None:
        given = getattr(context["task"], "ref", None)
        ref = Ref.model_validate(given) if isinstance(given, dict) else None
        about = _about(ref, context)
        context["ti"].xcom_push(STARTED_ON, about | {"as_of": ref and str(ref.as_of)})

    def on_success(context: Any) -> None:
        for event, reason in context[LAST_REF].alerts if LAST_REF in context else ():
            _send(notifier, context, event, reason, _about(context[LAST_REF], context))

    def on_failure(context: Any) -> None:
        on_success(context)
        # When the scheduler finds a task lost, this runs in the DAG processor, which can leave no XCom.
        # Airflow 3.2's `dags test` leaves the exception out, so our own record of it counts too.
        is_in_task = "exception" in context or ERROR in context
        if _fails_quietly(context["task"]) or (not is_in_task and _is_left_to_watcher(context)):
            return
        error = context.get(ERROR) or context.get("exception") or f"The task {context['ti'].task_id} was stopped."
        event = "held" if isinstance(error, ForecastHeldError) else "failed"
        _send(notifier, context, event, str(error), _about(context.get(LAST_REF), context))
        if is_in_task:
            context["ti"].xcom_push(REPORTED, True)

    return {"on_execute_callback": on_execute, "on_success_callback": on_success, "on_failure_callback": on_failure}


def watch(dag: DAG, notifier: Notifier) -> None:
    """End the DAG in the watcher. As a teardown task, it runs whatever failed and does not decide the run's state."""
    leaves = dag.leaves
    _Watcher(task_id=WATCHER, dag=dag, notifier=notifier).as_teardown().set_upstream(leaves)


class _Watcher(BaseOperator):
    def __init__(self, *, notifier: Notifier, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.notifier = notifier

    def execute(self, context: Context) -> None:
        ti, run_id = context["ti"], context["run_id"]
        watched = {task.task_id for task in self.get_flat_relatives(upstream=True) if not _fails_quietly(task)}
        for name, state in ti.get_task_states(self.dag_id, task_ids=sorted(watched), run_ids=[run_id])[run_id].items():
            # A mapped task's name ends in its index.
            task_id, index = (name, "-1") if name in watched else name.rsplit("_", 1)
            if state != "failed" or ti.xcom_pull(task_id, key=REPORTED, map_indexes=int(index)):
                continue
            about = ti.xcom_pull(task_id, key=STARTED_ON, map_indexes=int(index)) or _about(None, context)
            reason = (
                f"The task {task_id} failed without a word, and has no retry left. It may have been killed for lack "
                "of memory, or lost its worker. See its log, and run it again."
            )
            as_of = about["as_of"] and dt.date.fromisoformat(about["as_of"])
            _send(self.notifier, context, "failed", reason, about | {"as_of": as_of})


def _fails_quietly(task: Any) -> bool:
    """An unfit candidate is a result, and one that did not finish fails the ranking."""
    return task.task_type == "LfoOperator"


def _is_left_to_watcher(context: Any) -> bool:
    """A task that was cleared and never started again still has the XComs of its last try."""
    ti = context["ti"]
    is_watched = WATCHER in context["task"].get_flat_relative_ids(upstream=False)
    return is_watched and not ti.xcom_pull(ti.task_id, key=REPORTED, map_indexes=ti.map_index)


def _about(ref: Ref | None, context: Any) -> dict[str, Any]:
    link = (ref and ref.run_url) or getattr(context["ti"], "log_url", "")
    return {"market": ref.market if ref else "", "as_of": ref and ref.as_of, "link": link}


def _send(notifier: Notifier, context: Any, event: str, reason: str, about: dict[str, Any]) -> None:
    # A notifier renders its templates in place, so each message needs a fresh one.
    copy(notifier)({**context, "bdarma": about | {"event": event, "reason": redact(reason)}})
