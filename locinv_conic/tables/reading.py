"""Instances from folders, workbooks and lone files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from locinv_conic.errors import InputError, did_you_mean, listed
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.files.folders import suffix
from locinv_conic.tables.files.sources import Source, sources_at
from locinv_conic.tables.instance import Instance, assemble, is_table
from locinv_conic.tables.library_files import read_layout
from locinv_conic.tables.recognition.casting import roles_of
from locinv_conic.tables.recognition.roles import Roles
from locinv_conic.tables.recognition.saved_settings import saved_settings
from locinv_conic.tables.recognition.survey import Survey, surveyed
from locinv_conic.tables.settings import checked_settings, overridden
from locinv_conic.tables.table import SEE_CHECK


class Recognised(NamedTuple):
    roles: Roles
    saved: dict[str, Any]  # the settings at the path
    holder: Source | None  # where those stand


def read(path: str | Path, **settings: Any) -> Instance:
    """Read a folder of tables, a workbook, or a lone file of customers or of order lines.

    Keywords override the settings that are saved there, or replace tables.

    Example:
        >>> import locinv_conic as lc, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     lc.example("us88").save(folder)
        ...     lc.read(folder, max_sites=3).settings["max_sites"]
        3
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"An instance or its path is needed, not a {type(path).__name__}. For tables in "
            "memory, use Instance.from_tables."
        )
    path = Path(os.path.expanduser(path))
    if layout := _overrides(settings).get("layout"):
        return read_layout(path, layout).replace(**settings)
    roles, saved, holder = _recognised(path, settings)
    if "product_correlation" in saved and "product_correlation" in roles.tables:
        raise InputError(f"{path} has product_correlation as a setting and as a table. Keep one.")
    if not {"customers", "history", "demand"} & {*roles.tables, *settings}:
        raise InputError(_no_customers(path, roles))
    notes = _notes(path, roles)
    looks = [*roles.tables.values(), *(look for _, look in roles.details)]
    files = [source.file for source in (*(look.source for look in looks), holder) if source]
    found = {name: look.sheet(name) for name, look in roles.tables.items()}
    details = [(name, look.sheet(name)) for name, look in roles.details]
    sources = tuple(dict.fromkeys(file.resolve() for file in files))
    instance = assemble(found, saved, settings, sources, details)
    return replace(instance, notes=(*notes, *instance.notes))


def as_instance(instance: Instance | str | Path) -> Instance:
    return instance if isinstance(instance, Instance) else read(instance)


def survey_of(path: Path, settings: Mapping[str, Any]) -> Survey | None:
    """None if not even the sheets and the settings can be made out."""
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore")
        if not settings.get("layout"):
            return surveyed(_recognised(path.expanduser(), settings).roles)
    return None


def _recognised(path: Path, settings: Mapping[str, Any]) -> Recognised:
    """The settings at a path, and which of its files or sheets holds which table."""
    overrides, sources = _overrides(settings), sources_at(path)
    saved, holder = saved_settings(path, sources, overrides)
    in_force = overridden(saved, overrides)
    _check_names(path, in_force.get("tables", {}), sources)
    others = [s for s in sources if s is not holder and suffix(s.file) == ".toml"]
    sources = [s for s in sources if s is not holder and s not in others]
    roles = roles_of(path, sources, in_force, settings.keys() - overrides.keys())
    mapping = Path(in_force.get("mapping", "")).name
    roles.unread |= {s.name: "" for s in others if s.file.name != mapping}
    return Recognised(roles, saved, holder)


def _overrides(settings: Mapping[str, Any]) -> dict[str, Any]:
    return checked_settings({k: v for k, v in settings.items() if not is_table(k, v)})


def _check_names(path: Path, tables: Mapping[str, Any], sources: list[Source]) -> None:
    known = {folded(text) for source in sources for text in (source.name, source.label)}
    for key, value in tables.items():
        if not {folded(str(text).partition(" #")[0]) for text in (key, value)} & known:
            hint = did_you_mean(key, (source.name for source in sources))
            raise InputError(f"Setting tables: {path} has no file or sheet {key!r}.{hint}")


def _no_customers(path: Path, roles: Roles) -> str:
    names = list(dict.fromkeys([*(look.name for look in roles.looks), *roles.unread]))
    there = f" It holds {listed(names, 10)}, and none shows both places and demand." * bool(names)
    advice = ' Say which it is with the setting tables."NAME" = "customers".' * bool(names)
    return f"{path} has no table of customers.{there}{advice}{SEE_CHECK * bool(names)}"


def _notes(path: Path, roles: Roles) -> list[str]:
    """A sheet that is taken for what it holds is pointed out, unless its name says the same."""
    notes: list[str] = []
    for table, look in ((t, look) for t, look in roles.tables.items() if t in roles.guessed):
        message = f"{path}: {look.name!r} is taken as the {table}."
        if len(roles.looks) == 1 or (table in look.hints and table != "suppliers"):
            notes.append(message)
        else:
            warn(
                notes, f'{message} If it is not, give the setting tables."{look.name}" = "ignore".'
            )
    notes += [
        f"{path}: {look.name!r} adds columns to the {table}." for table, look in roles.details
    ]
    if plain := [name for name, reason in roles.unread.items() if not reason]:
        warn(
            notes, f"{path}: not read, as neither name nor contents show a table: {listed(plain)}."
        )
    for name, reason in roles.unread.items():
        if reason:
            warn(notes, f"{path}: {name!r} is not read. {reason}")
    return notes
