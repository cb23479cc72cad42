"""An ORE `LegData` as legs and fees, with the periods that ORE would give it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.calendars import calendar
from ratesxva.conventions.dates import Days, day_number, day_of_month, month_end, to_date
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.io.exchange.fx_terms import pair_of
from ratesxva.io.exchange.option_terms import opposite
from ratesxva.io.exchange.ore import floating, fx, steps, strikes, vocabulary
from ratesxva.io.exchange.ore.periods import Draft, Periods
from ratesxva.io.exchange.ore.schedules import Adjustment, Rule, Schedule, read_schedule, refuse_flags, required_day
from ratesxva.io.exchange.outside_names import IndexCatalogue
from ratesxva.io.exchange.xml_files import Node, Unsupported, parse_date
from ratesxva.trades.terms import Fee, FixedLeg, FloatingLeg, Side

_EXCHANGES = {
    "initial": "NotionalInitialExchange",
    "intermediate": "NotionalAmortizingExchange",
    "final": "NotionalFinalExchange",
}


@dataclass(frozen=True)
class _Frame:
    """What every leg with a schedule states."""

    node: Node
    side: Side
    currency: str
    schedule: Schedule
    day_count: str
    payment_lag: int
    cap_floor: Node | None  # the CapFloorData, if the leg is a CapFloor's
    reset: dict[str, Any]  # the fields of a leg whose notional resets with an FX rate

    def payment_adjustment(self, default_calendar: str) -> Adjustment:
        return _payment_adjustment(self.node, default_calendar)

    def fees(self, days: Days, amounts: Floats) -> list[Fee]:
        return signed_fees(days, amounts, self.side, self.currency)


def read_leg(node: Node, catalogue: IndexCatalogue, cap_floor: Node | None = None) -> tuple[list[Draft], list[Fee]]:
    """The options of a CapFloor's leg are given as its buyer has them. A collar with no coupon is two legs."""
    kind, currency = vocabulary.required_text(node, "LegType"), vocabulary.required_text(node, "Currency").upper()
    side: Side = "pay" if node.flag("Payer", True) and not cap_floor else "receive"
    if cap_floor and kind != "Floating":
        raise Unsupported(f"a CapFloor on a {kind} leg is not supported")
    if kind == "Cashflow":
        return [], _cashflows(node, side, currency)
    if kind not in _READERS:
        raise Unsupported(f"a {kind} leg is not supported")
    refuse_flags(node, "StrictNotionalDates")
    reset = fx.reset_of(node)
    if reset and (cap_floor or kind == "ZeroCouponFixed" or node.children("Amortizations/AmortizationData")):
        raise Unsupported("an FXReset on a CapFloor, a ZeroCouponFixed leg or one that amortises is not supported")
    frame = _Frame(
        node,
        side,
        fx.indexed_currency(node, currency),
        read_schedule(node.required("ScheduleData")),
        vocabulary.day_count(node, "DayCounter"),
        vocabulary.business_days(node, "PaymentLag"),
        cap_floor,
        fx.reset_terms(reset, currency, catalogue.indices) if reset else {},
    )
    _check_day_count(frame)
    drafts, fees = _READERS[kind](frame, catalogue)
    if frame.currency == currency:
        return drafts, fees
    if fees or reset or cap_floor or len(drafts[0].periods.dates) != len(frame.schedule.dates):
        raise Unsupported(
            "Indexings are not supported on a CapFloor, or beside an FXReset, sub-periods or a known payment"
        )
    return [_settled(draft, frame, currency, catalogue) for draft in drafts], []


def _settled(draft: Draft, frame: _Frame, currency: str, catalogue: IndexCatalogue) -> Draft:
    dates, payments = draft.periods.dates, draft.periods.payments
    ends, pair = dates[1:], pair_of(frame.currency, currency, catalogue.indices)
    if draft.leg.exchanges:  # a leg fixes them on the same lag
        ends, payments = np.r_[ends, dates], np.r_[payments, frame.payment_adjustment(vocabulary.EVERY_DAY).of(dates)]
    terms = fx.settlement_terms(frame.node.required("Indexings/Indexing"), pair, ends, payments)
    return replace(draft, leg=replace(draft.leg, settlement_currency=currency, **terms))


def _check_day_count(frame: _Frame) -> None:
    if (last := frame.node.text("LastPeriodDayCounter")) and (
        vocabulary.day_count(frame.node, "LastPeriodDayCounter") != frame.day_count
    ):
        raise Unsupported(f"another day count for the last period, {last}, is not supported")
    if frame.day_count == "ACT/ACT ICMA" and not frame.schedule.is_regular:
        raise Unsupported("ACT/ACT ICMA is supported only on regular periods: ORE measures a stub in its own way")
    end = frame.schedule.dates[-1]
    if frame.day_count == "30E/360 ISDA" and month_end(end) == end and day_of_month(end) < 30:
        raise Unsupported("under 30E/360 ISDA, ORE and ISDA count a leg that ends on February's last day differently")


def _payment_adjustment(node: Node, default_calendar: str) -> Adjustment:
    return Adjustment(
        vocabulary.calendar_name(node, "PaymentCalendar", default_calendar),
        vocabulary.business_day(node, "PaymentConvention", "unadjusted"),
    )


def signed_fees(days: Days, amounts: Floats, side: Side, currency: str) -> list[Fee]:
    """A negative amount goes the other way."""
    return [
        Fee(to_date(day), abs(amount), side=side if amount > 0 else opposite(side), currency=currency)
        for day, amount in zip(days.tolist(), amounts.tolist(), strict=True)
        if amount
    ]


def _cashflows(node: Node, side: Side, currency: str) -> list[Fee]:
    flows = [flow for group in node.children("CashflowData/Cashflow") for flow in group.children("Amount")]
    days = [day_number(parse_date(flow.attribute("date") or "", "the date of an Amount")) for flow in flows]
    amounts = [flow.number("", 0.0) for flow in flows]
    node.text("DayCounter")  # nothing accrues
    if vocabulary.business_days(node, "PaymentLag"):
        raise Unsupported("a PaymentLag on a Cashflow leg is not supported")
    paid = _payment_adjustment(node, vocabulary.EVERY_DAY).of(np.array(days, dtype=np.int64))
    return signed_fees(paid, np.array(amounts), side, currency)


def _fixed(frame: _Frame, _: IndexCatalogue) -> tuple[list[Draft], list[Fee]]:
    dates = frame.schedule.dates
    rates = steps.by_period(frame.node.required("FixedLegData"), "Rates/Rate", frame.schedule)

    def interest() -> Floats:
        if frame.day_count == "ACT/ACT ICMA":
            raise Unsupported("an annuity under ACT/ACT ICMA is not supported")
        return rates * DayCount(frame.day_count).years(dates[:-1], dates[1:], calendar("WEEKENDS"))

    notionals = steps.amortised(frame.node, _notionals(frame), frame.schedule, interest)
    terms, periods, fees = _shared_terms(frame, notionals, frame.schedule.adjustment.calendar_name)
    return [Draft(FixedLeg(rate=float(rates[0]), rates=steps.changes(rates, dates), **terms), periods)], fees


def _zero_coupon(frame: _Frame, _: IndexCatalogue) -> tuple[list[Draft], list[Fee]]:
    data = frame.node.required("ZeroCouponFixedLegData")
    if len(frame.schedule.dates) > 2:
        raise Unsupported(
            "a ZeroCouponFixed leg of several periods is not supported: ORE pays all its interest in each"
        )
    compounding = data.text("Compounding", "Compounded")
    if compounding not in ("Compounded", "Simple"):
        raise Unsupported(f"the Compounding {compounding!r} is not supported")
    rate, notionals = steps.by_period(data, "Rates/Rate", frame.schedule)[0], _notionals(frame)
    terms, periods, fees = _shared_terms(frame, notionals, frame.schedule.adjustment.calendar_name)
    if not data.flag("SubtractNotional", True):
        fees += frame.fees(periods.payments, notionals)
    leg = FixedLeg(rate=float(rate), compounding="annual" if compounding == "Compounded" else None, **terms)
    return [Draft(leg, periods)], fees


def _floating(frame: _Frame, catalogue: IndexCatalogue) -> tuple[list[Draft], list[Fee]]:
    data, schedule = frame.node.required("FloatingLegData"), frame.schedule
    index = floating.index_of(data, catalogue, frame.currency, frame.day_count, schedule.adjustment.calendar_name)
    spreads = steps.by_period(data, "Spreads/Spread", schedule, 0.0)
    gearings = steps.by_period(data, "Gearings/Gearing", schedule, 1.0)
    notionals = steps.amortised(frame.node, _notionals(frame), schedule, None)
    usual_calendar = index.fixing_calendar_name if index.is_overnight else schedule.adjustment.calendar_name
    terms, periods, fees = _shared_terms(frame, notionals, usual_calendar)
    leg = FloatingLeg(
        index.name,
        spread=float(spreads[0]) or None,
        spreads=steps.changes(spreads, schedule.dates),
        gearing=None if gearings[0] == 1 else float(gearings[0]),
        gearings=steps.changes(gearings, schedule.dates),
        **terms,
        **floating.fixing_terms(data, index, catalogue, has_spread=bool(spreads.any())),
    )
    if len(schedule.dates) == 2 and leg.stub_rate:  # its one period is both the first and the last
        rates = {leg.stub_rate, leg.back_stub_rate} - {"index"}
        if len(rates) > 1:
            raise Unsupported("the one period of a leg has two different interpolations")
        leg = replace(leg, stub_rate=rates.pop(), back_stub_rate=None)
    legs = strikes.bounded(leg, data, frame.cap_floor, schedule)
    if legs[0].options_only and (leg.exchanges or fees):
        raise Unsupported("an exchange of notionals on a leg that pays only options is not supported")
    if data.flag("HasSubPeriods", False) and not index.is_overnight:
        if frame.reset:
            raise Unsupported("an FXReset on a leg with sub-periods is not supported")
        return [_with_sub_periods(leg, periods, frame, index)], fees
    return [Draft(each, periods) for each in legs], fees


def _with_sub_periods(leg: FloatingLeg, periods: Periods, frame: _Frame, index: Index) -> Draft:
    """Each sub-period is a period of the leg, and those of one coupon are paid together."""
    data, schedule = frame.node.required("FloatingLegData"), frame.schedule
    is_averaged = data.flag("IsAveraged", False)
    usual_payment = replace(frame.payment_adjustment(""), calendar_name=schedule.adjustment.calendar_name)
    if (leg.gearing is not None or leg.gearings) and not (is_averaged and not data.flag("IncludeSpread", False)):
        raise Unsupported("a gearing on compounded sub-periods, or on their spread, is not supported")
    if leg.stub_rate or leg.fixing_lag is not None or frame.day_count == "ACT/ACT ICMA":
        raise Unsupported(
            "sub-periods with their own FixingDays, a stub interpolation or ACT/ACT ICMA are not supported"
        )
    if (usual_payment.after(schedule.dates[1:], frame.payment_lag) != periods.payments).any():
        raise Unsupported("sub-periods with their own PaymentCalendar or PaymentDates are not supported")
    if (np.diff(periods.payments) <= 0).any():
        raise Unsupported("two coupons with sub-periods are paid on one day")
    # ORE rolls back from each adjusted end, on the index's calendar and the payments' rule.
    within = replace(usual_payment, calendar_name=index.fixing_calendar_name)
    if (within.of(schedule.dates) != schedule.dates).any():
        raise Unsupported(f"a period with sub-periods starts or ends on a holiday of {index.name}")
    ends = [
        Rule(start, end, index.tenor, within, within, "Backward").dates()[1:]
        for start, end in zip(schedule.dates[:-1].tolist(), schedule.dates[1:].tolist(), strict=True)
    ]
    sub_periods = Periods(
        np.concatenate([schedule.dates[:1], *ends]), np.repeat(periods.payments, [len(own) for own in ends])
    )
    compounding = "none" if is_averaged else "straight" if data.flag("IncludeSpread", False) else "spread_exclusive"
    leg = replace(leg, compounding=compounding)
    if leg.frequency == "once" or (schedule.terms and _is_multiple(schedule.tenor, index.tenor)):
        return Draft(replace(leg, frequency=str(index.tenor), payment_frequency=leg.frequency), sub_periods)
    return Draft(replace(leg, frequency=None), sub_periods)


def _is_multiple(tenor: Tenor | None, unit: Tenor) -> bool:
    return bool(tenor and tenor.months and unit.months and not tenor.months % unit.months)


def _notionals(frame: _Frame) -> Floats:
    return steps.by_period(frame.node, "Notionals/Notional", frame.schedule, frame.reset.get("notional"))


def _shared_terms(frame: _Frame, notionals: Floats, payment_calendar: str) -> tuple[dict[str, Any], Periods, list[Fee]]:
    """The fields of any leg, its periods, and the exchanges of notional that its fields cannot say."""
    schedule, payment = frame.schedule, frame.payment_adjustment(payment_calendar)
    stated = np.array([required_day(date) for date in frame.node.children("PaymentDates/PaymentDate")], dtype=np.int64)
    if not len(stated):
        payments = payment.after(schedule.dates[1:], frame.payment_lag)
    elif len(stated) == len(notionals) and not frame.payment_lag:
        payments = frame.payment_adjustment(vocabulary.EVERY_DAY).of(stated)
    else:
        raise Unsupported("PaymentDates needs one date for each period, and no PaymentLag")
    exchanges, fees = _exchanges(frame, notionals, payment)
    own_calendar = schedule.adjustment.calendar_name or "WEEKENDS"
    terms = {
        "side": frame.side,
        "currency": frame.currency,
        "notional": float(notionals[0]),
        "notionals": steps.changes(notionals, schedule.dates),
        "day_count": frame.day_count,
        "calendar": own_calendar,
        "payment_lag": frame.payment_lag,
        "payment_calendar": None if payment.calendar_name in ("", own_calendar) else payment.calendar_name,
        "payment_business_day": payment.written_rule,
        "exchanges": exchanges,
    }
    if frame.reset:
        if terms["notionals"]:
            raise Unsupported("a leg with an FXReset takes one Notional, for its first period")
        terms |= frame.reset | {
            "first_notional": terms["notional"] if frame.node.children("Notionals/Notional") else None
        }
    ends = {"start": to_date(schedule.dates[0]), "end": to_date(schedule.dates[-1])}
    return terms | (schedule.terms or ends), Periods(schedule.dates, payments), fees


def _exchanges(frame: _Frame, notionals: Floats, payment: Adjustment) -> tuple[str | None, list[Fee]]:
    """As a term of the leg if they fall where that would put them, or else as fees."""
    kinds = [kind for kind, tag in _EXCHANGES.items() if frame.node.flag(f"Notionals/Exchanges/{tag}", False)]
    lag, dates = vocabulary.business_days(frame.node, "NotionalPaymentLag"), frame.schedule.dates
    if frame.reset:  # ORE repays and lends again at each reset, whatever the flags say
        kinds = [kind for kind in _EXCHANGES if kind in kinds or kind == "intermediate"]
    if not kinds:
        return None, []
    paid = frame.payment_adjustment(vocabulary.EVERY_DAY).after(dates, lag)
    if frame.reset:
        if (paid != payment.of(dates)).any():
            raise Unsupported("a resetting notional that is not exchanged on its periods' dates is not supported")
        return "+".join(kinds), []
    amounts = -np.diff(notionals, prepend=0.0, append=0.0)
    amounts[0] *= "initial" in kinds
    amounts[1:-1] *= "intermediate" in kinds
    amounts[-1] *= "final" in kinds
    return (
        ("+".join(kinds), []) if (paid == payment.of(dates))[amounts != 0].all() else (None, frame.fees(paid, amounts))
    )


_READERS = {"Fixed": _fixed, "ZeroCouponFixed": _zero_coupon, "Floating": _floating}
