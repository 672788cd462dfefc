import datetime
import io
from pathlib import Path

import openpyxl
import pytest

from bdarma_ops.reading.cells import limits
from tests.reading.samples import AMOUNTS, DATES, assert_is_sample

HEADER = ["date", "near", "far"]
ROWS = [[datetime.date.fromisoformat(date), *row] for date, row in zip(DATES, AMOUNTS, strict=True)]


@pytest.fixture
def xlsx():
    def xlsx(merge=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
        saved = io.BytesIO()
        book.save(saved)
        return saved.getvalue()

    return xlsx


def test_a_table_is_found_among_notes_titles_and_totals(read, xlsx):
    table = [[None, *row] for row in (["Fees"], [], HEADER, *ROWS, ["Total", "=SUM(C4:C6)", "=SUM(D4:D6)"])]
    allocations = read(xlsx(About=[["Exported", ROWS[0][0]]], Fees=table), name="fees.xlsx")
    assert_is_sample(allocations)
    assert allocations.origins[0] == "fees.xlsx, sheet Fees, row 4"


def test_several_tables_are_asked_about(read, refusal, xlsx):
    book = xlsx(Old=[HEADER, ROWS[0]], New=[HEADER, *ROWS])
    assert "one of 'Old', 'New'" in refusal(book)
    assert "no sheet 'Newer'" in refusal(book, sheet="Newer")
    assert_is_sample(read(book, sheet="new"))


@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "never calculated")])
def test_an_error_cell_is_never_taken_for_an_empty_one(refusal, xlsx, cell, message):
    text = refusal(xlsx(Fees=[HEADER, *ROWS, ["2024-01-15", 1, cell]]), empty_cells="zero")
    assert "row 5: column 'far'" in text
    assert message in text


def test_stored_numbers_keep_their_value_beside_text_with_decimal_commas(read, xlsx):
    allocations = read(xlsx(Fees=[HEADER, [45303, 1.234, "1.234"], ["13.01.2024", "2,5", 3]]))
    assert allocations.amounts.tolist() == [[1.234, 1234], [2.5, 3]]
    assert allocations.dates.astype(str).tolist() == DATES[:2]


def test_numbers_as_names_read_as_shown(read, xlsx):
    assert read(xlsx(Fees=[["date", 0, 30], *ROWS])).buckets == ("0", "30")


def test_a_merged_label_counts_for_each_of_its_rows(read, xlsx):
    assert_is_sample(read(xlsx(merge="A2:A4", Fees=[["market", *HEADER], *(["x", *row] for row in ROWS)])))


def test_a_workbook_that_is_cut_short_or_empty_is_refused(refusal, xlsx):
    assert "cut short" in refusal(xlsx(Fees=[HEADER, *ROWS])[:-200])
    assert "is empty" in refusal(xlsx(Fees=[]))


@pytest.mark.parametrize("names", [("2023", "2024"), ("Fees 2024", "Fees 2023"), ("FY23", "FY24")])
def test_a_sheet_for_each_year_is_one_table(read, refusal, xlsx, names):
    assert_is_sample(read(xlsx(Notes=[["x"]], **{names[0]: [HEADER, *ROWS[:2]], names[1]: [HEADER, *ROWS[1:]]})))
    assert "appears twice" in refusal(xlsx(**{names[0]: [HEADER, *ROWS], names[1]: [HEADER, [ROWS[0][0], 1, 2]]}))


def test_other_sheets_are_one_table_only_when_asked(read, refusal, xlsx):
    book = xlsx(**{"Actual 2023": [HEADER, ROWS[0]], "Budget 2024": [HEADER, *ROWS[1:]]})
    assert "to '*'" in refusal(book)
    assert_is_sample(read(book, sheet="*"))


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods"])
def test_other_workbook_formats(read, refusal, monkeypatch, suffix):
    """The synthetic files were written by xlwt, pyxlsbwriter and odfpy."""
    book = (Path(__file__).parent / "workbooks" / f"synthetic.{suffix}").read_bytes()
    assert_is_sample(read(book, sheet="2024"))
    assert read(book).dates.astype(str).tolist() == ["2023-12-31", *DATES]
    assert "fees.csv" in refusal(book[:700])
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 9)
    assert "over the limit" in refusal(book)
