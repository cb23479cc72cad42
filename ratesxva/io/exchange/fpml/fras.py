"""A forward rate agreement."""

import numpy as np

from ratesxva.conventions.dates import to_date
from ratesxva.conventions.indices import Index
from ratesxva.io.exchange.fpml.context import Context, chosen, currency_at, stated
from ratesxva.io.exchange.fpml.dates import read_date, required_day
from ratesxva.io.exchange.fpml.indices import read_day_count, term_index
from ratesxva.io.exchange.fpml.resets import FixingOffset, read_fixing_offset
from ratesxva.io.exchange.fpml.swaps import read_fees
from ratesxva.io.exchange.fpml.term_rates import fixing_dates, leg_fixing_dates
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import Fra


def read_fra(fra: Node, context: Context) -> Fra:
    side = context.side(fra, payer="buyer", receiver="seller")  # the buyer pays the fixed rate
    context.currency = currency_at(fra.required("notional"))
    notional, rate = (
        stated(fra.number("notional/amount"), "notional/amount"),
        stated(fra.number("fixedRate"), "fixedRate"),
    )
    start, end = required_day(fra, "adjustedEffectiveDate"), required_day(fra, "adjustedTerminationDate")
    if notional <= 0 or end <= start:
        raise Unsupported("an FRA needs a notional above zero, and an end after its start")
    if fra.whole("calculationPeriodNumberOfDays", end - start) != end - start:
        raise Unsupported(f"calculationPeriodNumberOfDays is not the {end - start} days between its dates")
    if read_date(fra.required("paymentDate"), context).adjusted != start:
        raise Unsupported("an FRA that is not paid on its effective date is not supported")
    fixing, day_count = read_fixing_offset(fra.required("fixingDateOffset"), context), read_day_count(fra)
    index = term_index(fra, context, day_count, fixing.adjustment.calendar, fixing.lag)
    _check_follows_index(index, start, end, day_count, fixing)
    if chosen(fra, "fraDiscounting", {"ISDA": False, "AFMA": True}):
        # N/(1 + Kt) − N/(1 + Ft) is ISDA's settlement on a notional of N/(1 + Kt).
        growth = 1 + rate * float(index.years(np.asarray(start), np.asarray(end)))
        if growth <= 0:
            raise Unsupported(f"fixedRate {rate} is too low to discount at")
        context.notes.append(
            f"its notional of {notional:,.2f} is discounted at the fixed rate, to settle as AFMA does."
        )
        notional /= growth
    fees = read_fees(fra.children("additionalPayment"), context)
    return Fra(
        index.name, side=side, notional=notional, start=to_date(start), end=to_date(end), fixed_rate=rate,
        fees=fees or None,
    )  # fmt: skip


def _check_follows_index(index: Index, start: int, end: int, day_count: str, fixing: FixingOffset) -> None:
    """An FRA's row has no conventions of its own."""
    if day_count != index.day_count:
        raise Unsupported(f"an FRA on {day_count} is not supported for {index.name}, which is on {index.day_count}")
    for day in (start, end):
        if not index.calendar.is_open[day]:
            raise Unsupported(f"{to_date(day)} is not a business day of {index.name}")
    confirmed = int(fixing_dates(np.asarray(start), fixing, index.fixing_calendar_name))
    usual = int(leg_fixing_dates(np.asarray(start), index.fixing_lag, index.fixing_calendar_name))
    if confirmed != usual:
        raise Unsupported(f"it fixes on {to_date(confirmed)}, and an FRA on {index.name} on {to_date(usual)}")
