"""What the workbook reader cannot be asked: how large a sheet is, and which cells hold errors.

It lays a sheet out densely, so one stray cell far away could take all memory; and it gives #N/A
as an empty cell, which in a column of limits would mean no limit.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from locinv_conic.tables import limits

Faults = dict[tuple[int, int], str]  # the text to show, by row and column

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ADVICE = "Clear the cells that lie far from the table, or save it as CSV files."
_CELL = rb"<(?:\w+:)?c [^>]*?"
_ERROR = re.compile(rb"(" + _CELL + rb't="e"[^>]*(?<!/)>).*?<(?:\w+:)?v>([^<]*)', re.DOTALL)
_UNCALCULATED = re.compile(
    rb"(" + _CELL + rb">)<f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>", re.DOTALL
)
_FILLED = re.compile(_CELL + rb'\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def check_unpacked_size(path: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        limits.check_size(f"the unpacked bytes of {path}", size, limits.WORKBOOK_BYTES, 4, _ADVICE)


def scan_ods(path: Path) -> dict[str, Faults]:
    """Each sheet's error cells, if the file is ods. All of its sheets are laid out on opening."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist():
            return {}
        found: dict[str, Faults] = {}
        with archive.open("content.xml") as stream:
            row, rows, columns = 0, 0, 0
            faults: Faults = {}
            for _, element in ElementTree.iterparse(stream):
                if element.tag == _ODS + "table-row":
                    width, errors = _ods_row(element)
                    faults |= {(row, column): text for column, text in errors.items()}
                    row += int(element.get(_ODS + "number-rows-repeated", 1))
                    rows, columns = row if width else rows, max(columns, width)
                    element.clear()
                elif element.tag == _ODS + "table":
                    title = element.get(_ODS + "name", "")
                    _check_extent(f"{path}, sheet {title!r}", rows, columns)
                    found[title] = faults
                    row, rows, columns, faults = 0, 0, 0, {}
    return found


def scan_xlsx(path: Path, title: str, source: str) -> Faults:
    """The error cells of an xlsx sheet. A sheet too large is refused."""
    faults, rows, columns = {}, 0, 0
    for block in _blocks(path, title):
        filled = _FILLED.findall(block)
        if filled:
            rows = max(rows, int(filled[-1][1]))
            columns = max(columns, *map(_column, {letters for letters, _ in filled}))
        found = _ERROR.findall(block) if b't="e"' in block else []
        if b"</f>" in block:
            found += [(tag, b"") for tag in _UNCALCULATED.findall(block)]
        for tag, text in found:
            if (place := _FILLED.match(tag)) and b't="str"' not in tag:
                key = int(place[2]) - 1, _column(place[1]) - 1
                faults[key] = text.decode(errors="replace") or "=(a formula never calculated)"
    _check_extent(source, rows, columns)
    return faults


def _check_extent(source: str, rows: int, columns: int) -> None:
    what = f"the cells of {source} ({rows:,} rows × {columns:,} columns)"
    limits.check_size(what, rows * columns, limits.SHEET_CELLS, 60, _ADVICE)


def _ods_row(row: ElementTree.Element) -> tuple[int, dict[int, str]]:
    """How far a row is filled, and its errors."""
    column, width, errors = 0, 0, {}
    for cell in row:
        text = "".join(cell.itertext())
        if cell.get(_ODS + "formula") and text.startswith(("#", "Err:")):
            errors[column] = text
        column += int(cell.get(_ODS + "number-columns-repeated", 1))
        if text or any(key.endswith("value-type") for key in cell.attrib):
            width = column
    return width, errors


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _blocks(path: Path, title: str) -> Iterator[bytes]:
    """The sheet's XML in whole rows; nothing if the file is not xlsx."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        part = _part(archive, title)
        if part is None:
            return
        with archive.open(part) as stream:
            rest = b""
            while block := stream.read(1 << 22):
                whole, end, rest = (rest + block).rpartition(b"row>")
                yield whole + end


def _part(archive: zipfile.ZipFile, title: str) -> str | None:
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return None
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        for key, value in sheet.items():
            if sheet.get("name") == title and key.endswith("}id"):
                part = "xl/" + targets.get(value, "").removeprefix("/xl/")
                return part if part in archive.namelist() else None
    return None
