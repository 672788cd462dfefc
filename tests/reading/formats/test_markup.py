import pytest

from bdarma_ops.reading.cells import limits
from tests.reading.samples import AMOUNTS, DATES, WIDE, assert_is_sample, frame

HTML = frame(WIDE).to_html(index=False)


def cell(value, kind="String", attributes=""):
    return f'<Cell {attributes}><Data ss:Type="{kind}">{value}</Data></Cell>'


def spreadsheet(**sheets):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = "".join(f'<Worksheet ss:Name="{name}"><Table>{rows}</Table></Worksheet>' for name, rows in sheets.items())
    return f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">{body}</Workbook>'


TITLE = "<Row>" + cell("Fees", attributes='ss:MergeAcross="3"') + "</Row>"
SECOND = 'ss:Index="2"'
ROWS = f'<Row ss:Index="3">{cell("date", attributes=SECOND)}{cell("near")}{cell("far")}</Row>' + "".join(
    f"<Row>{cell(f'{date}T00:00:00.000', 'DateTime', SECOND)}{cell(near, 'Number')}{cell(far, 'Number')}</Row>"
    for date, (near, far) in zip(DATES, AMOUNTS, strict=True)
)
XML = spreadsheet(About=TITLE, Fees=TITLE + ROWS)


@pytest.mark.parametrize(
    "content",
    [
        HTML,
        HTML.encode("utf-16"),
        "\ufeff\n<!DOCTYPE html><style>td {}</style><table><tr><td>Report<td>" + HTML + "</table>",
        HTML.upper().replace("</TD>", "").replace("</TR>", ""),
        HTML.replace("1200.50", "<b>1&nbsp;200.50</b>&euro;"),
        XML,
        XML.encode("utf-16"),
    ],
    ids=range(7),
)
def test_markup_under_the_name_xls_is_read(read, content):
    assert_is_sample(read(content, name="fees.xls"))


def test_rows_are_numbered_and_text_is_decoded_as_the_file_says(read):
    assert read(XML).origins[0] == "fees.csv, sheet Fees, row 4"
    page = '<meta charset="windows-1250">' + HTML.replace("near", "Łódź")
    assert read(page.encode("cp1250")).buckets == ("Łódź", "far")


def test_a_label_that_spans_rows_counts_for_each(read):
    page = HTML.replace("<th>date", "<th>market</th><th>date").replace("<td>", '<td rowspan="3">x</td><td>', 1)
    assert_is_sample(allocations := read(page))
    assert allocations.market == "x"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HTML[:-60], "cut short"),
        (XML[:-60], "cut short"),
        (XML.replace('"Number">40.25', '"Error">#DIV/0!'), "#DIV/0!"),
        (XML.replace("\n", '<!DOCTYPE x [<!ENTITY a "b">]>'), "entities"),
        (HTML.replace("<td>", '<td colspan="900000" rowspan="900000">', 1), "over the limit"),
        (XML.replace('Index="3"', 'Index="900000000"'), "over the limit"),
        ('<?xml version="1.0"?><Error>Denied</Error>', "failed download"),
    ],
    ids=range(7),
)
def test_broken_markup_is_refused(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize("content", [HTML, XML], ids=["html", "xml"])
@pytest.mark.parametrize(("limit", "value"), [("MAX_SHEET_CELLS", 9), ("MAX_ROWS", 2), ("MAX_COLUMNS", 2)])
def test_the_limits_hold(refusal, monkeypatch, content, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in refusal(content)
