"""What the FX trades of both formats share: an exchange of two amounts as legs, and the day of a fixing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ratesxva.conventions.calendars import calendar
from ratesxva.conventions.dates import Days, to_date
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import pair_index
from ratesxva.io.exchange.xml_files import Unsupported
from ratesxva.trades.terms import FixedLeg, Side

USUAL_FIXING_LAG = 2
LONGEST_FIXING_LAG = 30


@dataclass(frozen=True)
class Payment:
    side: Side
    currency: str
    amount: float
    day: int


def pair_of(currency: str, other: str, indices: Mapping[str, Index]) -> Index:
    if currency == other:
        raise Unsupported(f"it exchanges {currency} for {currency}")
    try:
        return pair_index(currency, other, indices)
    except ValueError as error:
        raise Unsupported(str(error).rstrip(".")) from None


def exchange_legs(one: Payment, other: Payment, indices: Mapping[str, Index]) -> list[FixedLeg]:
    """In the pair's market order. The second is the first amount at a rate, so its fair rate is an exchange rate."""
    if one.side == other.side:
        raise Unsupported("one party pays both currencies of an exchange")
    if min(one.amount, other.amount) <= 0:
        raise Unsupported("both amounts of an exchange must be above zero")
    is_in_order = pair_of(one.currency, other.currency, indices).name.startswith(one.currency)
    first, second = (one, other) if is_in_order else (other, one)
    # Fifteen digits give 1.105 and not 1.1049999999999998, and move the amount by no more than rounding does.
    rate = float(f"{second.amount / first.amount:.15g}")
    return [_one_payment(first, first.amount), replace(_one_payment(second, first.amount), rate=rate)]


def _one_payment(payment: Payment, notional: float) -> FixedLeg:
    return FixedLeg(
        side=payment.side,
        currency=payment.currency,
        notional=notional,
        end=to_date(payment.day),
        one_payment=True,
        rate=1.0,
        business_day="unadjusted",
    )


def fixing_terms(fixings: Days, days: Days, calendar_name: str, term: str) -> dict[str, Any]:
    """The fields of a leg that count back from `days` to those `fixings`."""
    is_open = calendar(calendar_name).is_open
    lags = {int(is_open[fixing:day].sum()) for fixing, day in zip(fixings.tolist(), days.tolist(), strict=True)}
    if len(lags) > 1 or (fixings > days).any() or not is_open[fixings].all():
        raise Unsupported(f"{term} does not give business days at one lag before the amounts that they fix")
    return {"fx_fixing_lag": None if lags == {USUAL_FIXING_LAG} else lags.pop(), "fx_fixing_calendar": calendar_name}


def settled_in(currency: str, legs: list[FixedLeg], fixing: int, payment: int, pair: Index) -> list[FixedLeg]:
    """The legs of an exchange that is paid in one of its currencies, at the rate of the day `fixing`."""
    if currency not in {leg.currency for leg in legs}:
        raise Unsupported(f"{pair.name} that is settled in a third currency, {currency}, is not supported")
    if fixing > payment:
        raise Unsupported(f"its FX rate is fixed on {to_date(fixing)}, after it is paid")
    # A rate is also published on the holidays of one currency, which the pair's calendar cannot count back to.
    own_calendar = None if pair.calendar.is_open[fixing] else "WEEKENDS"
    is_open = calendar(own_calendar or pair.calendar_name).is_open
    lag = int(is_open[fixing:payment].sum())
    if not is_open[fixing] or lag > LONGEST_FIXING_LAG:
        raise Unsupported(
            f"its FX rate is fixed on {to_date(fixing)}, which is not a weekday within {LONGEST_FIXING_LAG} business "
            "days of its payment"
        )
    return [
        leg
        if leg.currency == currency
        else replace(
            leg,
            settlement_currency=currency,
            fx_fixing_lag=None if lag == USUAL_FIXING_LAG else lag,
            fx_fixing_calendar=own_calendar,
        )
        for leg in legs
    ]
