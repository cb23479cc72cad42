"""The notional, rate, spread or gearing of each period of an ORE leg."""

from collections.abc import Callable

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import Days, day_number, to_date
from ratesxva.conventions.tenors import Tenor
from ratesxva.curves.curve import DateLike
from ratesxva.io.exchange.ore import vocabulary
from ratesxva.io.exchange.ore.schedules import Schedule, day_of
from ratesxva.io.exchange.xml_files import Node, Unsupported, parse_date

_FREQUENCY_SLACK = 4  # days by which ORE lets a period start early and still amortise


def by_period(parent: Node, path: str, schedule: Schedule, default: float | None = None) -> Floats:
    """Values with no `startDate` go to one period each, and the last one holds to the end."""
    nodes, count = parent.children(path), len(schedule.dates) - 1
    if not nodes:
        if default is None:
            raise Unsupported(f"{parent.tag} has no {path}")
        return np.full(count, default)
    values = np.array([_value(node) for node in nodes])
    dates = [node.attribute("startDate") for node in nodes]
    if not any(dates):
        if len(values) > count:
            raise Unsupported(f"{path} has {len(values)} values for {count} periods")
        return values[np.minimum(np.arange(count), len(values) - 1)]
    if not all(dates[1:]):
        raise Unsupported(f"{path} mixes values with and without a startDate")
    days = np.array([day_number(parse_date(date, "startDate")) for date in dates if date], dtype=np.int64)
    if (np.diff(days) <= 0).any():
        raise Unsupported(f"the dates of {path} are not in order")
    days = schedule.adjustment.of(days)
    if dates[0] and days[0] > schedule.dates[0]:
        raise Unsupported(f"{path} has no value for the first period")
    return values[np.searchsorted(days[bool(dates[0]) :], schedule.dates[:-1], side="right")]


def _value(node: Node) -> float:
    if others := node.element.attrib.keys() - {"startDate"}:
        raise Unsupported(f"the attribute {min(others)} of {node.tag} is not supported")
    if (value := node.number()) is None:
        raise Unsupported(f"a {node.tag} is blank")
    return value


def changes(values: Floats, dates: Days) -> dict[DateLike, float] | None:
    """Each new value, by the start of its first period."""
    changed = np.flatnonzero(values[1:] != values[:-1]) + 1
    return {to_date(dates[period]): float(values[period]) for period in changed} or None


def amortised(leg: Node, notionals: Floats, schedule: Schedule, interest: Callable[[], Floats] | None) -> Floats:
    """After each `AmortizationData` in turn. `interest` gives a fixed leg's coupons for a unit of notional."""
    blocks = leg.children("Amortizations/AmortizationData")
    amounts, starts, reached = notionals.tolist(), schedule.dates[:-1].tolist(), 0
    for number, block in enumerate(blocks):
        first, last = day_of(block, "StartDate") or 0, day_of(block, "EndDate")
        if first < reached or (number and not first):
            raise Unsupported("each AmortizationData must have a StartDate on or after the last one's EndDate")
        reached = last or 0
        due = [period for period, day in enumerate(starts) if period and first <= day and (not last or day < last)]
        _amortise(block, amounts, due, starts, interest)
    if not np.isfinite(amounts).all():
        raise Unsupported("the amortised notional is too large")
    return np.array(amounts) if blocks else notionals


def _amortise(
    block: Node, amounts: list[float], due: list[int], starts: list[int], interest: Callable[[], Floats] | None
) -> None:
    kind, value = vocabulary.required_text(block, "Type"), block.number("Value")
    frequency, may_underflow = vocabulary.tenor(block, "Frequency") or Tenor(), block.flag("Underflow", False)
    if kind not in ("FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional", "Annuity"):
        raise Unsupported(f"the amortisation type {kind!r} is not supported")
    if value is None:
        raise Unsupported("AmortizationData has no Value")
    if kind == "Annuity" and interest is None:
        raise Unsupported("an annuity on a floating leg is not supported: its notionals depend on the fixings")
    coupons = interest() if interest and kind == "Annuity" else np.zeros(len(amounts))
    repaid = set(due if kind == "Annuity" else _spaced(due, starts, frequency))
    for period in range(min(repaid, default=len(amounts)), len(amounts)):
        before = amounts[period - 1]
        if period not in repaid:
            amounts[period] = before
        elif kind == "RelativeToPreviousNotional":
            amounts[period] = before * (1 - value)
        else:
            payment = value * amounts[0] if kind == "RelativeToInitialNotional" else value
            repayment = payment - before * float(coupons[period - 1])
            amounts[period] = before - (repayment if may_underflow else min(repayment, max(before, 0.0)))


def _spaced(periods: list[int], starts: list[int], frequency: Tenor) -> list[int]:
    """The first of `periods`, and each that starts a `frequency` after the last one kept."""
    kept: list[int] = []
    for period in periods:
        if not kept or starts[period] > frequency.after(starts[kept[-1]]) - _FREQUENCY_SLACK:
            kept.append(period)
    return kept
