"""The cells that name a leg's conventions, and the defaults that complete them."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ratesxva.arrays import Ints
from ratesxva.conventions.calendars import BusinessDay, calendar
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import pair_index
from ratesxva.conventions.rolling import END_OF_MONTH, IMM, Stub
from ratesxva.conventions.tenors import ONCE, Tenor
from ratesxva.io.forms import names
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.trades.leg_terms import (
    ALL_PERIODS,
    Averaging,
    Compounding,
    FxRole,
    FxTerms,
    LegTerms,
    ResetTerms,
    StubRate,
)

Given: TypeAlias = dict[str, Any]  # a leg's terms that are not blank, by column
Parser: TypeAlias = Callable[[str], Any]

_MOST_LAG = 30
_FX_FIXING_LAG = 2
_RATE_UNIT = re.compile(r"bps?$", re.IGNORECASE)
_EXCHANGES = ("initial", "intermediate", "final")
_OVERNIGHT_TERMS = ("lookback", "lockout", "observation_shift")
_TERM_RATE_TERMS = ("fixing_lag", "fixing_calendar", "stub_rate", "back_stub_rate", "reset_frequency", "reset_calendar")


class TermError(ValueError):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column = column


def _lag(text: str) -> int:
    if not re.fullmatch(r"-?\d{1,9}(?:[.,]0*)?", text, re.ASCII):
        raise ValueError("must be a whole number")
    if not 0 <= (lag := int(re.split("[.,]", text)[0])) <= _MOST_LAG:
        raise ValueError(f"must be between 0 and {_MOST_LAG}")
    return lag


_named_roll = names.choice(
    {"eom": END_OF_MONTH, "imm": IMM}, "roll", {"eom": "end_of_month month_end"}, ", or a day of the month"
)


def roll(text: str) -> int:
    day = re.fullmatch(r"(0?[1-9]|[12]\d|3[01])(?:[.,]0*)?", text, re.ASCII)
    return int(day[1]) if day else _named_roll(text)


_exchange = names.choice({"none": (), "all": _EXCHANGES} | {name: (name,) for name in _EXCHANGES}, "exchange")
_business_day = names.choice(
    {str(rule): rule for rule in BusinessDay},
    "business-day rule",
    {
        "modified_following": "MF modfollowing",
        "following": "F",
        "preceding": "P",
        "modified_preceding": "MP modpreceding",
        "unadjusted": "U none",
    },
)
PARSERS: dict[str, Parser] = {
    "frequency": names.frequency,
    "day_count": names.day_count,
    "calendar": names.calendars,
    "business_day": _business_day,
    "start_business_day": _business_day,
    "end_business_day": _business_day,
    "stub": names.choice(
        {str(stub): stub for stub in Stub},
        "stub",
        {
            "short_front": "short_first short_initial",
            "long_front": "long_first long_initial",
            "short_back": "short_last short_final",
            "long_back": "long_last long_final",
        },
    ),
    "payment_frequency": names.frequency,
    "payment_lag": _lag,
    "payment_calendar": names.calendars,
    "payment_business_day": _business_day,
    "compounding": names.choice({str(method): str(method) for method in Compounding}, "compounding method"),
    "exchanges": lambda text: "+".join(name for part in text.split("+") for name in _exchange(part)) or "none",
    "fixing_lag": _lag,
    "fixing_calendar": names.calendars,
    "reset_frequency": names.frequency,
    "reset_calendar": names.calendars,
    "averaging": names.choice({str(method): method for method in Averaging}, "averaging"),
    "lookback": _lag,
    "lockout": _lag,
    "observation_shift": names.flag,
    "options_only": names.flag,
    "one_payment": names.flag,
    "notional_currency": names.currency,
    "notional_reset": names.flag,
    "settlement_currency": names.currency,
    "fx_fixing_lag": _lag,
    "fx_fixing_calendar": names.calendars,
}


def stub_rate_parser(table: Table, name: str, indices: Mapping[str, Index]) -> Parser:
    """For that column. A rate follows the table's unit, and anything else stays text."""
    column, index_name = table.column(name), names.index_name(indices)
    words = {text.lower(): np.nan for text in column.texts if re.search(r"[^\W\deE]", _RATE_UNIT.sub("", text))}
    rates = (
        dict(zip(column.codes.tolist(), table.rates(name, RATE_LIMIT, words=words).tolist(), strict=True))
        if name in table.places
        else {}
    )
    by_text = {text: rates.get(code) for code, text in enumerate(column.texts)}

    def parse(text: str) -> float | str | None:
        if text.lower() not in words:
            return by_text[text]
        if text.lower() in ("index", "interpolated"):
            return text.lower()
        if text.count("+") > 1:
            raise ValueError("a stub is interpolated between two indices at most")
        try:
            return "+".join(map(index_name, text.split("+")))
        except ValueError:
            raise ValueError(f"{text!r} is not index, interpolated, a known index or a rate") from None

    return parse


def distinct_terms(table: Table, parsers: Mapping[str, Parser], *keys: np.ndarray) -> tuple[list[Given], Ints, Ints]:
    """The distinct rows of those columns and of `keys`: each one's terms, a row that has them, and each row's place."""
    import pandas as pd

    columns = {name: table.distinct(name, parse) for name, parse in parsers.items() if name in table.places}
    place = np.zeros(len(table), dtype=np.int64)
    for codes in (*(codes for _, codes in columns.values()), *(pd.factorize(key)[0] for key in keys)):
        place = pd.factorize(place * (int(codes.max(initial=0)) + 1) + codes)[0]
    rows = np.unique(place, return_index=True)[1]
    given = [
        {name: value for name, (values, codes) in columns.items() if (value := values[codes[row]]) is not None}
        for row in rows
    ]
    return given, rows, place


def leg_terms(
    given: Given,
    index: Index | None,
    followed: Index | None,
    currency: str,
    indices: Mapping[str, Index],
    pair: Index | None = None,
) -> LegTerms:
    """`index` is None for a fixed leg, which takes its defaults from `followed`. Raises TermError.

    In a trade with two currencies, their `pair` gives the spot date and the calendar.
    """
    terms: Given = _usual_terms(index, followed) | ({"calendar": pair.calendar_name} if pair else {}) | given
    if given.get("one_payment"):
        terms |= _one_payment_terms(given, index)
    for name in ("frequency", "day_count", "calendar"):
        _require(name in terms, name, f"is needed, since no {currency} index gives it a default")
    frequency: Tenor = terms["frequency"]
    day_count, calendar_name = terms["day_count"], str(terms["calendar"])
    business_day: BusinessDay = terms.get("business_day", calendar(calendar_name).rule)
    compounding = Compounding[
        terms.get("compounding", "annual" if day_count.compounds and not index else "none").upper()
    ]
    _require(not (index and compounding is Compounding.ANNUAL), "compounding", "annual is for a fixed rate")
    needs_spread = compounding in (Compounding.FLAT, Compounding.SPREAD_EXCLUSIVE)
    _require(index or not needs_spread, "compounding", "a fixed leg has no spread. Use straight")
    _require(
        day_count is not DayCount.ACT_ACT_ICMA or 0 < frequency.months <= 12,
        "day_count",
        f"{day_count} needs a frequency of 1 to 12 months",
    )
    for name in () if index else (*_OVERNIGHT_TERMS, *_TERM_RATE_TERMS, "averaging", "options_only"):
        _require(not given.get(name), name, "only a floating leg has one")
    periods_per_payment = _periods_per_payment(frequency, terms.get("payment_frequency", frequency))
    if given.get("notional_reset"):
        cause = "a leg whose notional resets pays each period's simple interest by itself"
        _require(not compounding, "compounding", cause)
        _require(periods_per_payment == 1, "payment_frequency", cause)
    return LegTerms(
        currency=currency,
        dating_index=pair or followed,
        resets=_reset_terms(given, index, indices) if index else None,
        frequency=frequency,
        day_count=day_count,
        calendar_name=calendar_name,
        business_day=business_day,
        start_business_day=terms.get("start_business_day", business_day),
        end_business_day=terms.get("end_business_day", business_day),
        stub=terms.get("stub"),
        end_of_month=terms.get("end_of_month"),
        periods_per_payment=periods_per_payment,
        compounding=compounding,
        payment_lag=terms.get("payment_lag", 0),
        payment_calendar_name=terms.get("payment_calendar", calendar_name),
        payment_business_day=terms.get(
            "payment_business_day", BusinessDay.FOLLOWING if business_day is BusinessDay.UNADJUSTED else business_day
        ),
        exchanges=frozenset(terms.get("exchanges", "").split("+")) & frozenset(_EXCHANGES),
        fx=_fx_terms(given, currency, indices),
        is_one_payment=given.get("one_payment", False),
        is_options_only=given.get("options_only", False),
    )


def known_pair(currency: str, other: str, indices: Mapping[str, Index]) -> Index | None:
    """None if either currency has no index to give it a calendar."""
    try:
        return pair_index(currency, other, indices)
    except ValueError:
        return None


def _one_payment_terms(given: Given, index: Index | None) -> Given:
    _require(not index, "one_payment", "is for a leg with no index")
    for name in ("frequency", "payment_frequency", "compounding", "exchanges", "stub", "notional_reset"):
        _require(given.get(name) in (None, False, ONCE, "none"), name, "a leg of one payment has none. Leave it empty")
    return {"frequency": ONCE, "day_count": DayCount.ACT_360, "payment_lag": given.get("payment_lag", 0)}


def _fx_terms(given: Given, currency: str, indices: Mapping[str, Index]) -> FxTerms | None:
    stated, settled = given.get("notional_currency"), given.get("settlement_currency")
    _require(
        not (stated and settled),
        "settlement_currency",
        "a leg whose notional is struck or reset from another currency cannot have one",
    )
    _require(stated or not given.get("notional_reset"), "notional_reset", "needs a notional_currency to reset from")
    if not (other := stated or settled):
        for name in ("fx_fixing_lag", "fx_fixing_calendar"):
            _require(name not in given, name, "nothing is converted at an FX fixing here. Leave it empty")
        return None
    column = "notional_currency" if stated else "settlement_currency"
    _require(other != currency, column, f"{currency} is the leg's own currency. Leave it empty")
    pair = known_pair(currency, other, indices)
    calendar_name = given.get("fx_fixing_calendar", pair.calendar_name if pair else given.get("calendar"))
    _require(calendar_name, "fx_fixing_calendar", f"is needed, since {currency} and {other} do not both have an index")
    role = FxRole.SETTLED if settled else FxRole.RESET if given.get("notional_reset") else FxRole.STRUCK
    return FxTerms(role, other, given.get("fx_fixing_lag", _FX_FIXING_LAG), str(calendar_name))


def _usual_terms(index: Index | None, followed: Index | None) -> Given:
    if index:
        frequency, day_count, source = index.floating_frequency, index.day_count, index
    elif followed:
        frequency, day_count, source = followed.fixed_frequency, followed.fixed_day_count, followed
    else:
        return {}
    return {
        "frequency": frequency,
        "day_count": day_count,
        "calendar": source.calendar_name,
        "payment_lag": source.payment_lag,
    }


def _periods_per_payment(frequency: Tenor, payments: Tenor) -> int:
    if payments in (frequency, ONCE):
        return 1 if payments == frequency else ALL_PERIODS
    count, rest = (
        divmod(payments.months, frequency.months) if frequency.months else divmod(payments.days, frequency.days)
    )
    _require(count and not rest, "payment_frequency", f"must be once, or a multiple of the frequency, {frequency}")
    return count


def _reset_terms(given: Given, index: Index, indices: Mapping[str, Index]) -> ResetTerms:
    if index.is_overnight:
        unused: Sequence[str] = [name for name in _TERM_RATE_TERMS if given.get(name) != "index"]
        methods = [Averaging.COMPOUNDED, Averaging.ARITHMETIC][:: -1 if index.is_averaged else 1]
    else:
        unused, methods = _OVERNIGHT_TERMS, [Averaging.WEIGHTED, Averaging.UNWEIGHTED]
    for name in unused:
        _require(
            not given.get(name),
            name,
            f"only {'a leg on a term rate' if index.is_overnight else 'an overnight leg'} has one",
        )
    averaging = given.get("averaging", methods[0])
    _require(averaging in methods, "averaging", f"on {index.name} it is {methods[0]} or {methods[1]}")
    _require(
        averaging is not Averaging.ARITHMETIC or not index.day_count.compounds,
        "averaging",
        f"{index.name} always compounds",
    )
    _require(given.get("reset_frequency") != ONCE, "reset_frequency", "leave it empty for one reset a period")
    _require("reset_frequency" in given or "reset_calendar" not in given, "reset_calendar", "needs a reset_frequency")
    front = _stub_rate(given, "stub_rate", index, indices)
    return ResetTerms(
        index=index,
        fixing_lag=given.get("fixing_lag", index.fixing_lag),
        fixing_calendar_name=given.get("fixing_calendar", index.fixing_calendar_name),
        front_stub_rate=front,
        back_stub_rate=_stub_rate(given, "back_stub_rate", index, indices) or front,
        frequency=given.get("reset_frequency"),
        calendar_name=given.get("reset_calendar"),
        averaging=averaging,
        lookback=given.get("lookback", 0),
        lockout=given.get("lockout", 0),
        observation_shift=given.get("observation_shift", False),
    )


def _stub_rate(given: Given, column: str, index: Index, indices: Mapping[str, Index]) -> StubRate | None:
    if not isinstance(rate := given.get(column), str):
        return None if rate is None else StubRate(agreed=rate)
    if rate == "interpolated":
        used = [other for other in indices.values() if _family(other) == _family(index)]
        _require(len(used) > 1, column, f"{index.name} has no other tenor to interpolate. Add one to conventions.toml")
    else:
        used = [index] if rate == "index" else [indices[name] for name in rate.split("+")]
        is_like = all(other.currency == index.currency and other.is_overnight == index.is_overnight for other in used)
        _require(is_like, column, f"must name term rates in {index.currency}")
    return StubRate(tuple(sorted({other.tenor: other for other in used}.values(), key=lambda other: other.tenor.years)))


def _family(index: Index) -> tuple[str, str, bool]:
    return re.sub(r"[-_]?\d+[DWMY]$", "", index.name), index.currency, index.is_overnight


def _require(holds: object, column: str, cause: str) -> None:
    if not holds:
        raise TermError(column, cause)
