"""The FX rates in a swapStream: a notional that resets, and settlement in another currency."""

from typing import Any

import numpy as np

from ratesxva.conventions.calendars import calendar
from ratesxva.conventions.dates import Days
from ratesxva.io.exchange.fpml.context import Context, currency_at, stated
from ratesxva.io.exchange.fpml.dates import read_adjustment, read_offset
from ratesxva.io.exchange.fpml.payments import Payments
from ratesxva.io.exchange.fpml.resets import read_fixing_offset, read_resets
from ratesxva.io.exchange.fpml.steps import read_notionals
from ratesxva.io.exchange.fx_terms import fixing_terms
from ratesxva.io.exchange.xml_files import Node, Unsupported


def reset_terms(link: Node, stream: Node, payments: Payments, context: Context) -> dict[str, Any]:
    """The fields of a leg, from its fxLinkedNotionalSchedule."""
    link.ignore("fxSpotRateSource")  # a case has one fixing a day for a pair
    constant = context.target(link.required("constantNotionalScheduleReference"))
    if constant.tag == "notionalStepSchedule":
        constant = context.parent_of(constant)
    notionals, starts = read_notionals(constant, payments.periods), payments.periods.adjusted[:-1]
    fixing, exchange = map(link.required, ("varyingNotionalFixingDates", "varyingNotionalInterimExchangePaymentDates"))
    if not np.array_equal(_anchors(fixing, stream, payments, context, at_end=False), starts):
        raise Unsupported("varyingNotionalFixingDates that do not count from the periods' starts are not supported")
    adjustment = read_adjustment(exchange, context)
    ends = _anchors(exchange, stream, payments, context, at_end=True)[:-1]
    exchanged = adjustment.apply(read_offset(exchange).apply(ends, adjustment))
    if not np.array_equal(exchanged, payments.adjustment.apply(starts[1:])):
        raise Unsupported("a resetting notional that is not exchanged on its periods' dates is not supported")
    return {
        "notional": notionals.initial,
        "notionals": notionals.steps,
        "notional_currency": currency_at(constant.required("notionalStepSchedule")),
        "notional_reset": True,
        "first_notional": link.number("initialValue"),
        **_fixing_terms(fixing, starts, starts, context),
    }


def settlement_terms(stream: Node, currency: str, payments: Payments, context: Context) -> dict[str, Any]:
    """The fields of a leg, from any settlementProvision."""
    if (provision := stream.child("settlementProvision")) is None:
        return {}
    if (paid_in := currency_at(provision, "settlementCurrency")) == currency:
        provision.ignore("nonDeliverableSettlement")  # it has nothing to convert
        return {}
    if (terms := provision.child("nonDeliverableSettlement")) is None:
        raise Unsupported(f"a {currency} stream is settled in {paid_in}, with no nonDeliverableSettlement to say how")
    if (reference := currency_at(terms, "referenceCurrency")) != currency:
        raise Unsupported(f"a {currency} stream whose referenceCurrency is {reference} is not supported")
    terms.ignore("settlementRateOption", "priceSourceDisruption")  # where the rate is read
    if terms.child("fxFixingSchedule"):
        raise Unsupported("a list of FX fixing dates (fxFixingSchedule) is not supported")
    fixing = terms.required("fxFixingDate")
    fixing.ignore("dateRelativeToPaymentDates")
    anchors = paid = payments.dates
    if fixing.child("dateRelativeToCalculationPeriodDates"):
        fixing.ignore("dateRelativeToCalculationPeriodDates")
        anchors = payments.periods.adjusted[np.repeat(payments.last_periods, np.diff(payments.last_periods, prepend=0))]
    if any(stream.flag(f"principalExchanges/{when}Exchange") for when in ("initial", "intermediate", "final")):
        exchanged = payments.adjustment.apply(payments.periods.adjusted)  # a leg fixes them on the same lag
        anchors, paid = np.r_[anchors, exchanged], np.r_[paid, exchanged]
    return {"settlement_currency": paid_in, **_fixing_terms(fixing, anchors, paid, context)}


def _fixing_terms(node: Node, anchors: Days, days: Days, context: Context) -> dict[str, Any]:
    """The node counts from `anchors`, and a leg from `days`."""
    offset = read_fixing_offset(node, context)
    if offset.lag:
        name = stated(offset.adjustment.calendar, f"{node.tag}/businessCenters")
        fixings = calendar(name).shift(anchors, -offset.lag)
    else:
        name, fixings = offset.adjustment.calendar or "WEEKENDS", offset.adjustment.apply(anchors)
    return fixing_terms(fixings, days, name, node.tag)


def _anchors(node: Node, stream: Node, payments: Payments, context: Context, *, at_end: bool) -> Days:
    """The day of each period that the node's dateRelativeTo points to."""
    target, bounds = context.target(node.required("dateRelativeTo")), payments.periods.adjusted
    if target.element in stream.element:
        if target.tag == "calculationPeriodDates":
            return bounds[1:] if at_end else bounds[:-1]
        if target.tag == "paymentDates":
            return payments.dates
        if target.tag == "resetDates":
            resets = read_resets(target, context)
            days = resets.adjustment.apply(bounds)
            # The first reset is on the effective date, and a period's end is the next one's reset.
            return days[1:] if at_end or resets.at_end else np.r_[bounds[0], days[1:-1]]
    raise Unsupported(f"{node.tag} must count from its own stream's period, reset or payment dates")
