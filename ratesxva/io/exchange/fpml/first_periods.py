"""A leg has one fixing lag, so a first period that has another becomes a leg of its own."""

from dataclasses import replace
from typing import Any

from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.fpml.periods import Periods
from ratesxva.io.exchange.xml_files import Unsupported
from ratesxva.trades.terms import FloatingLeg

_STEPPED = ("notional", "spread", "gearing", "cap", "floor")


def with_first_period_apart(leg: FloatingLeg, first_lag: int, periods: Periods) -> list[FloatingLeg]:
    if leg.reset_frequency or leg.compounding or leg.exchanges or leg.dates or periods.front_stub or periods.back_stub:
        raise Unsupported(
            "by its resetDates the first period fixes on a lag of its own, which is supported only on a stream with "
            "regular periods and payments, one reset each, and no principal exchanges"
        )
    if leg.notional_reset:
        raise Unsupported("a first period that fixes on a lag of its own is not supported on a notional that resets")
    if periods.count == 1:
        return [replace(leg, fixing_lag=first_lag)]
    parting = to_date(periods.dates[1])
    first: dict[str, Any] = {"end": parting, "end_business_day": None, "fixing_lag": first_lag}
    rest: dict[str, Any] = {"start": parting, "start_business_day": None}
    for name in _STEPPED:
        steps = dict(getattr(leg, f"{name}s") or {})
        rest[name] = steps.pop(parting, getattr(leg, name))
        first[f"{name}s"], rest[f"{name}s"] = None, steps or None
    return [replace(leg, **first), replace(leg, **rest)]
