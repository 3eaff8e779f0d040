"""What a frontier varies, and the instance at each of its points."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any, Literal

import pandas as pd

from locinv_conic.display.words import counted, number
from locinv_conic.errors import InputError, InputWarning, NotApplicableError, did_you_mean, listed
from locinv_conic.tables import Instance
from locinv_conic.tables.cleaning.numerals import one_number
from locinv_conic.tables.findings import proposed_count
from locinv_conic.tables.schema import READING_SETTINGS, SETTINGS
from locinv_conic.tables.settings import as_toml, checked

MOST_POINTS = 1_000

_SIDES = ("at_least", "at_most")
# The limits that change no cost, and which way each gets tighter.
_TIGHTENING = {"at_least": 1, "at_most": -1, "min_sites": 1, "max_sites": -1}


@dataclass(frozen=True)
class Axis:
    """`column` is "sites", the setting's name, or the side of the `rule` that takes the `values`.

    `current` is the instance's own value, and `is_share` says that values read as percentages.
    """

    kind: Literal["sites", "setting", "rule"]
    column: str
    values: tuple[Any, ...]
    rule: str = ""
    current: Any = None
    is_share: bool = False

    @property
    def title(self) -> str:
        words = "number of sites" if self.kind == "sites" else self.column.replace("_", " ")
        return f"{self.rule}, {words}" if self.kind == "rule" else words

    def tick(self, value: Any) -> str:
        """The value alone, with every digit that was given."""
        if value is None:
            return "none"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, Real):
            return value if isinstance(value, str) else as_toml(value)
        return f"{100 * float(value):.10g}%" if self.is_share else f"{value:,.12g}"

    def label(self, value: Any) -> str:
        """The point in words."""
        if self.kind == "sites":
            return counted(value, "site")
        if value is None:
            return f"without {self.rule or self.title}"
        return f"{self.title} {self.tick(value)}"

    def is_tighter(self, value: Any, other: Any) -> bool:
        """Whether `value` only takes designs away from those that `other` allows."""
        sign = _TIGHTENING.get(self.column)
        if sign is None or value is None:
            return False
        return other is None or sign * value > sign * other

    def applied(self, instance: Instance, value: Any) -> Instance:
        """The instance at a point. Its warnings are among its notes."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            if self.kind == "sites":
                return instance.replace(min_sites=value, max_sites=value)
            if self.kind == "setting":
                return instance.replace(**{self.column: value})
            if value is None:
                return without_rules(instance, [self.rule])
            rules = instance.tables["rules"].astype(object)
            sides = _SIDES if self.column == "exactly" else (self.column,)
            for side in sides:
                rules.loc[rules["name"] == self.rule, side] = value
            return instance.replace(rules=rules)


def without_rules(instance: Instance, names: Iterable[str]) -> Instance:
    rules = instance.tables["rules"]
    kept = rules[~rules["name"].isin(list(names))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return instance.replace(rules=kept if len(kept) else None)


def has_nested_limits(instance: Instance) -> bool:
    """Whether tightening a rule or the number of sites only takes designs away.

    Regret is measured from optima that move with every limit, and proposed sites may move too.
    """
    return instance.settings.get("max_regret") is None and not proposed_count(instance)


def axis_of(instance: Instance, sites: Any, vary: Any, rule: Any) -> Axis:
    """The one axis that is asked for."""
    if sum(given is not None for given in (sites, vary, rule)) != 1:
        raise InputError(
            "A frontier varies one thing: give the numbers of sites, or a setting to vary, or a "
            "rule. For a grid of several settings, use a sweep."
        )
    if sites is not None:
        return _sites(instance, sites)
    if vary is not None:
        return _setting(instance, *_named_values("vary", vary, "{'service_level': [0.9, 0.99]}"))
    return _rule(instance, *_named_values("rule", rule, "{'next day': [0.7, 0.8]}"))


def _sites(instance: Instance, given: Any) -> Axis:
    if instance.problem.model == "planar":
        raise NotApplicableError("The planar model has one depot. Vary a setting instead.")
    counts = _listed("sites", given)
    for count in counts:
        whole = isinstance(count, Real) and not isinstance(count, bool) and float(count) % 1 == 0
        if not (whole and 1 <= count < 1e9):
            raise InputError(f"{count!r} is no number of sites: give whole numbers from 1.")
    return Axis("sites", "sites", _distinct(map(int, counts)))


def _setting(instance: Instance, name: str, given: list[Any]) -> Axis:
    if name in READING_SETTINGS or name == "format":
        raise InputError(f"{name} says how the files are written, so it cannot be varied.")
    if name == "model":
        raise InputError("The costs of different models lie on no one curve. Use a sweep.")
    if any(callable(value) or isinstance(value, pd.DataFrame) for value in given):
        raise InputError(f"A frontier takes plain values of {name}. A sweep takes any.")
    values = _distinct(checked(name, value) for value in given)
    is_share = SETTINGS[name].unit == "fraction"
    return Axis("setting", name, values, current=instance.settings.get(name), is_share=is_share)


def _rule(instance: Instance, name: str, given: list[Any]) -> Axis:
    table = instance.tables.get("rules")
    if table is None:
        raise InputError(f"There is no rule {name!r}: the instance has no table of rules.")
    rules = table.set_index("name").reindex(columns=["measure", *_SIDES])
    stem, _, side = name.rpartition(".")
    name, side = (stem, side) if name not in rules.index and side in _SIDES else (name, "")
    if name not in rules.index:
        hint = did_you_mean(name, rules.index)
        raise InputError(f"There is no rule {name!r}: choose from {listed(rules.index)}.{hint}")
    limits = {key: float(x) for key, x in rules.loc[name, list(_SIDES)].dropna().items()}
    limits = {key: limit for key, limit in limits.items() if math.isfinite(limit)}
    side = side or _only_side(name, limits)
    is_share = rules.loc[name, "measure"] == "share"
    values = _distinct(_level(name, value, is_share) for value in given)
    current = limits.get("at_least" if side == "exactly" else side)
    return Axis("rule", side, values, name, current, is_share)


def _only_side(name: str, limits: dict[str, float]) -> str:
    if len(limits) == 1:
        return next(iter(limits))
    if len(set(limits.values())) == 1:
        return "exactly"
    raise InputError(
        f"The rule {name!r} has two limits. Say which to vary: "
        f"{name + '.at_least'!r} or {name + '.at_most'!r}."
    )


def _level(rule: str, value: Any, is_share: bool) -> float | None:
    if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
        return None
    level = one_number(value, None) if isinstance(value, str) else value
    if isinstance(level, bool) or not isinstance(level, Real) or not 0 <= float(level) < math.inf:
        raise InputError(f"{value!r} is no level for the rule {rule!r}: give a number, or none.")
    if is_share and 1 < float(level) <= 100 and "%" not in str(value):
        raise InputError(
            f"The rule {rule!r} limits a share, and {value!r} is above 1. For a percentage, write "
            f"{number(float(level), 0)}%."
        )
    return float(level)


def _named_values(argument: str, given: Any, sample: str) -> tuple[str, list[Any]]:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise InputError(f"`{argument}` should be one name with its values, such as {sample}.")
    ((name, values),) = given.items()
    return str(name), _listed(str(name), values)


def _listed(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | Mapping | pd.DataFrame) or not isinstance(given, Iterable):
        raise InputError(f"Give a list of the values that {name} should take, not {given!r}.")
    values = list(islice(given, MOST_POINTS + 1))
    if not values:
        raise InputError(f"There are no values for {name}.")
    if len(values) > MOST_POINTS:
        raise InputError(f"A frontier has at most {MOST_POINTS:,} points, and {name} has more.")
    return values


def _distinct(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple({repr(value): value for value in values}.values())
