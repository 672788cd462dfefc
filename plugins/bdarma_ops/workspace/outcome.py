"""What became of a market's run. The roll-up reads it, since it runs whether or not the markets succeed."""

from typing import Any

from bdarma_ops.errors import DamagedFileError
from bdarma_ops.monthly.groups.rollup import Status
from bdarma_ops.shares.rules import Failure
from bdarma_ops.store.files import Files
from bdarma_ops.store.runs import Folder, run_folder
from bdarma_ops.support.redaction import redact
from bdarma_ops.workspace.reference import Ref

OUTCOME, RESULT, DATA_DOCS = "outcome.json", "validation.json", "data_docs.zip"


def record_outcome(folder: Folder, status: Status, reason: object = "") -> None:
    folder.write_record(OUTCOME, {"status": status, "reason": redact(reason)})


def fatal_failures(validation: dict[str, Any], has_money: bool) -> list[str]:
    """The failed checks that end a run. One with money goes on past those that only the model of shares needs."""
    if not has_money or "codes" not in validation:
        return validation["failures"]
    return [each.message for each in map(Failure, validation["codes"], validation["failures"]) if each.spoils_books]


def read_outcome(files: Files, ref: Ref) -> tuple[Status, str]:
    """Of a market with money. The status is current if the run published. Otherwise it comes with its reason."""
    if ref.failure:
        return "failed", ref.failure
    folder = run_folder(files, ref.market, ref.as_of, ref.data)
    try:
        return _outcome(folder)
    except DamagedFileError as error:
        return "failed", f"{error} Run that as-of date again."


def _outcome(folder: Folder) -> tuple[Status, str]:
    left = folder.names()
    if RESULT in left and (failures := fatal_failures(folder.read_record(RESULT), has_money=True)):
        return "failed", f"The data failed validation. {failures[0]}"
    if OUTCOME not in left:
        return "failed", "Its run did not finish. See the run's log."
    outcome = folder.read_record(OUTCOME)
    return outcome["status"], outcome["reason"]
