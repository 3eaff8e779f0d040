"""Coordinates for the rows of a table that give a postal code or a town."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Ints
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.places import gazetteer, matching
from locinv_conic.tables.places.matching import Address, Match, Miss
from locinv_conic.tables.schema import ADDRESS
from locinv_conic.tables.table import Table

_MOST_LISTED, _MOST_HINTED = 1000, 30


@gazetteer.uncollected()
def located(table: Table, country: str) -> Table:
    """The table with a latitude and a longitude in each row that lacked them."""
    given = [column for column in ("postal_code", "city") if column in table]
    frame = table.frame
    points = frame.reindex(columns=["latitude", "longitude"]).to_numpy(float, copy=True)
    rows = np.flatnonzero(np.isnan(points).any(axis=1))
    if not given or "x" in table or not len(rows):
        return table
    header = ", ".join(table.headers[column] for column in given)
    if not gazetteer.available():
        raise InputError(
            f"{table.source} gives places by {header!r}, and finding their coordinates needs the "
            f"extra 'places'. {gazetteer.INSTALL}"
        )
    codes, addresses = _addresses(frame.iloc[rows], country)
    found = _found(addresses)
    matches = [match for match in found if isinstance(match, Match)]
    if len(matches) < len(found):
        raise InputError(_report(table.source, frame.index[rows], codes, addresses, found))
    spots = np.array([(match.town.latitude, match.town.longitude) for match in matches])
    points[rows] = spots[codes]
    shown = pd.DataFrame(
        {
            "given": pd.Series([_written(address) for address in addresses], dtype=object),
            "taken_as": pd.Series(
                [f"{m.zip_code} {m.town}".strip() for m in matches], dtype=object
            ),
            "latitude": spots[:, 0],
            "longitude": spots[:, 1],
        }
    )
    axes = ("latitude", "longitude")
    return replace(
        table,
        frame=frame.assign(latitude=points[:, 0], longitude=points[:, 1]),
        headers=table.headers | {axis: table.headers.get(axis, header) for axis in axes},
        remarks=table.remarks | dict.fromkeys(axes, "looked up"),
        notes=(*table.notes, *_notes(table.source, addresses, matches)),
        matches=shown.iloc[codes].set_axis(frame.index[rows]),
    )


def _addresses(frame: pd.DataFrame, country: str) -> tuple[Ints, list[Address]]:
    """The distinct addresses, and which of them each row has."""
    parts = frame.reindex(columns=list(ADDRESS)).astype(object).fillna("")
    numbers: dict[tuple[str, ...], int] = {}
    rows = zip(*(parts[column].tolist() for column in ADDRESS), strict=True)
    codes = np.array([numbers.setdefault(row, len(numbers)) for row in rows])
    return codes, [Address(code, city, state, own or country) for code, city, state, own in numbers]


def _found(addresses: Sequence[Address]) -> list[Match | Miss]:
    # Five digits may as well be a German or a French code, which the towns then show.
    both = [a for a in addresses if a.postal_code and a.city and not a.country][:500]
    american = 2 * sum(map(matching.agrees, both)) >= len(both)
    names = gazetteer.plain_names([address.city for address in addresses])
    return [matching.find(a, name, american) for a, name in zip(addresses, names, strict=True)]


def _written(address: Address) -> str:
    return ", ".join(filter(None, address))


def _notes(source: str, addresses: Sequence[Address], matches: Sequence[Match]) -> list[str]:
    coded = sum(bool(match.zip_code) for match in matches)
    counts = {"US ZIP code": coded, "name of town": len(matches) - coded}
    how = " and ".join(f"{count:,} by {way}" for way, count in counts.items() if count)
    notes = [f"{source}: places are found on the map, {how} ({gazetteer.CREDIT})."]
    for doubt in dict.fromkeys(match.doubt for match in matches if match.doubt):
        pairs = zip(addresses, matches, strict=True)
        which = listed(_written(address) for address, match in pairs if match.doubt == doubt)
        warn(notes, f"{source}: {which}: {doubt}.")
    return notes


def _report(
    source: str,
    rows: pd.Index,
    codes: Ints,
    addresses: Sequence[Address],
    found: Sequence[Match | Miss],
) -> str:
    missed = [(k, miss) for k, miss in enumerate(found) if isinstance(miss, Miss)]
    count = int(np.isin(codes, [k for k, _ in missed]).sum())
    lines = [
        f"{source}: the place of {count:,} row{'s' * (count > 1)} is unknown or ambiguous. Mend "
        "them, or add a state, a country (also a setting), or latitude and longitude."
    ]
    for number, (k, miss) in enumerate(missed[:_MOST_LISTED]):
        where = listed(rows[codes == k], 20).replace("'", "")
        hint = miss.hint() if number < _MOST_HINTED else ""
        lines.append(f"  row {where}: {_written(addresses[k])!r}: {miss.reason}.{hint}")
    if len(missed) > _MOST_LISTED:
        lines.append(f"  and {len(missed) - _MOST_LISTED:,} more places")
    return "\n".join(lines)
