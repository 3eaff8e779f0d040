"""The bundled instances: every folder in instances/."""

import re
from pathlib import Path

from locinv_conic.errors import InputError, did_you_mean
from locinv_conic.files import atomic
from locinv_conic.tables.files.folders import (
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    bundled_folder,
    example_folders,
    instance_files,
    suffix,
)
from locinv_conic.tables.instance import Instance
from locinv_conic.tables.reading import read
from locinv_conic.tables.saving.instances import refuse_to_replace


def example(name: str) -> Instance:
    """A bundled instance, such as "us88" or "planner". `locinv example` lists them.

    Example:
        >>> import locinv_conic as lc
        >>> len(lc.example("us88").tables["customers"])
        88
    """
    return read(_folder(name))


def descriptions() -> dict[str, str]:
    """Each example's line in the README beside them, in its order."""
    readme = (bundled_folder() / "README.md").read_text(encoding="utf-8")
    lines = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", readme.replace("\r", ""), re.MULTILINE))
    folders = example_folders()
    return {name: lines.get(name, "") for name in (*lines, *folders) if name in folders}


def write_example(name: str, target: Path) -> None:
    """A folder of CSV files is copied as it is, with the comments in its settings."""
    folder = _folder(name)
    is_workbook = (folder / f"{name}.xlsx").is_file()
    if is_workbook or suffix(target) in (*WORKBOOK_SUFFIXES, *TEXT_SUFFIXES):
        read(folder).save(target)
        return
    if target.is_dir():
        refuse_to_replace(target, instance_files(target), overwrite=False)
    elif target.exists():
        refuse_to_replace(target, [target], overwrite=False)
    for file in instance_files(folder):
        with atomic(target / file.name) as scratch:
            scratch.write_bytes(file.read_bytes())


def _folder(name: str) -> Path:
    folders = example_folders()
    if name not in folders:
        raise InputError(
            f"There is no example {name!r}.{did_you_mean(str(name), folders)} The examples are "
            f"{', '.join(folders)}."
        )
    return folders[name]
