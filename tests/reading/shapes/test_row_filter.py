import pytest
from pydantic import ValidationError

from bdarma_ops.config import load_config
from bdarma_ops.data.source import Source
from bdarma_ops.reading import read_source
from tests.reading.samples import (
    BOOKINGS,
    EDGES,
    SAVERS,
    as_csv,
    assert_is_sample,
    frame,
    notes,
    options,
    warnings,
)

TABLE = frame(BOOKINGS + "2024-01-13,2024-01-14,999\n,,x\n").assign(
    desk=["Rome, Italy", "NA"] * 3 + ["Oslo", ""], live=[True] * 6 + [False] * 2
)


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize(
    "line",
    [
        """--where 'desk="rome, italy",NA'""",
        """--where 'Desk="Rome, Italy"' --where Desk=NA""",
        "--where desk!=Oslo,",
        "--where live=true --where desk!=Oslo",
    ],
)
def test_rows_are_filtered_before_they_are_judged(read, save, line):
    allocations = read(save(TABLE), edges=EDGES, **options(line))
    assert_is_sample(allocations)
    assert (notes(allocations)["filtered_rows"].count, warnings(allocations)) == (2, "")


def test_the_filter_can_be_written_in_the_config(tmp_path):
    (tmp_path / "fees.csv").write_text(as_csv(TABLE))
    (tmp_path / "bdarma.yaml").write_text(
        "source: {path: fees.csv, edges: [0, 30, 60], where: {live: true}, where_not: {desk: [Oslo, null]}}"
    )
    assert_is_sample(read_source(load_config(tmp_path).source).markets["default"])
    with pytest.raises(ValidationError, match="at least one value"):
        Source(where={"desk": []})


def test_a_misspelt_column_or_value_is_told_what_there_is(read, refusal):
    assert "'amount', 'desk', 'live'" in refusal(as_csv(TABLE), where={"dsek": "Oslo"})
    assert "leaves no row: 'desk' holds 'Rome, Italy', 'NA'" in refusal(as_csv(TABLE), where={"desk": "Olso"})
    assert "No row has 'Olso' in 'desk'" in warnings(read(as_csv(TABLE), where={"desk": ["NA", "Olso"]}))


def test_a_row_that_is_cut_short_is_not_filtered_away(refusal):
    assert "cut short" in refusal(as_csv(TABLE) + "2024-01-14,2024-01-15,3", where={"live": True})
