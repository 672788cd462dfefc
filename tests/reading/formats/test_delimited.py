import bz2
import gzip
import lzma
import re

import pytest

from tests.reading.samples import BOOKINGS, EDGES, LONG, WIDE, assert_is_sample, notes, with_columns


def lines(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def below_header(row):
    return lambda text: text.replace("\n", f"\n{row}\n", 1)


def with_index(name):
    return lambda text: "".join(
        f"{number - 1 if number else name},{line}\n" for number, line in enumerate(text.splitlines())
    )


SAVED = {
    "as it is": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "doubled cr": lambda text: text.replace("\n", "\r\r\n"),
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 2),
    "no final line end": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "pipes": lambda text: text.replace(",", "|"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\r\n" + text.replace(",", ";"),
    "quoted": lines(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted after spaces": lines(lambda line: '"' + line.replace(",", '", "') + '"'),
    "spaces": lambda text: text.replace(",", " , "),
    "trailing separators": lines(lambda line: line + ",,"),
    "trailing separator in the header": lambda text: text.replace("\n", ",\n", 1),
    "trailing separator in the rows": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "empty first column": lines(lambda line: "," + line),
    "empty rows": lambda text: text.replace("\n", "\n\n  \n,,\n"),
    "title": lambda text: "Fees, by lead time\nDate:,2024-02-01\nRows,3\n\n" + text,
    "comments": lambda text: "# exported 2024-02-01\n" + text + "# end\n",
    "group names": lambda text: "Details,Values,\n" + text,
    "units": below_header(",EUR,EUR"),
    "total on top": below_header("Total,1,2"),
    "total": lambda text: text + "Grand Total,,3778.5\nAverage,,1\n",
    "footer": lambda text: text + "\nSource: finance\nExported,2024-02-01\n(3 rows)\n",
    "spare formula rows": lambda text: text + ",0,0\n",
    "header again": lambda text: text + text.splitlines()[0] + "\n",
    "header case": lambda text: text.replace(header := text.splitlines()[0], header.title().replace("_", " ")),
    "unnamed index": with_index(""),
    "counter with any name": with_index("X"),
    "index saved twice": with_index("Unnamed: 0"),
    "rows reversed": lambda text: "\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]) + "\n",
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("sample", [WIDE, LONG, BOOKINGS], ids=["wide", "long", "bookings"])
@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_reads_like_the_clean_file(read, way, sample):
    assert_is_sample(read(SAVED[way](sample), edges=EDGES))


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    text = 'Fees\n\ndate,a,b,note\n2024-01-02,1,2,"two\nlines"\n\n \n2024-01-01,3,4,x\n'
    assert read(text).origins == ("fees.csv, row 7", "fees.csv, row 4")


@pytest.mark.parametrize(
    "header", ["bucket,near,far\ndate,,", "date,Fees,\n,near,far", ",near,far", "When,near,far\nunit,EUR,EUR"]
)
def test_the_date_column_is_found_under_awkward_headers(read, header):
    allocations = read(WIDE.replace("date,near,far", header))
    assert_is_sample(allocations)
    assert allocations.buckets == ("near", "far")


def test_a_total_row_without_a_label_is_known_by_its_sum(read, refusal):
    allocations = read(WIDE + ",1247.75,2530.75\n")
    assert_is_sample(allocations)
    assert "row 5" in notes(allocations)["total_rows"].message
    assert "row 5: column 'date' is empty" in refusal(WIDE + ",12,25\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "fees.csv is empty"),
        ("date,a,b\n", "no rows of data"),
        ("2024-01-01,1,2\n2024-01-02,3,4\n", "row 1: the data starts with no header"),
        (WIDE + "2024-01-15,3", "row 5: the row has 2 of the header's 3 cells"),
        (WIDE + "2024-0", "row 5: the row has 1 of"),
        (WIDE + '2024-01-15,3,"1,2', "row 5: the file ends inside a quoted cell"),
        (WIDE.replace("1200.5", "1,200.5"), "row 2: the row has 4 cells"),
        ('date,a,b,note\n2024-01-01,1,2,"open\n2024-01-02,3,4,x\n', "row 2: a quote opens"),
        (",date,a,b\n0,soon,1,2\n1,2024-01-02,3,4\n", "row 2: column 'date' holds 'soon'"),
        (WIDE + "date,far,near\n2024-01-15,1,2\n", "row 5"),
        ("date,a,a\n2024-01-01,1,2\n", "more than one column named 'a'"),
        ("<!DOCTYPE html><p>Sign in</p>", "holds HTML"),
        ("name,a,b\nx,1,2\n", "no date column"),
        (gzip.compress(WIDE.encode(), mtime=0)[:-12], "cut short"),
        (WIDE.encode() + b"\0\0\0", "row 5: a NUL byte"),
    ],
)
def test_a_broken_file_is_refused_with_its_row_and_cause(refusal, text, message):
    assert message in refusal(text)


def test_a_total_row_is_known_by_its_label_even_with_a_date(read):
    text = with_index("id")(BOOKINGS) + "Total,2024-01-14,2024-01-14,3778.5\n"
    assert_is_sample(read(text, edges=EDGES))
    assert_is_sample(read("label" + lines(lambda line: "," + line)(WIDE) + "Total,2024-01-15,9,9\n"))


def test_text_that_was_guarded_for_excel_is_unwrapped(read):
    assert read('market,date,a,b\n="007",2024-01-01,1,2\n').market == "007"


def test_a_file_that_stops_within_its_last_name_is_suspected(read_all):
    reading = read_all(with_columns("market", "paris", "paris", "pa").rstrip())
    assert notes(reading.markets["paris"])["truncated"].warning


def test_a_file_that_stops_within_its_last_amount_is_suspected(read):
    text = "date,a,b\n2024-01-01,1.00,20.10\n2024-01-02,3.00,40.25\n2024-01-03,5.00,60.50"
    assert "truncated" not in notes(read(text))
    assert notes(read(text[:-4]))["truncated"].warning


@pytest.mark.parametrize(
    ("name", "encoding"), [("Zürich €", "cp1252"), ("Côte d’Azur", "cp1252"), ("Нижний Новгород и область", "cp1251")]
)
def test_a_code_page_is_guessed_with_a_warning(read, name, encoding):
    allocations = read(WIDE.replace("near", name).encode(encoding))
    assert allocations.buckets == (name, "far")
    assert notes(allocations)["encoding"].warning


def test_a_configured_encoding_is_used_without_a_warning(read):
    allocations = read(WIDE.replace("near", "Łódź").encode("cp1250"), encoding="windows-1250")
    assert (allocations.buckets, allocations.notes) == (("Łódź", "far"), ())


def test_a_stray_byte_in_utf8_is_refused_rather_than_splitting_a_name(refusal):
    text = "market,date,a,b\nÉvora,2024-01-01,1,2\n".encode() + "Évora,2024-01-02,1,2\n".encode("cp1252")
    assert re.search("row 3: .* not valid utf-8", refusal(text))
