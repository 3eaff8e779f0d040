"""The scan of a sheet of an xlsx file, by patterns in its XML."""

import re
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from locinv_conic.tables.files.scans import Cell, Scan, check_extent, uncalculated

_CELL = rb"<(?:\w+:)?c [^>]*?"
_ERROR = re.compile(rb"(" + _CELL + rb't="e"[^>]*(?<!/)>).*?<(?:\w+:)?v>([^<]*)', re.DOTALL)
_FORMULA = re.compile(
    rb"(" + _CELL + rb">)<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)(?:<(?:\w+:)?v>([^<]*))?"
)
_FILLED = re.compile(_CELL + rb'\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) ([^>]*\bhidden="(?:1|true)"[^>]*)>')
_NUMBERS = re.compile(rb'\b(r|min|max)="(\d+)"')
_PERCENT_FORMATS = ("9", "10")  # the ones that are built in


def scan_xlsx(path: Path, title: str, source: str) -> Scan:
    """Empty if the file is of another kind. A sheet too large is refused."""
    scan, rows, columns = Scan(), 0, 0
    if not zipfile.is_zipfile(path):
        return scan
    with zipfile.ZipFile(path) as archive:
        part = _part(archive, title)
        if part is None:
            return scan
        # Programs that cannot calculate store 0, and ask for it to be done on opening.
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        percent = _percent_cells(archive)
        for block in _blocks(archive, part):
            if filled := _FILLED.findall(block):
                rows = max(rows, int(filled[-1][1]))
                columns = max(columns, *map(_column, {letters for letters, _ in filled}))
            _find_faults(block, bool(stale), scan)
            scan.percentages += filter(None, map(_place, percent.findall(block) if percent else ()))
            for kind, tag in _HIDDEN.findall(block) if b'hidden="' in block else ():
                found = {key: int(number) for key, number in _NUMBERS.findall(tag)}
                if kind == b"col":
                    scan.hidden_columns += range(found[b"min"] - 1, min(found[b"max"], columns))
                elif b"r" in found:
                    scan.hidden_rows.append(found[b"r"] - 1)
    check_extent(source, rows, columns)
    return scan


def _find_faults(block: bytes, stale: bool, scan: Scan) -> None:
    for tag, value in _FORMULA.findall(block) if b"f>" in block or b"<f " in block else ():
        empty = not value and b't="str"' not in tag
        if (empty or (stale and value == b"0")) and (place := _place(tag)):
            scan.faults[place] = uncalculated(*place)
    for tag, text in _ERROR.findall(block) if b't="e"' in block else ():
        if place := _place(tag):
            scan.faults[place] = text.decode(errors="replace")


def _place(tag: bytes) -> Cell | None:
    found = _FILLED.match(tag)
    return (int(found[2]) - 1, _column(found[1]) - 1) if found else None


def _percent_cells(archive: zipfile.ZipFile) -> re.Pattern[bytes] | None:
    """The pattern of cells whose style shows a number as a percentage."""
    if "xl/styles.xml" not in archive.namelist():
        return None
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = dict.fromkeys(_PERCENT_FORMATS, "%")
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        # A sign in quotation marks, or after a backslash, is only shown.
        formats[entry.get("numFmtId", "")] = re.sub(
            r'".*?"|[\\_*].', "", entry.get("formatCode", "")
        )
    found = [
        b"%d" % number
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if "%" in formats.get(style.get("numFmtId", ""), "")
    ]
    return re.compile(_CELL + rb'\bs="(?:' + b"|".join(found) + rb')"[^>]*>') if found else None


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The sheet's XML in whole rows."""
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
