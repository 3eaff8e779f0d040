"""The settings that replace a square root by another concave cost."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any

from locinv_conic.errors import InputError, did_you_mean, listed
from locinv_conic.problems.pooling.concave import Curve, PiecewiseLinear, PowerLaw

_FORMS = "{scale = 3, power = 0.7} or {points = [[0, 0], [100, 50], [400, 90]]}"


def site_curves(setting: str, value: Any, sites: Sequence[str]) -> tuple[Curve, ...]:
    """One curve for each site, or none if the setting is absent."""
    if value is None:
        return ()
    if not _is_per_site(value):
        return (_curve(setting, value),) * len(sites)
    forms = {str(site): form for site, form in value.items()}
    for site in forms.keys() - set(sites):
        raise InputError(f"{setting}: there is no site {site!r}.{did_you_mean(site, sites)}")
    absent = [site for site in sites if site not in forms]
    if absent:
        raise InputError(f"{setting} is given site by site, but not for {listed(absent)}.")
    return tuple(_curve(f"{setting} of site {site!r}", forms[site]) for site in sites)


def _is_per_site(value: Any) -> bool:
    return isinstance(value, Mapping) and any(
        isinstance(form, Mapping) or callable(form) for form in value.values()
    )


def _curve(name: str, form: Any) -> Curve:
    if callable(form):
        return Curve(form, name)
    keys = set(form) if isinstance(form, Mapping) else None
    if keys in ({"scale", "power"}, {"power"}):
        scale, power = _number(name, form.get("scale", 1.0)), _number(name, form["power"])
        if not 0 <= power <= 10:
            raise InputError(
                f"{name} must be concave and must not decrease, but has the power {power:g}."
            )
        return Curve(PowerLaw(scale, power), name)
    if keys == {"points"}:
        return Curve(_through(name, form["points"]), name)
    raise InputError(f"{name} is {form!r}, but must be a function, or written as {_FORMS}.")


def _through(name: str, points: Any) -> PiecewiseLinear:
    try:
        pairs = [(_number(name, x), _number(name, y)) for x, y in points]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: points must be pairs of amount and cost, not {points!r}."
        ) from None
    if pairs and pairs[0][0] > 0:
        pairs.insert(0, (0.0, 0.0))
    if len(pairs) < 2 or pairs[0][0] < 0 or any(a[0] >= b[0] for a, b in pairwise(pairs)):
        raise InputError(
            f"{name}: the amounts in {points!r} must rise from 0, in two or more points."
        )
    return PiecewiseLinear(*zip(*pairs, strict=True))


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < 1e100:
        raise InputError(f"{name}: {value!r} is not a finite number.")
    return float(value)
