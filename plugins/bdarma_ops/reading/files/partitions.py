"""What a file's place says about its rows: the keys of Hive partitions, and the parts of one job."""

import posixpath
import re
from collections import Counter
from dataclasses import dataclass
from urllib.parse import unquote

from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.names import ROLE_NAMES, START_NAMES, name_key, tokens, word_set

_UUID = r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}"
# How jobs name the parts of their output. `part-1.csv` and `data_1.csv` are left to people, for their drops.
_PART_NAMES = (
    rf"part-(?:[mr]-)?\d{{5}}(?:-(?P<job>tid-\d+|{_UUID}).*|-c\d+)?",  # Spark and Hadoop
    rf"part-\d+\.parquet|(?P<run>{_UUID})-\d+",  # Arrow
    r"part\.\d+",  # Dask
    r"data_\d_\d_\d{1,3}",  # Snowflake
    r"00\d{4}_\d",  # Hive
    r".*\d{4}_part_\d\d",  # Redshift
    r".*[-_]0{6}\d{6}",  # BigQuery
)
_PART = re.compile(rf"(?:{'|'.join(_PART_NAMES)})(?:\..*)?")
_DELIVERY_WORDS = word_set("run version batch snapshot load export extract ingest")
_DATE_PARTS = word_set("year month day week")


@dataclass(frozen=True)
class Place:
    """`keys` are the partition's columns. `drop` and `job` are those of the file's `Table`."""

    keys: dict[str, str]
    drop: str
    job: str


def places(names: list[str]) -> list[Place]:
    """`names` are relative to the folder that is read."""
    files_in = Counter(posixpath.dirname(name) for name in names)
    return [_place(name, is_alone=files_in[posixpath.dirname(name)] == 1) for name in names]


def _place(name: str, is_alone: bool) -> Place:
    *folders, base = name.split("/")
    keys, drop = {}, []
    for folder in folders:
        key, is_partition, value = map(unquote, folder.partition("="))
        if is_partition:
            keys[key] = "" if value == "__HIVE_DEFAULT_PARTITION__" else value
        if not is_partition or _orders_drops(key, value):
            drop.append(folder)
    part = _PART.fullmatch(base)
    if not part and not (keys and is_alone):
        drop.append(base)
    return Place(keys, "/".join(drop), "/".join([*folders, part["job"] or part["run"] or ""]) + "/" if part else "")


def _orders_drops(key: str, value: str) -> bool:
    """Whether the key may say when a file was delivered, so that a later one corrects an earlier one."""
    if name_key(key) in ROLE_NAMES["recognized_on"] | START_NAMES | ROLE_NAMES["amount"]:
        return False
    return name_key(key) in _DATE_PARTS or bool(_DELIVERY_WORDS & set(tokens(key))) or is_date(value, serials=True)
