"""Rows of market quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratesxva.arrays import BASIS_POINT, Bools, Floats, Ints
from ratesxva.conventions.dates import Days
from ratesxva.curves.instruments import FUTURES, Instrument, Kind
from ratesxva.errors import listed, located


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
        return self.is_kind(*FUTURES)

    @cached_property
    def _unit(self) -> Floats:
        return np.where(self.is_kind(Kind.FX_POINTS), BASIS_POINT, 1.0)

    def is_kind(self, *kinds: Kind) -> Bools:
        return np.array([instrument.kind in kinds for instrument in self.instruments], dtype=bool)[self.code]

    @property
    def rate(self) -> Floats:
        """What the curve must match: a future's price becomes its forward rate, and a pip counts as a basis point."""
        return np.where(self.is_future, (100 - self.quote) / 100 - self.convexity, self.quote * self._unit)

    def quoted(self, rate: Floats) -> Floats:
        """The inverse of `rate`."""
        return np.where(self.is_future, 100 - 100 * (rate + self.convexity), rate / self._unit)

    def moved(self, rate_moves: Floats | float) -> "Quotes":
        """With those added to the rates, so that a future's price falls."""
        return replace(self, quote=self.quote + np.where(self.is_future, -100, 1 / self._unit) * rate_moves)

    def named(self, rows: Ints | Sequence[int]) -> str:
        """`quotes.csv, rows 14 and 15: EURIBOR6M fra 6x12 and EURIBOR6M swap 1Y`."""
        ordered = sorted(rows, key=lambda place: self.row[place])
        names = listed((self.instruments[self.code[place]] for place in ordered), most=6)
        return f"{located(self.source, self.row[ordered])}: {names}"
