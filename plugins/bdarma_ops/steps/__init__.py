"""One plain function per pipeline step. Steps pass references to each other, never data.

A DAG file must not wait for pandas, MLflow and the rest, so `steps.daily.fit.fit` imports its module on first use.
"""

from typing import TYPE_CHECKING

from bdarma_ops.support.loading import modules_on_first_use

if TYPE_CHECKING:
    from bdarma_ops.steps import daily, pipelines, selection
else:
    __getattr__ = modules_on_first_use(__name__)

__all__ = ["daily", "pipelines", "selection"]
