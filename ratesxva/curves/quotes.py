"""Market quotes, and the instruments that they price."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Self

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints
from ratesxva.conventions.dates import FIRST_DATE, LAST_DATE, MAX_YEARS, Days, day_number, month_number
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import listed, located


class Kind(StrEnum):
    DEPOSIT = "deposit"
    OIS = "ois"
    FRA = "fra"
    FUTURE = "future"
    SWAP = "swap"
    BASIS = "basis"


@dataclass(frozen=True)
class Instrument:
    index: Index
    kind: Kind
    tenor: str
    other_index: Index | None = None
    months: int = 0  # a swap's length, an FRA's start, or a future's month since 1970
    days: int = 0
    start: int = 0  # with `end`, the day numbers of a dated swap
    end: int = 0

    @classmethod
    def parse(cls, index: Index, kind: Kind, tenor: str, other_index: Index | None = None) -> "Instrument":
        """Raises ValueError with the cause, and then the column at fault if it is not the tenor."""
        if kind is (Kind.FRA if index.is_overnight else Kind.OIS):
            choice = "deposit, ois or future" if index.is_overnight else "deposit, fra, future, swap or basis"
            raise ValueError(f"{index.name} has no {kind}. Use {choice}", "instrument")
        if (kind is Kind.BASIS) != (other_index is not None):
            raise ValueError("a basis quote needs an other_index, and no other instrument takes one", "other_index")
        if other_index and (other_index.currency != index.currency or other_index.months == index.months):
            raise ValueError(
                f"a basis needs two tenors of one currency, not {index.name} and {other_index.name}", "other_index"
            )
        plain = cls(index, kind, tenor, other_index)
        text = "".join(tenor.upper().split())
        match kind:
            case Kind.DEPOSIT:
                return plain._as_deposit(text)
            case Kind.FRA:
                return plain._as_fra(text)
            case Kind.FUTURE:
                return plain._as_future(text)
        return plain._as_dated_swap(text) if "/" in text else plain._as_swap(text)

    @property
    def sign(self) -> float:
        """Of its own index's par rate in the quote. A basis is the longer tenor's less the shorter's."""
        return -1.0 if self.other_index and self.other_index.months > self.index.months else 1.0

    def _as_deposit(self, text: str) -> Self:
        if self.index.is_overnight:
            if text not in ("ON", "O/N", "1D", "OVERNIGHT"):
                raise ValueError(f"an overnight deposit's tenor is ON, not {self.tenor!r}")
            return replace(self, tenor="ON")
        own = Tenor(self.index.months)
        if text in ("ON", "O/N") or Tenor.parse(text) != own:
            raise ValueError(f"a {self.index.name} deposit's tenor is {own}, not {self.tenor!r}")
        return replace(self, tenor=text)

    def _as_fra(self, text: str) -> Self:
        found, months = re.fullmatch(r"(\d{1,4})M?[X×*](\d{1,4})M?", text, re.ASCII), self.index.months
        if not found or int(found[2]) - int(found[1]) != months or int(found[2]) > 12 * MAX_YEARS:
            raise ValueError(f"a {self.index.name} FRA spans {months} months, as in 1x{1 + months}, not {self.tenor!r}")
        return replace(self, tenor=f"{int(found[1])}x{int(found[2])}", months=int(found[1]))

    def _as_future(self, text: str) -> Self:
        """A spreadsheet turns 2024-09 into the first of the month, and shows it as Sep-24."""
        year = month = 0
        if found := re.fullmatch(r"(\d{4})-(\d\d)(?:-01)?", text, re.ASCII):
            year, month = int(found[1]), int(found[2])
        elif found := re.fullmatch(r"([A-Z]{3,9})-?(?:20)?(\d\d)", text, re.ASCII):
            with suppress(ValueError):
                year, month = 2000 + int(found[2]), month_number(found[1])
        if not (FIRST_DATE.year <= year <= LAST_DATE.year and 1 <= month <= 12):
            raise ValueError(f"a future's tenor is the month it starts, as in 2024-09, not {self.tenor!r}")
        return replace(self, tenor=f"{year}-{month:02}", months=12 * (year - 1970) + month - 1)

    def _as_swap(self, text: str) -> Self:
        length = Tenor.parse(text)
        if not length.years:
            raise ValueError(f"a swap's tenor must be above zero, not {self.tenor!r}")
        return replace(self, tenor=text, months=length.months, days=length.days)

    def _as_dated_swap(self, text: str) -> Self:
        try:
            start, end = map(dt.date.fromisoformat, text.split("/"))
        except ValueError:
            raise ValueError(f"{self.tenor!r} is not two dates such as 2026-02-05/2026-03-19") from None
        if not FIRST_DATE <= start < end <= LAST_DATE or end.year - start.year > MAX_YEARS:
            raise ValueError(f"{self.tenor!r} must end after it starts, within {MAX_YEARS} years")
        return replace(self, tenor=f"{start}/{end}", start=day_number(start), end=day_number(end))

    def __str__(self) -> str:
        return f"{self.index.name} {self.kind} {self.tenor}"


@dataclass(frozen=True)
class Quotes:
    """Rows of a quote file, for any number of dates. `code` is each row's place in `instruments`."""

    source: str
    instruments: Sequence[Instrument]
    row: Ints
    today: Days
    code: Ints
    quote: Floats
    convexity: Floats

    def __len__(self) -> int:
        return len(self.row)

    def take(self, rows: Ints | Bools | slice) -> "Quotes":
        columns = (self.row, self.today, self.code, self.quote, self.convexity)
        row, today, code, quote, convexity = (column[rows] for column in columns)
        return Quotes(self.source, self.instruments, row, today, code, quote, convexity)  # type: ignore[arg-type]

    @staticmethod
    def stacked(parts: Sequence["Quotes"]) -> "Quotes":
        """Of parts taken from one file."""
        names = ("row", "today", "code", "quote", "convexity")
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
        return Quotes(parts[0].source, parts[0].instruments, *columns)

    @cached_property
    def is_future(self) -> Bools:
        return np.array([instrument.kind is Kind.FUTURE for instrument in self.instruments])[self.code]

    @property
    def rate(self) -> Floats:
        """What the curve must match: a future's price becomes its forward rate."""
        return np.where(self.is_future, (100 - self.quote) / 100 - self.convexity, self.quote)

    def quoted(self, rate: Floats) -> Floats:
        """The inverse of `rate`."""
        return np.where(self.is_future, 100 - 100 * (rate + self.convexity), rate)

    def named(self, rows: Ints | Sequence[int]) -> str:
        """`quotes.csv, rows 14 and 15: EURIBOR6M fra 6x12 and EURIBOR6M swap 1Y`."""
        ordered = sorted(rows, key=lambda place: self.row[place])
        names = listed((self.instruments[self.code[place]] for place in ordered), most=6)
        return f"{located(self.source, self.row[ordered])}: {names}"
