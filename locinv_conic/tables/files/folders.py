"""The files of a folder, and the table that a file's or a sheet's name says it holds."""

import re
from pathlib import Path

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
    "locations": "coordinates",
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


def is_output(label: str) -> bool:
    return bool(_NOT_INPUT.fullmatch(label.strip().lower()))


def labelled_files(folder: Path) -> list[tuple[str, Path]]:
    """The files that may hold tables or settings, each with the telling part of its name."""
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
    return [(stem.removeprefix(prefix), file) for stem, file in zip(stems, files, strict=True)]


def instance_files(folder: Path) -> list[Path]:
    """The files that are named as tables or settings. Beside "customers", "regions" is not."""
    named = [(table_name(label), rank(label), file) for label, file in labelled_files(folder)]
    best = {name: own for name, own, _ in sorted(named, key=lambda entry: -entry[1])}
    return [file for name, own, file in named if name and own == best[name]]


def suffix(file: Path) -> str:
    return file.suffix.strip().lower()


def _named(label: str) -> str | None:
    return _NAMES.get(_squashed(label).removesuffix("s"))


def rank(label: str) -> int:
    """0 for a table's own name, 1 for another that it goes by, and 2 for the rest."""
    name = _named(label)
    return 2 if name is None else int(_squashed(name) != _squashed(label))


def _squashed(label: str) -> str:
    return re.sub(r"[\W_]", "", label.lower())


def _stem(file: Path) -> str:
    """Windows hides extensions, so people save customers.csv.csv and settings.toml.txt."""
    return re.sub(r"\.(csv|tsv|toml|xlsx)$", "", file.stem, flags=re.IGNORECASE)
