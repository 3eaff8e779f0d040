"""Measurements as Markdown tables."""

from collections.abc import Iterable, Sequence
from math import inf
from statistics import geometric_mean, median

from benchmarks.solving import NAMED, Measured
from benchmarks.timing import Outcome

Outcomes = dict[str, Outcome]


def markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (headers, *rows)]
    rule = "|---|" + "---:|" * (len(headers) - 1)
    return "\n".join([lines[0], rule, *lines[1:]]) + "\n" if len(lines) > 1 else ""


def seconds(value: float) -> str:
    return f"{value:.{3 if value < 0.1 else 2 if value < 10 else 0}f} s"


def times(ratio: float) -> str:
    """To two significant digits."""
    return f"{float(f'{ratio:.2g}'):,.{0 if ratio >= 9.95 else 1 if ratio >= 0.995 else 2}f}×"


def families(measured: list[Measured]) -> str:
    headers = "Family", "Proved", "Median", "Worst", "Baseline proved", "Baseline ÷ `auto`"
    rows = []
    for family, _, by in (m for m in measured if not m.family.each):
        auto, baseline = by["auto"], by.get("baseline", {})
        times = [outcome.seconds for outcome in auto.values()]
        worst = max(auto.values(), key=lambda outcome: (outcome.seconds, outcome.gap))
        beside = (_proved(baseline), _ratio(baseline, auto)) if baseline else ("", "")
        rows.append((family.title, _proved(auto), seconds(median(times)), _ended(worst), *beside))
    return markdown(headers, rows)


def cases(measured: Measured) -> str:
    headers = measured.family.title, "Cost", "`auto`", "Memory", "Baseline", "Baseline ÷ `auto`"
    rows, baselines = [], measured.by.get("baseline", {})
    for name, auto in measured.by["auto"].items():
        figures = f"{auto.objective:,.2f}", _ended(auto), f"{auto.megabytes:,.0f} MB"
        base = baselines.get(name)
        beside = (_ended(base), _ratio({name: base}, {name: auto})) if base else ("", "")
        rows.append((name, *figures, *beside))
    return markdown(*_without_empty_columns(headers, rows))


def methods(measured: list[Measured]) -> str:
    rows = [
        (family.title, *(_ratio(by[method], by["auto"]) for method in NAMED))
        for family, _, by in measured
        if family.stride
    ]
    return markdown(("Time ÷ that of `auto`", *(f"`{method}`" for method in NAMED)), rows)


def branch_and_cut(measured: list[Measured]) -> str:
    headers = "Baseline ÷ method", "`branch_and_cut`", "With cuts alone", "Proved with cuts alone"
    rows = [
        (
            family.title,
            _ratio(by["baseline"], by["branch_and_cut"]),
            _ratio(by["baseline"], by["bare"]),
            _proved(by["bare"]),
        )
        for family, _, by in measured
        if "bare" in by and "baseline" in by
    ]
    return markdown(headers, rows)


def finished_baselines(measured: list[Measured]) -> str:
    """Where a family's baseline was not capped."""
    rows = []
    for family, _, by in (m for m in measured if not m.family.each):
        done = [f"{n}: {seconds(o.seconds)}" for n, o in by.get("baseline", {}).items() if o.proved]
        rows += [f"- {family.title}. {'; '.join(done)}.\n"] if done else []
    return "".join(rows)


def _proved(outcomes: Outcomes) -> str:
    return f"{sum(outcome.proved for outcome in outcomes.values())} of {len(outcomes)}"


def _ended(outcome: Outcome) -> str:
    if outcome.proved:
        return seconds(outcome.seconds)
    left = "no design" if outcome.gap is None else f"gap {100 * outcome.gap:.3g}%"
    return f"{left} at {seconds(outcome.seconds)}"


def _ratio(slow: Outcomes, fast: Outcomes) -> str:
    """The geometric mean over the cases of `slow` that it applies to."""
    names = [name for name, outcome in slow.items() if outcome.seconds < inf]
    if not names:
        return "refused"
    ratio = geometric_mean(slow[name].seconds / fast[name].seconds for name in names)
    is_capped, was_capped = (not all(side[name].proved for name in names) for side in (slow, fast))
    sign = {(True, False): "> ", (False, True): "< ", (True, True): "~ "}
    return sign.get((is_capped, was_capped), "") + times(ratio)


def _without_empty_columns(headers: Sequence[str], rows: list[tuple]) -> tuple[tuple, list[tuple]]:
    kept = [column for column in zip(headers, *rows, strict=True) if any(column[1:])]
    first, *rest = zip(*kept, strict=True)
    return first, rest
