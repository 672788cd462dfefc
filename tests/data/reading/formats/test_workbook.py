import datetime
import io

import openpyxl
import pytest

from tests.data.reading.samples import AMOUNTS, DATES, assert_is_sample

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
