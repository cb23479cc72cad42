"""Calculation periods, exchanges and fees as one flat table, and how like legs give theirs."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from ratesxva.arrays import OWNER_STRIDE, UNSET, Bools, Columns, Floats, Ints, Objects, is_first, is_last, ranges
from ratesxva.cashflows.coupons import Coupons
from ratesxva.conventions.calendars import calendar
from ratesxva.conventions.dates import Days
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.rolling import Rolling, Schedule, Spans, Stubs
from ratesxva.trades.book import Legs, ListedDates, Steps
from ratesxva.trades.leg_terms import FxRole, LegTerms

OWN_CURRENCY = 0  # as a code: that of the period's trade


def currency_code(currency: str) -> int:
    return int(currency, 36) if currency else OWN_CURRENCY


def currency_names(codes: Objects, own: Objects | str) -> Objects:
    distinct, place = np.unique(codes, return_inverse=True)
    names = np.array([np.base_repr(code, 36) for code in distinct.tolist()], dtype=object)
    return np.where(codes == OWN_CURRENCY, own, names[place])


class PeriodKind(IntEnum):
    FIXED = 0
    FLOATING = 1
    NOTIONAL = 2
    FEE = 3


@dataclass(frozen=True)
class Periods(Coupons):
    """`owner` is the trade, and `notional` is negative where the bank pays. Each leg's periods are together, in order.

    A period earns notional × accrual × (rate + any index rate). An exchange or fee has an accrual and a rate of 1.
    """

    leg: Ints  # in the book's legs; UNSET for a fee
    rate: Floats  # the fixed rate or the spread
    kind: Objects  # PeriodKind
    compounding: Objects  # Compounding
    is_quoted: Bools  # whether `rate` moves with its trade's quoted rate
    currency: Objects  # of `notional`, as a `currency_code`

    @classmethod
    def payments(cls, kind: PeriodKind, owner: Ints, leg: Ints, day: Days, amount: Floats) -> Self:
        ones, none = np.ones(len(owner)), np.zeros(len(owner), dtype=np.int8)
        kinds, own = none + np.int8(kind), none.astype(np.uint16)
        return cls(owner, day, day, day, ones, amount, leg, ones, kinds, none, none.astype(bool), own)


@dataclass(frozen=True)
class Optionlets(Columns):
    """Caplets and floorlets on periods' index rates. The period of a leg that pays only these has a notional of 0."""

    period: Ints
    sign: Floats  # 1 for a caplet
    strike: Floats  # NaN for at the money
    notional: Floats  # times the gearing; negative where the bank has sold it
    gearing: Floats

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0))

    def of_periods(self, keep: Bools, first: int) -> Self:
        """For the periods that are kept, numbered from `first`."""
        kept = self.take(keep[self.period])
        return replace(kept, period=(np.cumsum(keep) - 1 + first)[kept.period]) if len(kept) else kept


def listed_schedule(legs: Legs, dates: ListedDates, rolling: Rolling, spans: Spans) -> tuple[Schedule, Days]:
    """And each period's stated payment day, or UNSET."""
    leg, row = ranges(legs.first_date, legs.date_count)
    schedule = rolling.through(spans, leg, dates.end[row])
    keys = leg * OWNER_STRIDE + np.minimum(rolling.adjust(dates.end[row]), rolling.bounds(spans)[1][leg])
    keys = np.where(dates.end[row] == spans.end[leg], leg * OWNER_STRIDE + rolling.bounds(spans)[1][leg], keys)
    wanted = schedule.leg * OWNER_STRIDE + schedule.end
    place = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return schedule, np.where(keys[place] == wanted, dates.payment[row][place], UNSET)


def accruals(terms: LegTerms, spans: Spans, schedule: Schedule, stubs: Stubs) -> Floats:
    rolling, index = terms.rolling, terms.resets.index if terms.resets else terms.dating_index
    if terms.day_count is DayCount.ACT_ACT_ICMA:
        return rolling.icma_years(schedule, stubs)
    # BUS/252 counts the days on which the index is published, unless the leg has a calendar of its own.
    counting = index.fixing_calendar if index and index.calendar_name == terms.calendar_name else rolling.calendar
    maturity = rolling.bounds(spans)[1][schedule.leg] if terms.day_count is DayCount.EUROBOND_ISDA else 0
    return terms.day_count.years(schedule.start, schedule.end, counting, maturity)


def payment_days(terms: LegTerms, spans: Spans, schedule: Schedule) -> Days:
    if terms.is_paid_in_advance:
        return schedule.start
    end, paying = schedule.end, calendar(terms.payment_calendar_name)
    if terms.periods_per_payment > 1:
        end = end[_last_paid_together(terms, spans, schedule)]
    return paying.after(end, terms.payment_lag) if terms.payment_lag else paying.adjust(end, terms.payment_business_day)


def _last_paid_together(terms: LegTerms, spans: Spans, schedule: Schedule) -> Ints:
    """For each period, the one whose end brings its payment. Payments count from the date that the leg rolls from."""
    leg, places, count = schedule.leg, np.arange(len(schedule)), terms.periods_per_payment
    last = np.flatnonzero(is_last(leg))[leg]
    if terms.is_paid_once:
        return last
    periods_to_anchor = np.bincount(
        leg[schedule.unadjusted_end <= terms.rolling.anchor(spans)[leg]], minlength=len(spans)
    )
    anchor = np.flatnonzero(is_first(leg))[leg] + periods_to_anchor[leg] - 1
    return np.minimum(places + (anchor - places) % count, last)


@dataclass(frozen=True)
class SteppedValues:
    """By period."""

    notional: Floats
    rate: Floats
    gearing: Floats
    cap: Floats | None  # None if no leg has one
    floor: Floats | None
    has_step_inside: Bools


def stepped_values(legs: Legs, steps: Steps, rolling: Rolling, spans: Spans, schedule: Schedule) -> SteppedValues:
    opening = {"notional": legs.notional, "rate": np.nan_to_num(legs.rate), "gearing": legs.gearing}
    opening |= {name: bound for name in ("cap", "floor") if not np.isinf(bound := getattr(legs, name)).all()}
    values = {name: value[schedule.leg] for name, value in opening.items()}
    has_step_inside = np.zeros(len(schedule), dtype=bool)
    leg, row = ranges(legs.first_step, legs.step_count)
    day = np.where(steps.day[row] <= spans.start[leg], 0, rolling.adjust(steps.day[row]))
    for name in values if len(leg) else ():
        stepped = getattr(steps, name)[row]
        is_given = ~np.isnan(stepped)
        keys = np.concatenate([np.arange(len(legs)) * OWNER_STRIDE, (leg * OWNER_STRIDE + day)[is_given]])
        order = np.argsort(keys, kind="stable")
        keys, levels = keys[order], np.concatenate([opening[name], stepped[is_given]])[order]
        values[name], closing = (
            levels[keys.searchsorted(schedule.leg * OWNER_STRIDE + days, side="right") - 1]
            for days in (schedule.start, schedule.end - 1)
        )
        has_step_inside |= (values[name] != closing) & ~np.isnan(closing)
    return SteppedValues(
        values["notional"], values["rate"], values["gearing"], values.get("cap"), values.get("floor"), has_step_inside
    )


def optionlets(terms: LegTerms, values: SteppedValues, notional: Floats) -> Optionlets:
    """The receiver of a bounded coupon has sold its caplet and bought its floorlet."""
    parts = [Optionlets.none()]
    for sign, strike in ((1.0, values.cap), (-1.0, values.floor)):
        if strike is not None:
            held = notional * values.gearing * (1 if terms.is_options_only else -sign)
            rows = np.flatnonzero(~np.isinf(strike) & (held != 0))
            parts.append(Optionlets(rows, np.full(len(rows), sign), strike[rows], held[rows], values.gearing[rows]))
    return Optionlets.stacked(parts)


def exchanges(terms: LegTerms, coupons: Periods) -> Periods:
    """The receiver of the coupons lends the notional, and gets back whatever it falls by.

    A notional that resets is repaid whole and lent again. Each of those starts with the period whose notional it is.
    """
    first, last = is_first(coupons.leg), is_last(coupons.leg)
    lent, repaid = (coupons.start, -coupons.notional), (coupons.end, coupons.notional)
    flows = [("initial", first, *lent), ("final", last, *repaid)]
    if is_reset := bool(terms.fx and terms.fx.role is FxRole.RESET):
        flows[1:1] = [("intermediate", ~last, *repaid), ("intermediate", ~first, *lent)]
    else:
        fall = coupons.notional - np.roll(coupons.notional, -1)
        flows.insert(1, ("intermediate", ~last & (fall != 0), coupons.end, fall))
    parts = []
    for name, rows, days, amounts in flows:
        if name in terms.exchanges:
            paid = Periods.payments(PeriodKind.NOTIONAL, coupons.owner, coupons.leg, days, amounts)
            parts.append(replace(paid, start=coupons.start if is_reset else days, currency=coupons.currency).take(rows))
    paid = Periods.stacked(parts)
    return replace(paid, payment=calendar(terms.payment_calendar_name).adjust(paid.payment, terms.payment_business_day))
