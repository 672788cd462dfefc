"""Tell the user's Airflow notifier about what needs a person."""

from collections.abc import Callable
from copy import copy
from typing import Any

from bdarma_ops.errors import ForecastHeldError
from bdarma_ops.support.redaction import redact
from bdarma_ops.workspace.reference import Ref

Notifier = Callable[[Any], object]
LAST_REF, ERROR, IS_EXPECTED = "bdarma_ref", "bdarma_error", "bdarma_failure_is_expected"


def callbacks(notifier: Notifier) -> dict[str, Notifier]:
    """Task callbacks, for `default_args`. Airflow calls the one for failures only after the last retry."""

    def on_success(context: Any) -> None:
        for event, reason in _ref(context).alerts:
            _send(notifier, context, event, reason)

    def on_failure(context: Any) -> None:
        on_success(context)
        error = context.get(ERROR) or context.get("exception") or "The task was stopped."
        if not context.get(IS_EXPECTED):
            _send(notifier, context, "held" if isinstance(error, ForecastHeldError) else "failed", str(error))

    return {"on_success_callback": on_success, "on_failure_callback": on_failure}


def _ref(context: Any) -> Ref:
    return context.get(LAST_REF) or Ref.model_construct(market="", as_of=None)  # type: ignore[arg-type]


def _send(notifier: Notifier, context: Any, event: str, reason: str) -> None:
    ref = _ref(context)
    link = ref.run_url or getattr(context["ti"], "log_url", "")
    about = {"event": event, "market": ref.market, "as_of": ref.as_of, "reason": redact(reason), "link": link}
    # A notifier renders its templates in place, so each message needs a fresh one.
    copy(notifier)({**context, "bdarma": about})
