"""Stage 2, a `File`, a query or a frame to `Table`s of cells. A new file format is a line of `FORMATS`."""

import re
from collections.abc import Iterable

from bdarma_ops.data.reading.cells import limits
from bdarma_ops.data.reading.cells.table import Table
from bdarma_ops.data.reading.files import File
from bdarma_ops.data.reading.formats.delimited import load_delimited
from bdarma_ops.data.reading.formats.frames import load_parquet
from bdarma_ops.data.reading.formats.workbook import load_workbook
from bdarma_ops.data.source import Source

# A pattern of a file's first bytes, and its loader. The first that matches is used.
FORMATS = {
    rb"PAR1": load_parquet,
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": load_workbook,
    rb"": load_delimited,
}


def load_files(files: Iterable[File], source: Source) -> list[Table]:
    tables, rows = [], 0
    for file in files:
        load = next(load for mark, load in FORMATS.items() if re.match(mark, file.data))
        tables.append(load(file.label, file.data, source))
        rows += len(tables[-1].rows)
        limits.check_rows(file.label, rows)
    return tables
