"""The indices that are built in, and which of a currency's discounts. docs/conventions.md gives their sources."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ratesxva.conventions.calendars import HALF_MONTH
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import listed

_ACT_360, _ACT_365F, _BOND_BASIS = DayCount.ACT_360, DayCount.ACT_365F, DayCount.BOND_BASIS


def _overnight(name: str, currency: str, calendars: str, day_count: DayCount, spot_lag: int, payment_lag: int) -> Index:
    return Index(
        name=name, currency=currency, tenor=Tenor(), day_count=day_count, calendar_name=calendars,
        fixing_calendar_name=calendars.split("+")[0], spot_lag=spot_lag, fixing_lag=0, payment_lag=payment_lag,
        fixed_day_count=day_count, floating_frequency=Tenor(12), discounting=True,
    )  # fmt: skip


def _term(family: str, months: int, currency: str, calendar: str, *, end_of_month: bool = False) -> Index:
    """On Euribor's terms."""
    return Index(
        name=f"{family}{months}M", currency=currency, tenor=Tenor(months), day_count=_ACT_360, calendar_name=calendar,
        fixing_calendar_name=calendar, spot_lag=2, fixing_lag=2, payment_lag=0, fixed_day_count=_BOND_BASIS,
        floating_frequency=Tenor(months), end_of_month=end_of_month,
    )  # fmt: skip


def _wibor(months: int) -> Index:
    return replace(_term("WIBOR", months, "PLN", "WARSAW"), day_count=_ACT_365F, fixed_day_count=DayCount.ACT_ACT_ISDA)


def _bbsw(months: int) -> Index:
    return replace(
        _term("BBSW", months, "AUD", "SYDNEY", end_of_month=True), day_count=_ACT_365F, fixed_day_count=_ACT_365F,
        fixing_calendar_name=f"SYDNEY+{HALF_MONTH}", spot_lag=1, fixing_lag=0, fixed_frequency=Tenor(max(months, 3)),
    )  # fmt: skip


_ESTR = _overnight("ESTR", "EUR", "TARGET", _ACT_360, spot_lag=2, payment_lag=1)
_FIRST_INDICES = (
    _ESTR,
    replace(_ESTR, name="EONIA", discounting=False),
    _overnight("SOFR", "USD", "SOFR+FED", _ACT_360, spot_lag=2, payment_lag=2),
    _overnight("SONIA", "GBP", "LONDON", _ACT_365F, spot_lag=0, payment_lag=0),
    *(_term("EURIBOR", months, "EUR", "TARGET", end_of_month=True) for months in (1, 3, 6, 12)),
)
# A conventions.toml may have defined one of these for itself, before it was built in.
LATER_INDICES = (
    replace(_overnight("FEDFUNDS", "USD", "FED", _ACT_360, spot_lag=2, payment_lag=2), discounting=False),
    _overnight("SARON", "CHF", "ZURICH", _ACT_360, spot_lag=2, payment_lag=2),
    _overnight("TONA", "JPY", "TOKYO", _ACT_365F, spot_lag=2, payment_lag=2),
    _overnight("CORRA", "CAD", "TORONTO", _ACT_365F, spot_lag=1, payment_lag=1),
    _overnight("AONIA", "AUD", "SYDNEY", _ACT_365F, spot_lag=1, payment_lag=2),
    *(
        index
        for months in (1, 3, 6)
        for index in (
            _bbsw(months),
            _term("STIBOR", months, "SEK", "STOCKHOLM"),
            _term("NIBOR", months, "NOK", "OSLO"),
            _term("CIBOR", months, "DKK", "COPENHAGEN"),
            _wibor(months),
        )
    ),
)
STANDARD_INDICES: Mapping[str, Index] = {index.name: index for index in (*_FIRST_INDICES, *LATER_INDICES)}


def discount_index(indices: Iterable[Index]) -> Index:
    """Of one currency's indices, the one whose curve discounts. Raises ValueError with the cause."""
    indices = list(indices)
    chosen, overnight = [index for index in indices if index.discounting], [i for i in indices if i.is_overnight]
    for candidates in (chosen, overnight):
        if len(candidates) == 1:
            return candidates[0]
    currency = indices[0].currency
    if chosen or overnight:
        raise ValueError(
            f"{listed(index.name for index in (chosen or overnight))} could each discount {currency}. "
            "Set discounting = true for exactly one in conventions.toml."
        )
    known = [index.name for index in STANDARD_INDICES.values() if index.is_overnight and index.currency == currency]
    raise ValueError(
        f"no {currency} discount curve for {listed(index.name for index in indices)}. "
        f"Add {listed(known, last='or') or 'an overnight index'} for the same date. Or, for one curve that projects "
        f"and discounts, put discounting = true under [{indices[0].name}] in conventions.toml."
    )
