"""Currency pairs: which way round the market quotes them, their calendars and their spot dates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratesxva.conventions.calendars import FOLLOWING, HALF_MONTH, calendar
from ratesxva.conventions.dates import Days
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.index_names import name_key
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor

USD = "USD"
_NAMED_FIRST = ("EUR", "GBP", "AUD", "NZD", USD, "CAD", "CHF", "DKK", "NOK", "SEK")  # the yen is always second
_NEXT_DAY_SPOT = ("CAD", "TRY", "PHP", "RUB")  # against USD
_WAIT_FOR_NEW_YORK = ("MXN", "CLP", "ARS")  # their spot lag skips USD holidays too
_NEW_YORK = "SOFR+FED"


@dataclass(frozen=True, kw_only=True)
class Pair(Index):
    """The price of one `base` in `counter`. Against USD, `currency` is the other one, which its curve discounts."""

    base: str
    counter: str
    lag_calendar_names: tuple[str, ...]  # the spot lag must pass on each

    @property
    def is_overnight(self) -> bool:
        return False

    @property
    def pip(self) -> float:
        return 0.01 if self.counter == "JPY" else 0.0001

    @property
    def sign(self) -> float:
        """The log of the USD price of `currency` is this times the log of the quoted rate."""
        return -1.0 if self.base == USD else 1.0

    def period_end(self, start: Days) -> Days:
        return self.calendar.following(start + 1)

    def spot(self, today: Days) -> Days:
        """A USD holiday does not lengthen the lag, but nothing settles on one, not even a cross."""
        lagged = np.max([calendar(name).after(today, self.spot_lag) for name in self.lag_calendar_names], axis=0)
        return calendar(_joined(self.calendar_name, _NEW_YORK)).following(lagged)


def pair_index(currency: str, other: str, indices: Mapping[str, Index]) -> Pair:
    """In market order, whichever way it is asked for. Raises ValueError with the cause."""
    if currency == other:
        raise ValueError(f"a pair needs two currencies, not {currency} twice")
    base, counter = sorted((currency, other), key=_precedence)
    foreign = [each for each in (base, counter) if each != USD]
    names = {each: _calendar_name(each, indices) for each in (base, counter)}
    joint = _joined(*names.values())
    return Pair(
        name=base + counter, currency=foreign[0], base=base, counter=counter, tenor=Tenor(days=1),
        day_count=DayCount.ACT_365F, fixed_day_count=DayCount.ACT_365F, calendar_name=joint, fixing_calendar_name=joint,
        spot_lag=1 if base == USD and counter in _NEXT_DAY_SPOT else 2, fixing_lag=2, payment_lag=2,
        floating_frequency=Tenor(3),
        lag_calendar_names=tuple(_joined(names[each], _NEW_YORK * (each in _WAIT_FOR_NEW_YORK)) for each in foreign),
    )  # fmt: skip


def named_pair(text: str, indices: Mapping[str, Index]) -> Pair | None:
    """The pair that `EURUSD`, `usd/eur` or `EUR-USD` names, if both currencies have an index."""
    key, known = name_key(text), {index.currency for index in indices.values()}
    first, second = key[:3], key[3:]
    return pair_index(first, second, indices) if first != second and {first, second} <= known else None


def usd_pairs(indices: Mapping[str, Index]) -> dict[str, Pair]:
    """By name, the pair against USD of each currency that has an index."""
    currencies = sorted({index.currency for index in indices.values()} - {USD})
    return {pair.name: pair for pair in (pair_index(currency, USD, indices) for currency in currencies)}


def with_pairs(indices: Mapping[str, Index]) -> dict[str, Index]:
    """Everything that can have a curve, by name."""
    return {**usd_pairs(indices), **indices}


def _precedence(currency: str) -> tuple[int, str]:
    return _NAMED_FIRST.index(currency) if currency in _NAMED_FIRST else len(_NAMED_FIRST) + (
        currency == "JPY"
    ), currency


def _calendar_name(currency: str, indices: Mapping[str, Index]) -> str:
    if currency == USD:
        return _NEW_YORK
    own = [index for index in indices.values() if index.currency == currency and not isinstance(index, Pair)]
    if not own:
        raise ValueError(f"{currency} has no index, so its holidays are not known. Define one in conventions.toml")
    return min(own, key=lambda index: (not index.discounting, index.tenor.years, index.name)).calendar_name


def _joined(*names: str) -> str:
    parts = dict.fromkeys(part for name in names for part in name.split("+"))
    return "+".join(part for part in parts if part not in ("", FOLLOWING, HALF_MONTH))
