"""The settings that stand at a path: in a TOML file, or on a sheet of any name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.vocabulary import squashed
from locinv_conic.tables.files import folders
from locinv_conic.tables.files.settings_files import (
    NAME_HEADERS,
    is_setting,
    sheet_settings,
    toml_settings,
)
from locinv_conic.tables.files.sources import Source
from locinv_conic.tables.recognition.roles import stated_role
from locinv_conic.tables.settings import overridden


def saved_settings(
    path: Path, sources: Sequence[Source], overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], Source | None]:
    """With the file that the setting `mapping` names on top."""
    mapping = _mapping_file(overrides.get("mapping"), Path())
    settings = overridden(mapping, overrides)
    source = _holder(path, sources, settings)
    saved: dict[str, Any] = {}
    if source and ".toml" in source.file.name.lower():
        saved = toml_settings(source.file)
    elif source and (sheet := source.open(settings).sheet("settings")):
        saved = sheet_settings(sheet, overrides.get("decimal"))
    if source and "mapping" not in overrides:
        mapping = _mapping_file(saved.get("mapping"), source.file.parent)
    for name, entries in mapping.items():
        saved[name] = entries | {k: v for k, v in saved.get(name, {}).items() if k not in entries}
    return saved, source


def _mapping_file(name: str | None, folder: Path) -> dict[str, Any]:
    found = toml_settings(folder / Path(name).expanduser()) if name else {}
    for other in found.keys() - {"columns", "tables"}:
        raise InputError(f"{name} has the setting {other}, but may only have columns and tables.")
    return found


def _holder(path: Path, sources: Sequence[Source], settings: Mapping[str, Any]) -> Source | None:
    """Under another name, a sheet must plainly hold settings."""
    roles = {source: stated_role(source.name, source.label, settings) for source in sources}
    found = [source for source in sources if roles[source] == "settings"]
    free = [source for source in sources if roles[source] is None and len(sources) > 1]
    named = [source for source in free if folders.table_name(source.label) == "settings"]
    found = found or [source for source in named if folders.rank(source.label) == 0]
    found = found or [source for source in named if _share_known(source, settings) > 0]
    others = (s for s in free if not folders.table_name(s.label) and not folders.is_output(s.label))
    found = (
        found
        or [
            s
            for s in others
            if not s.hidden and ".toml" not in s.name and _share_known(s, settings) == 1
        ][:1]
    )
    if len(found) > 1:
        raise InputError(
            f"{path}: both {found[0].name!r} and {found[1].name!r} hold the settings. Keep one."
        )
    return found[0] if found else None


def _share_known(source: Source, settings: Mapping[str, Any]) -> float:
    """How many of the rows that have a value begin with a setting's name."""
    if ".toml" in source.file.name.lower():
        return 1.0
    try:
        rows = source.open(settings).grid.rows[:100]
    except InputError:
        return 0.0
    texts = [list(filter(None, map(as_text, row[:10]))) for row in rows]
    names = [row[0] for row in texts if len(row) > 1 and squashed(row[0]) not in NAME_HEADERS]
    return sum(map(is_setting, names)) / max(len(names), 1)
