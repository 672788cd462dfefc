"""What one step hands to the next."""

import datetime as dt

from pydantic import BaseModel, ConfigDict

from bdarma_ops.data.allocations import Note
from bdarma_ops.workflow.missing import MissingShares


class Ref(BaseModel):
    """`data` is the fingerprint of the dataset, and `fit` the key of the run's inputs.

    Of two runs of a market, the one with the higher `revision` has the newer data.

    A market that could not be ingested carries its `failure`, which the next step raises for it alone.
    One that goes on with its months alone has `missing_shares`. `doubts` are those that a person overrode at the gate.
    `alerts` are what a person should hear of, each as an event and its reason.
    """

    model_config = ConfigDict(frozen=True)

    market: str
    as_of: dt.date
    data: str = ""
    notes: tuple[Note, ...] = ()
    revision: int = 0
    failure: str | None = None
    failure_code: str = ""
    missing_shares: MissingShares | None = None
    doubts: tuple[Note, ...] = ()
    fit: str = ""
    candidate: str = ""
    model_version: str | None = None
    run_id: str = ""
    run_url: str = ""
    table_uri: str = ""
    amounts_uri: str | None = None
    recognition_uri: str | None = None
    reconciliation_uri: str | None = None
    waterfall_uri: str | None = None
    days_uri: str | None = None
    alerts: tuple[tuple[str, str], ...] = ()

    def with_(self, **changes: object) -> "Ref":
        return self.model_copy(update=changes)
