"""Rate indices and the conventions of their swaps."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ratesxva.conventions.calendars import Calendar, calendar
from ratesxva.conventions.dates import Days
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import listed


@dataclass(frozen=True, kw_only=True)
class Index:
    name: str
    currency: str
    months: int  # 0 for an overnight index
    day_count: DayCount
    calendar_name: str
    fixing_calendar_name: str
    spot_lag: int
    fixing_lag: int
    payment_lag: int
    fixed_months: int = 12
    fixed_day_count: DayCount
    floating_months: int
    end_of_month: bool = True
    discounting: bool = False  # settles which overnight curve discounts when a currency has two

    @property
    def is_overnight(self) -> bool:
        return self.months == 0

    @property
    def calendar(self) -> Calendar:
        return calendar(self.calendar_name)

    @property
    def fixing_calendar(self) -> Calendar:
        return calendar(self.fixing_calendar_name)

    def spot(self, today: Days) -> Days:
        return self.calendar.after(today, self.spot_lag)

    def period_end(self, start: Days) -> Days:
        """The end of the deposit that the index measures."""
        if self.is_overnight:
            return self.fixing_calendar.following(start + 1)
        return self.fixing_calendar.advance(start, self.months, self.end_of_month)


def _overnight(name: str, currency: str, calendars: str, day_count: DayCount, spot_lag: int, payment_lag: int) -> Index:
    return Index(
        name=name, currency=currency, months=0, day_count=day_count, calendar_name=calendars,
        fixing_calendar_name=calendars.split("+")[0], spot_lag=spot_lag, fixing_lag=0, payment_lag=payment_lag,
        fixed_day_count=day_count, floating_months=12, discounting=True,
    )  # fmt: skip


def _euribor(months: int) -> Index:
    return Index(
        name=f"EURIBOR{months}M", currency="EUR", months=months, day_count=DayCount.ACT_360, calendar_name="TARGET",
        fixing_calendar_name="TARGET", spot_lag=2, fixing_lag=2, payment_lag=0,
        fixed_day_count=DayCount.BOND_BASIS, floating_months=months,
    )  # fmt: skip


_ESTR = _overnight("ESTR", "EUR", "TARGET", DayCount.ACT_360, spot_lag=2, payment_lag=1)
STANDARD_INDICES: Mapping[str, Index] = {
    index.name: index
    for index in (
        _ESTR,
        replace(_ESTR, name="EONIA", discounting=False),
        _overnight("SOFR", "USD", "SOFR+FED", DayCount.ACT_360, spot_lag=2, payment_lag=2),
        _overnight("SONIA", "GBP", "LONDON", DayCount.ACT_365F, spot_lag=0, payment_lag=0),
        *map(_euribor, (1, 3, 6, 12)),
    )
}


def name_key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.upper().replace("€", "E"))


def spellings(index: Index) -> list[str]:
    """The keys of the index's usual names: `Euribor 6M`, `6M Euribor`, `EUR-EURIBOR-6M`, `€STR`, `USD-SOFR-OIS`."""
    key = name_key(index.name)
    stems = [key, *("ESTER", "EUROSTR") * (key == "ESTR")]
    if not index.is_overnight and key.endswith(tenor := f"{index.months}M"):
        family, lengths = key.removesuffix(tenor), {tenor, str(Tenor(index.months))}
        stems += [stem for length in sorted(lengths) for stem in (family + length, length + family)]
    endings = ("", "OIS", "ON", "COMPOUND", "OISCOMPOUND") if index.is_overnight else ("",)
    return [opening + stem + ending for stem in stems for opening in ("", index.currency) for ending in endings]


def known_name(text: str, indices: Iterable[Index]) -> str:
    """The name of the index that `text` spells, or `text` itself if there is none."""
    matches = [index.name for index in indices if name_key(str(text)) in spellings(index)]
    return matches[0] if matches and text not in matches else text


def discount_index(indices: Iterable[Index]) -> Index:
    """Of one currency's indices, the one whose curve discounts. Raises ValueError with the cause."""
    indices = list(indices)
    overnight = [index for index in indices if index.is_overnight]
    chosen = overnight if len(overnight) == 1 else [index for index in overnight if index.discounting]
    if len(chosen) == 1:
        return chosen[0]
    currency = indices[0].currency
    if overnight:
        raise ValueError(
            f"{listed(index.name for index in overnight)} could each discount {currency}. "
            "Set discounting = true for exactly one in conventions.toml."
        )
    known = [index.name for index in STANDARD_INDICES.values() if index.is_overnight and index.currency == currency]
    raise ValueError(
        f"no {currency} discount curve for {listed(index.name for index in indices)}. "
        f"Add {listed(known, last='or') or 'an overnight index'} for the same date."
    )
