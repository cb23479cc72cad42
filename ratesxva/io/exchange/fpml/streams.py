"""A swapStream or capFloorStream as legs, or as known payments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.fpml.context import Context, chosen, currency_at, stated
from ratesxva.io.exchange.fpml.dates import UNADJUSTED
from ratesxva.io.exchange.fpml.first_periods import with_first_period_apart
from ratesxva.io.exchange.fpml.fx_links import reset_terms, settlement_terms
from ratesxva.io.exchange.fpml.indices import read_day_count
from ratesxva.io.exchange.fpml.overnight_rates import is_overnight, overnight_terms
from ratesxva.io.exchange.fpml.payments import Payments, read_payments
from ratesxva.io.exchange.fpml.periods import Periods, read_periods
from ratesxva.io.exchange.fpml.resets import read_resets
from ratesxva.io.exchange.fpml.steps import read_notionals, read_steps
from ratesxva.io.exchange.fpml.strikes import bound_terms, option_legs
from ratesxva.io.exchange.fpml.term_rates import initial_rate, term_rate_terms, written_rate
from ratesxva.io.exchange.option_terms import opposite
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import Fee, FixedLeg, FloatingLeg, Rate, Side

_COMPOUNDING = {"None": "none", "Straight": "straight", "Flat": "flat", "SpreadExclusive": "spread_exclusive"}
_EXCHANGES = ("initial", "intermediate", "final")
# ISDA rounds a rate to seven decimal places, and most compounded overnight rates to six.
_TERM_RATE_PLACES, _OVERNIGHT_PLACES = 7, 6


@dataclass(frozen=True)
class Stream:
    """A swapStream is usually one leg, and a capFloorStream a leg for each schedule of strikes."""

    node: Node
    payments: Payments
    legs: Sequence[FixedLeg | FloatingLeg] = ()
    fees: Sequence[Fee] = ()


def read_stream(stream: Node, context: Context) -> Stream:
    side = context.side(stream)
    _check_listed_flows(stream)
    periods = read_periods(stream.required("calculationPeriodDates"), context)
    payments = read_payments(stream.required("paymentDates"), periods, context)
    amounts = stream.required("calculationPeriodAmount")
    if known := amounts.child("knownAmountSchedule"):
        if settlement_terms(stream, currency_at(known), payments, context):
            raise Unsupported("a knownAmountSchedule that is settled in another currency is not supported")
        return Stream(stream, payments, fees=_known_amounts(known, side, payments))
    calculation = amounts.required("calculation")
    terms, day_count = _notional_terms(stream, calculation, payments, context), read_day_count(calculation)
    context.currency = currency = terms["currency"]
    terms |= {
        "side": side,
        "day_count": day_count,
        "compounding": _compounding(calculation, payments, day_count),
        "exchanges": _exchanges(stream),
        **_date_terms(payments, day_count, currency),
    }
    periods = replace(periods, is_listed="dates" in terms)
    if stubs := stream.child("stubCalculationPeriodAmount"):
        stubs.ignore("calculationPeriodDatesReference")
    if rate := calculation.child("floatingRateCalculation"):
        if payments.in_advance:
            raise Unsupported("a floating rate paid at the start of its period is not supported")
        terms |= _floating_terms(stream, rate, stubs, periods, day_count, context)
        return Stream(stream, payments, _floating_legs(stream, rate, terms, periods, context))
    if calculation.child("inflationRateCalculation"):
        raise Unsupported("an inflation stream is not supported")
    calculation.ignore("futureValueNotional")  # what the notional grows to at the fixed rate
    rates = _fixed_terms(calculation.required("fixedRateSchedule"), stubs, periods)
    return Stream(stream, payments, [FixedLeg(**terms, **rates)])


def fee(day: int, amount: float, side: Side, currency: str) -> Fee:
    return Fee(to_date(day), abs(amount), side=side if amount > 0 else opposite(side), currency=currency)


def _check_listed_flows(stream: Node) -> None:
    if stream.flag("cashflows/cashflowsMatchParameters") is False:
        raise Unsupported("cashflowsMatchParameters is false, so its terms do not give its cash flows")
    stream.ignore("cashflows")


def _notional_terms(stream: Node, calculation: Node, payments: Payments, context: Context) -> dict[str, Any]:
    """Its amount and currency, and any FX rate that converts it or its payments."""
    if link := calculation.child("fxLinkedNotionalSchedule"):
        currency = currency_at(link, "varyingNotionalCurrency")
        if settlement_terms(stream, currency, payments, context):
            raise Unsupported(
                "a notional that resets, on a stream that is settled in another currency, is not supported"
            )
        return {"currency": currency, **reset_terms(link, stream, payments, context)}
    currency = currency_at(calculation.required("notionalSchedule/notionalStepSchedule"))
    notionals = read_notionals(calculation.required("notionalSchedule"), payments.periods)
    terms = {"currency": currency, "notional": notionals.initial, "notionals": notionals.steps}
    return terms | settlement_terms(stream, currency, payments, context)


def _known_amounts(schedule: Node, side: Side, payments: Payments) -> list[Fee]:
    if payments.join_periods:
        raise Unsupported("a knownAmountSchedule with several periods in a payment could be for either")
    amounts, currency = read_steps(schedule, payments.periods).values.tolist(), currency_at(schedule)
    return [fee(day, amount, side, currency) for day, amount in zip(payments.dates, amounts, strict=True) if amount]


def _date_terms(payments: Payments, day_count: str, currency: str) -> dict[str, Any]:
    periods = payments.periods
    calendar = periods.regular.calendar or periods.end.calendar or payments.adjustment.calendar
    if day_count == "BUS/252" and currency == "BRL" and calendar != "Brazil/Settlement":
        if periods.regular.rule != UNADJUSTED and periods.count > 1:
            raise Unsupported(f"BUS/252 counts Brazil's business days, and the periods are adjusted on {calendar}")
        calendar = "Brazil/Settlement"
    terms = periods.terms(calendar, is_listed=not payments.follow_a_rule)
    if "dates" not in terms:
        return terms | payments.terms()
    return terms | {"dates": dict(zip(terms["dates"], map(to_date, payments.dates), strict=True))}


def _compounding(calculation: Node, payments: Payments, day_count: str) -> str | None:
    method = chosen(calculation, "compoundingMethod", _COMPOUNDING, "None")
    if payments.join_periods and day_count == "BUS/252":
        raise Unsupported("several BUS/252 periods in one payment are not supported")
    if not payments.join_periods:
        return None
    has_no_spread = calculation.child("fixedRateSchedule")  # so that all the methods come to the same
    return "straight" if has_no_spread and method != "none" else method


def _exchanges(stream: Node) -> str | None:
    return "+".join(when for when in _EXCHANGES if stream.flag(f"principalExchanges/{when}Exchange")) or None


def _fixed_terms(schedule: Node, stubs: Node | None, periods: Periods) -> dict[str, Any]:
    rates = read_steps(schedule, periods)
    for tag, place in (("initialStub", 0), ("finalStub", -1)):
        if stubs and (agreed := stubs.number(f"{tag}/stubRate")) is not None:
            rates.values[place] = agreed
    return {"rate": rates.initial, "rates": rates.steps}


def _floating_legs(
    stream: Node, rate: Node, terms: dict[str, Any], periods: Periods, context: Context
) -> list[FloatingLeg]:
    first_lag = terms.pop("first_fixing_lag", None)
    leg = FloatingLeg(**terms)
    is_options_only = stream.tag == "capFloorStream"
    legs = option_legs(leg, rate, periods) if is_options_only else [replace(leg, **bound_terms(leg, rate, periods))]
    is_bounded = any(own.cap is not None or own.floor is not None for own in legs)
    if is_overnight(rate) and rate.child("initialRate") and (is_bounded or leg.compounding not in (None, "none")):
        raise Unsupported("an initialRate on an overnight rate that is bounded, or compounded again, is not supported")
    if first_lag is None:
        return legs
    context.notes.append(f"a first period has a fixing lag of {first_lag}, so it is a leg of its own.")
    return [part for own in legs for part in with_first_period_apart(own, first_lag, periods)]


def _floating_terms(
    stream: Node, rate: Node, stubs: Node | None, periods: Periods, day_count: str, context: Context
) -> dict[str, Any]:
    reset_dates = stream.child("resetDates")
    resets = read_resets(reset_dates, context) if reset_dates else None
    if is_overnight(rate):
        terms, places = overnight_terms(rate, resets, stubs, periods, day_count, context), _OVERNIGHT_PLACES
    else:
        terms = term_rate_terms(rate, stated(resets, "resetDates"), stubs, periods, day_count, context)
        places = _TERM_RATE_PLACES
    if rounding := rate.child("finalRateRounding"):
        rounding.ignore("roundingDirection")
        if stated(rounding.whole("precision"), "finalRateRounding/precision") < places:
            raise Unsupported(f"finalRateRounding to fewer than {places} decimal places is not supported")
    spreads = read_steps(rate.child("spreadSchedule"), periods)
    gearings = read_steps(rate.child("floatingRateMultiplierSchedule"), periods, default=1.0)
    spread: Rate = spreads.initial
    if is_overnight(rate) and (agreed := initial_rate(rate, periods, context)) is not None:
        # Only a term rate has a `first_fixing`, so the first period pays no index, and the agreed rate as its spread.
        spreads.values[0] += gearings.values[0] * agreed
        spread, gearings.values[0] = written_rate(spreads.initial), 0.0
        context.notes.append("its initialRate replaces the first period's overnight rates, so that has a gearing of 0.")
    if spreads.values.any():
        terms |= {"spread": spread, "spreads": spreads.steps}
    if (gearings.values != 1).any():
        terms |= {"gearing": gearings.initial, "gearings": gearings.steps}
    if day_count == "BUS/252" and ("spread" in terms or "gearing" in terms):
        raise Unsupported("a spread or multiplier under BUS/252 compounds daily, which is not supported")
    return terms
