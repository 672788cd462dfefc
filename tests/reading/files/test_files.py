import gzip
import io
import zipfile

import fsspec
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading import read_source
from bdarma_ops.reading.cells import limits
from tests.reading.samples import LONG, WIDE, assert_is_sample


def test_glob_characters_in_names_that_exist_are_literal(read, tmp_path):
    assert_is_sample(read(WIDE, name="fees [final].csv"))
    folder = tmp_path / "drops [2024]"
    folder.mkdir()
    (folder / "1.csv").write_text(WIDE)
    assert_is_sample(read_source(Source(path=f"{folder}/*.csv")).markets["default"])


def test_an_fsspec_glob_names_files_from_their_common_folder():
    header, *rows = WIDE.splitlines(keepends=True)
    memory = fsspec.filesystem("memory")
    memory.pipe({f"/fee-drops/day={n}/part.csv": (header + row).encode() for n, row in enumerate(rows)})
    try:
        allocations = read_source(Source(path="memory://fee-drops/*/part.csv")).markets["default"]
    finally:
        memory.rm("/fee-drops", recursive=True)
    assert_is_sample(allocations)
    assert allocations.origins[0] == "day=0/part.csv, row 2"


def test_an_archive_of_one_file_is_read(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("fees.csv", WIDE)
    assert_is_sample(read(packed.getvalue(), name="fees.zip"))


@pytest.mark.parametrize(
    ("name", "message"), [("none.csv", "does not exist"), ("*.csv", "No file matches"), ("", "is a folder")]
)
def test_a_path_with_nothing_to_read_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_source(Source(path=str(tmp_path / name)))


def test_credentials_in_a_uri_stay_out_of_messages():
    with pytest.raises(InputError) as caught:
        read_source(Source(path="nosuchscheme://ana:s3cret@files/fees.csv?token=s3cret"))
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_FILE_BYTES", 50, WIDE),
        ("MAX_FILE_BYTES", 1000, gzip.compress(WIDE.encode() + b"\n" * 5000, mtime=0)),
        ("MAX_ROWS", 5, LONG),
        ("MAX_ROWS", 5, {"1.csv": WIDE, "2.csv": WIDE}),
        ("MAX_FILES", 1, {"1.csv": WIDE, "2.csv": WIDE}),
        ("MAX_COLUMNS", 2, WIDE),
    ],
    ids=["bytes", "unpacked bytes", "rows", "rows of all drops", "files", "columns"],
)
def test_input_past_a_limit_is_refused(refusal, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in refusal(content)


def test_a_column_of_ids_is_not_taken_for_markets(refusal):
    text = "market,date,a,b\n" + "".join(f"{n},2024-01-01,1,2\n" for n in range(limits.MAX_MARKETS + 1))
    assert "more markets than the limit" in refusal(text)
