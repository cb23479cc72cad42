"""Notionals, rates and other values that step over a stream's life."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.fpml.context import chosen, stated
from ratesxva.io.exchange.fpml.dates import read_frequency, required_day
from ratesxva.io.exchange.fpml.periods import Periods, Roll
from ratesxva.io.exchange.xml_files import Node, Unsupported


@dataclass(frozen=True)
class Stepped:
    """A value for each period."""

    periods: Periods
    values: Floats

    @property
    def initial(self) -> float:
        return float(self.values[0])

    @property
    def steps(self) -> dict[dt.date, float] | None:
        changes = np.flatnonzero(self.values[1:] != self.values[:-1]) + 1
        return {to_date(self.periods.dates[place]): float(self.values[place]) for place in changes} or None


def read_steps(node: Node | None, periods: Periods, default: float = 0.0) -> Stepped:
    if node is None:
        return Stepped(periods, np.full(periods.count, default))
    values = np.full(periods.count, stated(node.number("initialValue"), f"{node.tag}/initialValue"))
    steps = sorted(
        (required_day(step, "stepDate"), stated(step.number("stepValue"), "step/stepValue"))
        for step in node.children("step")
    )
    if len(dict(steps)) < len(set(steps)):
        raise Unsupported(f"{node.tag} has two values for one stepDate")
    for day, value in steps:
        values[_first_period_from(day, periods, node.tag) :] = value
    return Stepped(periods, values)


def read_notionals(node: Node, periods: Periods) -> Stepped:
    """From a notionalSchedule."""
    notionals = read_steps(node.required("notionalStepSchedule"), periods)
    if parameters := node.child("notionalStepParameters"):
        by_rule = Stepped(periods, _notionals_by_rule(parameters, notionals.initial, periods))
        if not notionals.steps:
            notionals = by_rule
        elif np.abs(notionals.values - by_rule.values).max() > 1:  # listed amounts are rounded
            raise Unsupported("notionalStepParameters and the steps of notionalStepSchedule disagree")
    if notionals.initial <= 0 or (notionals.values < 0).any():
        raise Unsupported("a notional must start above zero, and cannot step below it")
    return notionals


def _first_period_from(day: int, periods: Periods, term: str) -> int:
    if day <= periods.dates[0]:
        return 0
    if day >= periods.dates[-1]:
        return periods.count
    try:
        return periods.ending_on(day, term)
    except Unsupported:
        if day == periods.adjusted[0]:
            return 0
        raise Unsupported(f"{term} steps on {to_date(day)}, which is not the start of a calculation period") from None


def _notionals_by_rule(node: Node, initial: float, periods: Periods) -> Floats:
    node.ignore("calculationPeriodDatesReference")
    first, last = required_day(node, "firstNotionalStepDate"), required_day(node, "lastNotionalStepDate")
    days = Roll(read_frequency(node.required("stepFrequency")), periods.roll.day).dates(first, first, last)
    if first not in days or last not in days or last < first:
        raise Unsupported("firstNotionalStepDate and lastNotionalStepDate are not roll dates a stepFrequency apart")
    amount, share_of_previous = node.number("notionalStepAmount"), 0.0
    if amount is None:
        rate = stated(node.number("notionalStepRate"), "notionalStepAmount or notionalStepRate")
        amount, share_of_previous = chosen(
            node, "stepRelativeTo", {"Initial": (rate * initial, 0.0), "Previous": (0.0, rate)}
        )
    values, notional = np.full(periods.count, initial), initial
    for day in days[(days >= first) & (days <= last)]:
        notional += amount + share_of_previous * notional
        values[_first_period_from(day, periods, node.tag) :] = round(notional, 6)
    return values
