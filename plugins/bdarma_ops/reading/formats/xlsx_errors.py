"""Find the error cells and uncalculated formulas of an xlsx sheet, which calamine reports as empty."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from bdarma_ops.reading.cells.numbers import NOT_CALCULATED

_ERROR = re.compile(rb"""<(?:\w+:)?c\s([^>]*\bt=["']e["'][^>/]*)>.*?<(?:\w+:)?v>([^<]*)<""", re.DOTALL)
_FORMULA_WITHOUT_VALUE = re.compile(
    rb"""<(?:\w+:)?c\s((?![^>]*\bt=["']str["'])[^>/]*)><(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)"""
    rb"""(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"""
)
_REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)["']""")


def error_cells(data: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """The text of each such cell, by row and column from 0. Empty for other formats."""
    xml = _sheet_xml(data, sheet)
    cells = []
    if b't="e"' in xml or b"t='e'" in xml:
        cells += [(attributes, text.decode()) for attributes, text in _ERROR.findall(xml)]
    if b"<f" in xml or b":f>" in xml:
        cells += [(attributes, NOT_CALCULATED) for attributes in _FORMULA_WITHOUT_VALUE.findall(xml)]
    return {
        (int(reference[2]) - 1, _column_index(reference[1])): text
        for attributes, text in cells
        if (reference := _REFERENCE.search(attributes))
    }


def _sheet_xml(data: bytes, sheet: str) -> bytes:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        entry = {element.get("name"): element.attrib for element in sheets}[sheet]
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = {element.get("Id"): element.attrib["Target"] for element in links}[link]
        return archive.read(posixpath.normpath(posixpath.join("xl", target)).lstrip("/"))
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return b""


def _column_index(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
