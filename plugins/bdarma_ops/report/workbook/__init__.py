"""A review as an Excel workbook: the forecasts, the scenarios and the books."""

import datetime as dt
import io

import xlsxwriter

from bdarma_ops.periods.review import Review
from bdarma_ops.report.workbook.books import book_sheets
from bdarma_ops.report.workbook.forecasts import forecast_sheets


def workbook_bytes(review: Review) -> bytes:
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        created = dt.datetime.combine(review.as_of, dt.time())
        book.set_properties({"title": f"Fees as of {review.as_of}", "created": created})
        for sheet in (*forecast_sheets(review), *book_sheets(review)):
            sheet.write(book)
    return buffer.getvalue()
