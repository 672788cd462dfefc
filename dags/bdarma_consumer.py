"""An example consumer: an Airflow DAG that runs whenever a forecast is published."""

import os
from typing import Any

from airflow.sdk import DAG, task

from bdarma_ops.orchestration import forecasts_asset

forecasts = forecasts_asset(os.environ["BDARMA_CONFIG"])

with DAG(f"{forecasts.name}_consumer", schedule=[forecasts], is_paused_upon_creation=False, tags={"bdarma"}) as dag:

    @task(inlets=[forecasts])
    def next_30_days(triggering_asset_events: Any = None, inlet_events: Any = None) -> dict[str, dict[str, float]]:
        """Each newly published market's expected shares over the next 30 days."""
        import pandas as pd

        shares = {}
        # A manual run has no triggering events, so it takes the last one.
        for event in triggering_asset_events[forecasts] or inlet_events[forecasts][-1:]:
            table = pd.read_parquet(event.extra["table_uri"], filters=[("horizon", "<=", 30)])
            shares[event.extra["market"]] = table.groupby("bucket", sort=False)["mean"].mean().to_dict()
        return shares

    next_30_days()
