"""What became of a market's run. The roll-up reads it, since it runs whether or not the markets succeed."""

from bdarma_ops.errors import DamagedFileError
from bdarma_ops.monthly.groups.rollup import Status
from bdarma_ops.store.files import Files
from bdarma_ops.store.runs import Folder, run_folder
from bdarma_ops.support.redaction import redact
from bdarma_ops.workspace.reference import Ref

OUTCOME, RESULT, DATA_DOCS = "outcome.json", "validation.json", "data_docs.zip"


def record_outcome(folder: Folder, status: Status, reason: object = "") -> None:
    folder.write_record(OUTCOME, {"status": status, "reason": redact(reason)})


def read_outcome(files: Files, ref: Ref) -> tuple[Status, str]:
    """The status is current if the run published. Otherwise it comes with its reason."""
    if ref.failure:
        return "failed", ref.failure
    folder = run_folder(files, ref.market, ref.as_of, ref.data)
    try:
        return _outcome(folder)
    except DamagedFileError as error:
        return "failed", f"{error} Run that as-of date again."


def _outcome(folder: Folder) -> tuple[Status, str]:
    left = folder.names()
    if RESULT in left and (failures := folder.read_record(RESULT)["failures"]):
        return "failed", f"The data failed validation. {failures[0]}"
    if OUTCOME not in left:
        return "failed", "Its run did not finish. See the run's log."
    outcome = folder.read_record(OUTCOME)
    return outcome["status"], outcome["reason"]
