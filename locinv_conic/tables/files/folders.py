"""Which file or sheet holds which table."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from locinv_conic.errors import InputError
from locinv_conic.tables.schema import TABLE_NAMES

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_OTHER_NAMES = {
    "customers": "retailers stores clients regions demandpoints markets shops",
    "sites": "warehouses dcs distributioncenters distributioncentres facilities depots candidates "
    "candidatesites",
    "lanes": "lanecosts transportcosts transportationcosts costmatrix",
    "distances": "distancematrix",
    "demand": "demands",
    "products": "skus items",
    "scenarios": "periods",
    "correlation": "correlations customercorrelation correlationmatrix",
    "history": "orders salesorders orderlines orderhistory saleshistory demandhistory",
    "suppliers": "vendors plants",
    "rules": "constraints businessrules",
    "sizes": "sitesizes",
    "supply_lanes": "inboundlanes",
    "settings": "parameters",
}
_NAMES = {
    spelling.removesuffix("s"): name
    for name in (*TABLE_NAMES, "settings")
    for spelling in (name.replace("_", ""), *_OTHER_NAMES.get(name, "").split())
}
# What a solve writes, perhaps into the instance's own folder, and what only explains.
_NOT_INPUT = re.compile(
    r"result(_.*)?|open_sites|assignments|policies|costs|comparison|moved_customers|notes|readme"
    r"|today|baseline|design"
)

# As in "1. Customers", "Customer data", "tbl_sites" and a second download's "sites (1)".
_DECORATION = re.compile(
    r"^(\d\d?|tbl|inputs?)[\W_]+|[\W_]*(master ?data|data|list|master|table|inputs?)?( ?\(\d\))?$"
)

Place = TypeVar("Place")


def bundled_folder() -> Path:
    """The examples lie inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    installed = package / "instances"
    return installed if installed.is_dir() else package.parent / "instances"


def example_folders() -> dict[str, Path]:
    folders = sorted(bundled_folder().iterdir())
    return {
        folder.name: folder
        for folder in folders
        if (folder / "customers.csv").is_file() or (folder / f"{folder.name}.xlsx").is_file()
    }


def table_name(label: str) -> str | None:
    return _named(label) or _named(_DECORATION.sub("", label.strip().lower()))


def sorted_out(
    where: Path, labelled: Iterable[tuple[str, Place]]
) -> tuple[dict[str, Place], list[Place]]:
    """The files or sheets that hold tables, by table, and those that may have been meant to."""
    found: dict[str, Place] = {}
    unknown = []
    best: dict[str | None, int] = {}
    for label, place in sorted(labelled, key=lambda pair: _rank(pair[0])):
        name = table_name(label)
        # Beside "customers", "regions" and "customers (1)" are something else.
        if best.setdefault(name, _rank(label)) < _rank(label):
            name = None
        if name in found:
            first, second = (getattr(p, "name", p) for p in (found[name], place))
            raise InputError(f"{where}: both {first!r} and {second!r} hold the {name}. Keep one.")
        if name:
            found[name] = place
        elif not _NOT_INPUT.fullmatch(label.strip().lower()):
            unknown.append(place)
    return found, unknown


def instance_files(folder: Path) -> tuple[dict[str, Path], list[Path]]:
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    known = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".toml")
    files = [file for file in files if suffix(file) in known and not file.is_dir()]
    stems = [_stem(file) for file in files]
    # A sheet that is downloaded as CSV is named "Book - Sheet".
    parts = (stem.rpartition(" - ") for stem in stems)
    books = [book + dash for book, dash, sheet in parts if table_name(sheet) == "customers"]
    prefix = min(books, default="")
    return sorted_out(folder, zip((s.removeprefix(prefix) for s in stems), files, strict=True))


def suffix(file: Path) -> str:
    return file.suffix.strip().lower()


def _named(label: str) -> str | None:
    return _NAMES.get(_squashed(label).removesuffix("s"))


def _rank(label: str) -> int:
    """0 for a table's own name, 1 for another that it goes by, and 2 for the rest."""
    name = _named(label)
    return 2 if name is None else int(_squashed(name) != _squashed(label))


def _squashed(label: str) -> str:
    return re.sub(r"[\W_]", "", label.lower())


def _stem(file: Path) -> str:
    """Windows hides extensions, so people save customers.csv.csv and settings.toml.txt."""
    return re.sub(r"\.(csv|tsv|toml|xlsx)$", "", file.stem, flags=re.IGNORECASE)
