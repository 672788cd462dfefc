"""Check a snapshot with Great Expectations."""

import io
import zipfile

from bdarma_ops.config import Config
from bdarma_ops.data.repair import announce
from bdarma_ops.data.rules import checklists, summarise
from bdarma_ops.errors import InputError
from bdarma_ops.progress import working
from bdarma_ops.steps.reference import Ref
from bdarma_ops.steps.workspace import Workspace

RESULT, DATA_DOCS = "validation.json", "data_docs.zip"


def validate(config: Config, ref: Ref) -> Ref:
    """The result and its Data Docs are stored before a failure is raised."""
    space = Workspace(config, ref)
    with working(f"{ref.market}: validating as of {ref.as_of}"):
        from bdarma_ops.data import expectations

        validation = expectations.validate(checklists(space.timeline, space.config.data))
    site = io.BytesIO()
    with zipfile.ZipFile(site, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in validation.data_docs.items():
            archive.writestr(name, content)
    space.folder.write(DATA_DOCS, site.getvalue())
    record = {"success": not validation.failures, "failures": validation.failures, "suites": validation.results}
    space.folder.write_record(RESULT, record)
    if validation.failures:
        raise InputError(f"{summarise(validation.failures)}\nAll results: {space.folder.uri(RESULT)} and {DATA_DOCS}.")
    announce(space.notes, f"{ref.market}: ")
    return ref
