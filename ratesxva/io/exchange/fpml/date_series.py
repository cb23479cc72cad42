"""An option's dates, which may be listed, or be relative to its exercises or to a stream's periods or payments."""

from ratesxva.conventions.dates import day_number
from ratesxva.io.exchange.fpml.context import Context, stated
from ratesxva.io.exchange.fpml.dates import (
    LONGEST_CHAIN,
    AdjustableDate,
    Adjustment,
    read_adjustment,
    read_date,
    relative_to,
    required_day,
)
from ratesxva.io.exchange.fpml.payments import read_payments
from ratesxva.io.exchange.fpml.periods import read_periods
from ratesxva.io.exchange.xml_files import Node, Unsupported

_WRAPPERS = ("adjustableDates", "adjustableDate", "relativeDates", "relativeDate")
_OWN_DATES = {"europeanExercise": "expirationDate", "bermudaExercise": "bermudaExerciseDates"}
_Series = list[tuple[int, AdjustableDate]]  # each date, after the unadjusted day by which scheduleBounds knows it


def read_dates(node: Node, context: Context) -> list[AdjustableDate]:
    """In order. An exercise stands for its own dates."""
    return [date for _, date in _series(node, context, 0)]


def _series(node: Node, context: Context, depth: int) -> _Series:
    if depth > 2 * LONGEST_CHAIN:
        raise Unsupported(f"{node.tag} is relative to itself")
    if node.tag in _OWN_DATES:
        return _series(node.required(_OWN_DATES[node.tag]), context, depth + 1)
    if node.tag in ("calculationPeriodDates", "paymentDates"):
        return _of_stream(node, context)
    if inner := next(filter(None, map(node.child, _WRAPPERS)), None):
        return _series(inner, context, depth + 1)
    if reference := node.child("dateRelativeTo"):
        anchors = _chosen(_series(context.target(reference), context, depth + 1), node)
        node.ignore("adjustedDate")
        dates = [relative_to(anchor, node, context) for _, anchor in anchors]
    elif len(listed := node.children("unadjustedDate")) > 1:
        adjustment = read_adjustment(node.required("dateAdjustments"), context)
        node.ignore("adjustedDate")
        dates = [AdjustableDate(day, adjustment) for day in sorted({_day(date) for date in listed})]
    else:
        dates = [read_date(node, context)]
    return [(date.unadjusted, date) for date in dates]


def _day(node: Node) -> int:
    return day_number(stated(node.date(), node.tag))


def _of_stream(node: Node, context: Context) -> _Series:
    stream = Node(next(parent for parent in context.trade.iter() if node.element in parent[:]))
    periods = read_periods(stream.required("calculationPeriodDates"), context)
    if node.tag == "calculationPeriodDates":
        adjustments = [periods.start, *[periods.regular] * (periods.count - 1), periods.end]
        return [(day, AdjustableDate(day, own)) for day, own in zip(periods.dates.tolist(), adjustments, strict=True)]
    payments = read_payments(node, periods, context)
    if payments.in_advance:
        raise Unsupported("dates that are relative to payments in advance are not supported")
    ends, paid = periods.dates[payments.last_periods].tolist(), payments.dates[payments.last_periods - 1].tolist()
    return [
        (end, AdjustableDate(end, payments.adjustment))
        if payments.adjustment.of(end) == day
        else (end, AdjustableDate(day, Adjustment()))
        for end, day in zip(ends, paid, strict=True)
    ]


def _chosen(anchors: _Series, node: Node) -> _Series:
    """By scheduleBounds and periodSkip."""
    skip, bounds = node.whole("periodSkip", 1), node.child("scheduleBounds")
    if skip < 1 or (skip > 1 and not bounds):
        raise Unsupported("periodSkip must be above zero, and needs scheduleBounds to say where it starts")
    if bounds:
        first, last = (required_day(bounds, f"unadjusted{end}Date") for end in ("First", "Last"))
        anchors = [(day, date) for day, date in anchors if first <= day <= last]
    return anchors[::skip]
