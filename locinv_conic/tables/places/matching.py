"""The one town or ZIP code that an address means, or why there is none."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

from locinv_conic.tables.places import gazetteer
from locinv_conic.tables.places.gazetteer import CITY, VILLAGE, Town, plain

_WITH_ZIP_CODES = ("", "US", "PR", "VI", "GU", "AS", "MP")
# The states of other countries go by more names than are listed.
_STATES_LISTED = ("", "US", "CA", "AU")
_ZIP = re.compile(r"(?:US-?)?(?:(\d{3,5})(?:\s*[-–+ ]\s*\d{4})?|(\d{3,5})\d{4})(?:\.0)?")
_OUTWEIGHS = 20
_SAME_PLACE_KM = 15.0


class Address(NamedTuple):
    postal_code: str = ""
    city: str = ""
    state: str = ""
    country: str = ""


class Match(NamedTuple):
    town: Town
    zip_code: str = ""
    doubt: str = ""


class Miss(NamedTuple):
    """`hint` is worked out on request, since suggestions are slow."""

    reason: str
    hint: Callable[[], str] = str


class _Region(NamedTuple):
    """Where a town must lie. A word after its name is `either` a state or a country."""

    country: str
    state: str = ""
    either: tuple[str, ...] = ()

    def among(self, towns: Mapping[str, list[Town]], name: str) -> list[Town]:
        if name not in towns:
            return []
        found = [town for town in towns[name] if self.country in ("", town.country)]
        if self.state:
            found = [town for town in found if _in_state(town, self.state)]
        for text in self.either:
            country = gazetteer.countries().get(plain(text))
            found = [town for town in found if town.country == country or _in_state(town, text)]
        return found


def zip_code(text: str) -> str | None:
    """Five digits, from ZIP+4 or from a number that has lost its leading zeros."""
    found = _ZIP.fullmatch(text)
    return (found[1] or found[2]).zfill(5) if found else None


def agrees(address: Address) -> bool:
    """Whether the postal code is a US one of the address's town or state."""
    town = gazetteer.zip_codes().get(zip_code(address.postal_code) or "")
    if town is None:
        return False
    return _in_state(town, address.state) or plain(town.name) == plain(address.city.split(",")[0])


def find(address: Address, city: str, american: bool) -> Match | Miss:
    """`city` is the plain name. In an `american` table, a code needs no country."""
    country = gazetteer.countries().get(plain(address.country)) if address.country else ""
    if country is None:
        return Miss(
            f"there is no country {address.country!r}", partial(_near_country, address.country)
        )
    zipped = country in _WITH_ZIP_CODES and bool(country or american or not city or agrees(address))
    if address.postal_code and zipped:
        code = zip_code(address.postal_code) or ""
        if town := gazetteer.zip_codes().get(code):
            if address.state and not _in_state(town, address.state):
                return Miss(f"the ZIP code {code} is that of {town}, in another state")
            return Match(town, code)
        if not city:
            return Miss("there is no such US ZIP code", lambda: _near_codes(code))
    if not city:
        foreign = "only US postal codes are known, so give the city too"
        return Miss(foreign if address.postal_code else "there is no postal code or city")
    found = _town(address.city, city, address.state, country)
    if isinstance(found, Match) and address.postal_code and zipped and found.town.country == "US":
        return found._replace(doubt="an unknown ZIP code, so the town is used")
    return found


def _town(text: str, name: str, state: str, country: str) -> Match | Miss:
    wanted, doubt = _Region(country, state), ""
    if state and not any(country in ("", own) for own, _ in _states_named(state)):
        coded = any(town.state == state for town in gazetteer.towns(VILLAGE).get(name, ()))
        if not coded and country in _STATES_LISTED:
            return Miss(f"there is no state {state!r}", partial(_namesakes, name))
        if not coded:
            wanted, doubt = (
                _Region(country),
                "a state that is not known here, so only the town is used",
            )
    if "," in text and name not in gazetteer.towns(CITY):
        first, *rest = (part.strip() for part in text.split(","))
        name, wanted = plain(first), wanted._replace(either=tuple(filter(None, rest)))
    rivals = _rivals(name, wanted)
    if len(rivals) == 1:
        return Match(rivals[0], "", doubt)
    if rivals:
        return Miss(f"it may be {_choices(rivals)}")
    head, _, last = text.rpartition(" ")
    if head and not state and not wanted.either and _states_named(last):
        return _town(head, plain(head), last, country)
    return Miss("there is no such town", lambda: _namesakes(name) or _near_names(name, wanted))


def _rivals(name: str, region: _Region) -> list[Town]:
    """The towns that a name may mean, the largest first.

    A village is no rival to a city of its state, or to one many times its size.
    """
    in_state = bool(region.state or (region.either and _states_named(region.either[0])))
    named = region.among(gazetteer.towns(CITY), name)
    if not named or not (in_state or _largest(named) >= _OUTWEIGHS * CITY):
        named = region.among(gazetteer.towns(VILLAGE), name) or named
    if not named and in_state:
        named = region.among(gazetteer.postal_towns(), name)
    largest = _largest(named)
    if not named or not (in_state or largest >= _OUTWEIGHS * CITY):
        # Former names are many, so another name counts only for a far larger city.
        named += [
            t for t in region.among(gazetteer.other_names(), name) if t.population > 5 * largest
        ]
    if not named and region.country == "US":
        named = region.among(gazetteer.postal_towns(), name)
    if len(named) < 2:
        return named
    first, *rest = sorted(set(named), key=lambda town: (-town.population, town))
    least = min(CITY, first.population / _OUTWEIGHS)
    return [first, *(town for town in rest if town.population >= least and _apart(town, first))]


def _largest(towns: list[Town]) -> int:
    return max([town.population for town in towns], default=0)


def _apart(one: Town, other: Town) -> bool:
    """A city and its own centre may both be listed."""
    east = (one.longitude - other.longitude) * math.cos(math.radians(one.latitude))
    far = 111.2 * math.hypot(east, one.latitude - other.latitude) > _SAME_PLACE_KM
    return far or one[1:3] != other[1:3]


def _states_named(text: str) -> set[tuple[str, str]]:
    return gazetteer.states().codes.get(plain(text), set())


def _in_state(town: Town, text: str) -> bool:
    return bool(text) and (text == town.state or (town.country, town.state) in _states_named(text))


def _choices(towns: Iterable[Town], most: int = 12) -> str:
    names = [repr(str(town)) for town in towns]
    return " or ".join(names[:most]) + f" or {len(names) - most} more" * (len(names) > most)


def _namesakes(name: str) -> str:
    found = gazetteer.towns(VILLAGE).get(name) or gazetteer.other_names().get(name, [])
    found = sorted(set(found), key=lambda town: -town.population)
    return f" Did you mean {_choices(found, 5)}?" if found else ""


def _near_names(name: str, region: _Region) -> str:
    towns = gazetteer.towns(VILLAGE)
    like = [n for n in towns if n[:1] == name[:1] and abs(len(n) - len(name)) < 3]
    near = get_close_matches(name, [n for n in like if region.among(towns, n)], 6, 0.75)
    found = [max(region.among(towns, n), key=lambda town: town.population) for n in near]
    found = found[:1] + sorted(found[1:], key=lambda town: -town.population)[:2]
    return f" Did you mean {_choices(found)}?" if found else ""


def _near_country(text: str) -> str:
    near = get_close_matches(plain(text), gazetteer.countries(), 1)
    return f" Did you mean {near[0].title()!r}?" if near else ""


def _near_codes(code: str) -> str:
    codes = gazetteer.zip_codes()
    near = [other for other in codes if code and other[:3] == code[:3]]
    near = sorted(near, key=lambda other: abs(int(other) - int(code)))[:2]
    return f" Did you mean {' or '.join(f'{c} ({codes[c]})' for c in near)}?" if near else ""
