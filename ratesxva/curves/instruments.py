"""What a quote can be for, and how its tenor is written."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from ratesxva.conventions.dates import FIRST_DATE, LAST_DATE, MAX_YEARS, day_number
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import Pair
from ratesxva.conventions.tenors import Tenor
from ratesxva.curves import futures


class Kind(StrEnum):
    DEPOSIT = "deposit"
    OIS = "ois"
    FRA = "fra"
    FUTURE = "future"
    FUTURE_1M = "future_1m"
    SWAP = "swap"
    BASIS = "basis"
    BASIS_SPREAD = "basis_spread"
    TURN = "turn"
    FX = "fx"
    FX_POINTS = "fx_points"
    XCCY_BASIS = "xccy_basis"


FUTURES, BASES = (Kind.FUTURE, Kind.FUTURE_1M), (Kind.BASIS, Kind.BASIS_SPREAD)
OF_PAIRS = Kind.FX, Kind.FX_POINTS, Kind.XCCY_BASIS
FROM_SPOT = -1
_ONE_DAY = {"ON": 0, "TN": 1, "SN": FROM_SPOT}  # the business days from today to its start
_SHORT_NAMES = {"OVERNIGHT": "ON", "TOMNEXT": "TN", "SPOTNEXT": "SN", "SPOTWEEK": "SW"}


@dataclass(frozen=True)
class Instrument:
    index: Index
    kind: Kind
    tenor: str
    other_index: Index | None = None
    fixed_frequency: Tenor | None = None  # in place of the index's
    floating_frequency: Tenor | None = None
    months: int = 0  # a length, an FRA's start, or a future's month since 1970
    days: int = 0
    start: int = 0  # with `end`, the day numbers of a dated instrument
    end: int = 0
    lag: int = FROM_SPOT  # of an instrument for one business day, which has no length
    lacks_decade: bool = False

    def parsed(self) -> Self:
        """With its tenor read. Raises ValueError with the cause, and the column at fault unless it is the tenor."""
        self._check_kind()
        text = "".join(self.tenor.upper().split())
        short = re.sub(r"[/-]", "", text)
        short = _SHORT_NAMES.get(short, short)
        match self.kind:
            case Kind.FX if text != "SPOT":
                raise ValueError(f"the tenor of an fx rate is spot, not {self.tenor!r}. Give forwards as fx_points")
            case Kind.FX:
                return replace(self, tenor="spot")
            case Kind.FX_POINTS if short in _ONE_DAY:
                return replace(self, tenor=short, lag=_ONE_DAY[short])
            case Kind.FX_POINTS | Kind.XCCY_BASIS:
                return self._as_length(short if short == "SW" else text)
            case Kind.TURN:
                return self._as_turn(text)
            case Kind.DEPOSIT:
                return self._as_deposit(short if short in (*_ONE_DAY, "SW") else text)
            case Kind.FRA:
                return self._as_fra(text)
            case Kind.FUTURE | Kind.FUTURE_1M if "/" not in text:
                return self._as_future(text)
            case Kind.OIS | Kind.SWAP if self.index.is_overnight and short in _ONE_DAY:
                return replace(self, tenor=short, lag=_ONE_DAY[short])
        if short == "SW":
            return self._as_length(short)
        return self._as_dated(text) if "/" in text else self._as_length(text)

    @property
    def spread_index(self) -> Index:
        """Of a basis: the index with the shorter tenor, or its own if they are equal."""
        other = self.other_index
        return other if other and other.tenor.years < self.index.tenor.years else self.index

    @property
    def sign(self) -> float:
        """Of its own index's par rate in the quote. A basis is the longer tenor's less the shorter's."""
        return -1.0 if self.other_index and self.spread_index == self.index else 1.0

    def _check_kind(self) -> None:
        index, other, kind = self.index, self.other_index, self.kind
        if isinstance(index, Pair) and kind not in OF_PAIRS:
            raise ValueError(f"{index.name} has no {kind}. Use fx, fx_points or xccy_basis", "instrument")
        if kind in OF_PAIRS and not isinstance(index, Pair):
            raise ValueError(f"{kind} is quoted for a pair such as EURUSD, not for {index.name}", "index")
        if kind in ((Kind.FRA,) if index.is_overnight else (Kind.OIS, Kind.FUTURE_1M, Kind.TURN)):
            choice = "deposit, ois or future" if index.is_overnight else "deposit, fra, future, swap or basis"
            raise ValueError(f"{index.name} has no {kind}. Use {choice}", "instrument")
        if (kind in BASES) != (other is not None):
            raise ValueError("a basis quote needs an other_index, and no other instrument takes one", "other_index")
        if other and (
            other.currency != index.currency or other == index or (kind is Kind.BASIS and other.tenor == index.tenor)
        ):
            raise ValueError(
                f"a basis needs two tenors of one currency, not {index.name} and {other.name}", "other_index"
            )
        if self.fixed_frequency and kind not in (Kind.OIS, Kind.SWAP, Kind.BASIS):
            raise ValueError(f"a {kind} has no fixed leg. Leave it empty", "fixed_frequency")
        has_overnight_leg = kind in (Kind.OIS, Kind.SWAP, *BASES) and any(
            each and each.is_overnight for each in (index, other)
        )
        if self.floating_frequency not in (None, index.tenor) and not has_overnight_leg:
            raise ValueError("only a swap's overnight leg can have a frequency of its own", "floating_frequency")

    def _as_deposit(self, text: str) -> Self:
        takes_any = self.index.is_overnight or self.index.discounting
        text = "ON" if text == "1D" else text
        if text in _ONE_DAY and (takes_any or text != "ON"):
            return replace(self, tenor=text, lag=_ONE_DAY[text])
        if not takes_any and text != "SW" and (text == "ON" or Tenor.parse(text) != self.index.tenor):
            raise ValueError(f"a {self.index.name} deposit's tenor is {self.index.tenor}, not {self.tenor!r}")
        return self._as_length(text)

    def _as_fra(self, text: str) -> Self:
        found, months = re.fullmatch(r"(\d{1,4})M?[X×*](\d{1,4})M?", text, re.ASCII), self.index.tenor.months
        if not months:
            raise ValueError(f"{self.index.name} has no fra, since its tenor is not whole months", "instrument")
        if not found or int(found[2]) - int(found[1]) != months or int(found[2]) > 12 * MAX_YEARS:
            raise ValueError(f"a {self.index.name} FRA spans {months} months, as in 1x{1 + months}, not {self.tenor!r}")
        return replace(self, tenor=f"{int(found[1])}x{int(found[2])}", months=int(found[1]))

    def _as_future(self, text: str) -> Self:
        try:
            months, lacks_decade = futures.contract_month(text)
        except ValueError as error:
            raise ValueError(f"{error}, not {self.tenor!r}") from None
        if (code := futures.CODE.fullmatch(text)) and code[1]:
            name, is_monthly = futures.ROOTS[code[1]]
            kind = Kind.FUTURE_1M if is_monthly else Kind.FUTURE
            if (name, kind) != (self.index.name, self.kind):
                raise ValueError(f"{self.tenor!r} is a {name} {kind}, not a {self.index.name} {self.kind}")
        label = text if lacks_decade else f"{1970 + months // 12}-{months % 12 + 1:02}"
        return replace(self, tenor=label, months=months, lacks_decade=lacks_decade)

    def _as_length(self, text: str) -> Self:
        periods = re.fullmatch(r"(\d{1,4})[X×]1", text, re.ASCII) if self.index.tenor.days else None  # as for TIIE
        length = Tenor.parse(
            f"{int(periods[1]) * self.index.tenor.days}D" if periods else "1W" if text == "SW" else text
        )
        if not length.years:
            raise ValueError(f"a tenor must be above zero, not {self.tenor!r}")
        return replace(self, tenor=text, months=length.months, days=length.days)

    def _as_dated(self, text: str) -> Self:
        try:
            start, end = map(dt.date.fromisoformat, text.split("/"))
        except ValueError:
            raise ValueError(f"{self.tenor!r} is not two dates such as 2026-02-05/2026-03-19") from None
        if not FIRST_DATE <= start < end <= LAST_DATE or end.year - start.year > MAX_YEARS:
            raise ValueError(f"{self.tenor!r} must end after it starts, within {MAX_YEARS} years")
        return replace(self, tenor=f"{start}/{end}", start=day_number(start), end=day_number(end))

    def _as_turn(self, text: str) -> Self:
        try:
            date = dt.date.fromisoformat(text)
        except ValueError:
            raise ValueError(f"a turn's tenor is its date, as in 2025-12-31, not {self.tenor!r}") from None
        if not FIRST_DATE <= date <= LAST_DATE or not self.index.fixing_calendar.is_open[day_number(date)]:
            raise ValueError(f"{self.index.name} does not fix on {date}. Give the last business day before the turn")
        return replace(self, tenor=str(date), start=day_number(date))

    def __str__(self) -> str:
        return f"{self.index.name} {self.kind} {self.tenor}"
