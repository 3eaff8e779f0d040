"""The scans of an ods file. All of its sheets are laid out on opening, so all are scanned first."""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

from locinv_conic.tables import limits
from locinv_conic.tables.files.scans import Scan, check_extent, uncalculated

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def scan_ods(path: Path) -> dict[str, Scan]:
    """Each sheet's scan; nothing if the file is of another kind."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist():
            return {}
        found: dict[str, Scan] = {}
        with archive.open("content.xml") as stream:
            scan, row, rows, columns = Scan(), 0, 0, 0
            for _, element in ElementTree.iterparse(stream):
                if element.tag == _TABLE + "table-row":
                    count = _number(element, "rows-repeated")
                    width = _scan_row(element, range(row, row + count), scan)
                    row += count
                    rows, columns = row if width else rows, max(columns, width)
                    element.clear()
                elif element.tag == _TABLE + "table":
                    title = element.get(_TABLE + "name", "")
                    check_extent(f"{path}, sheet {title!r}", rows, columns)
                    found[title] = scan
                    scan, row, rows, columns = Scan(), 0, 0, 0
    return found


def _scan_row(element: ElementTree.Element, rows: range, scan: Scan) -> int:
    """How far the row is filled."""
    row, column, width = rows.start, 0, 0
    for cell in element:
        text, count = "".join(cell.itertext()), _number(cell, "columns-repeated")
        if cell.get(_TABLE + "formula") and text.startswith(("#", "Err:")):
            scan.faults[row, column] = text
        elif cell.get(_TABLE + "formula") and not len(cell) and cell.get(_TYPE) is None:
            scan.faults[row, column] = uncalculated(row, column)
        if cell.get(_TYPE) == "percentage" and len(rows) * count < limits.SHEET_CELLS // 50:
            scan.percentages += [(r, column + c) for r in rows for c in range(count)]
        down, across = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
        if down * across > 1:
            scan.merged.append(((row, column), (row + down - 1, column + across - 1)))
        column += count
        if text or any(key.endswith("value-type") for key in cell.attrib):
            width = column
    if width and element.get(_TABLE + "visibility") in ("collapse", "filter"):
        scan.hidden_rows += rows[: limits.SHEET_CELLS // 50]
    return width


def _number(element: ElementTree.Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)
