"""A netting set as one ladder of claims, added up by date before any path is drawn, and the bonds that replicate it.

A coupon that grows with a rate is cash at its payment, plus a bond to the rate's start, less a bond to its end. Those
two are sold when the rate fixes, and the proceeds wait in the bank account (docs/model.md, "Coupons as bonds").
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints, sum_by
from ratesxva.trades.claims import ClaimDates, ClaimKind


@dataclass(frozen=True, eq=False)
class Ladder:
    keys: Ints  # of ClaimDates
    value: Floats  # as in `Claims`

    @classmethod
    def of(cls, keys: Ints, values: Floats) -> "Ladder":
        """With equal claims added up, and the keys sorted."""
        distinct, place = np.unique(keys, return_inverse=True)
        return cls(distinct, sum_by(place, values, len(distinct)))

    @classmethod
    def none(cls) -> "Ladder":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0))

    def __add__(self, other: "Ladder") -> "Ladder":
        return Ladder.of(np.append(self.keys, other.keys), np.append(self.value, other.value))

    @property
    def dates(self) -> ClaimDates:
        return ClaimDates.of(self.keys)

    @cached_property
    def last_payment(self) -> int:
        return int(self.dates.payment.max(initial=0))


@dataclass(frozen=True)
class Holdings(Columns):
    """Zero bonds. Each is held before the day `until`, and its proceeds from then until the day `payment`."""

    claim: Ints  # in the ladder
    sign: Floats
    value: Floats  # today's, which is the claim's times `sign`
    maturity: Ints
    until: Ints
    payment: Ints

    @classmethod
    def of(cls, ladder: Ladder) -> "Holdings":
        dates = ladder.dates
        cash, grows = np.flatnonzero(dates.kind == ClaimKind.CASH), np.flatnonzero(dates.kind != ClaimKind.CASH)
        start_sold = dates.fixing[grows]
        end_sold = np.where(dates.kind[grows] == ClaimKind.OVERNIGHT, dates.end[grows], start_sold)
        claim = np.concatenate([cash, grows, grows])
        sign = np.repeat([1.0, -1.0], [len(ladder.keys), len(grows)])
        maturity = np.concatenate([dates.end[cash], dates.start[grows], dates.end[grows]])
        until = np.minimum(np.concatenate([dates.end[cash], start_sold, end_sold]), dates.payment[claim])
        return cls(claim, sign, sign * ladder.value[claim], maturity, until, dates.payment[claim])


@dataclass(frozen=True)
class Proceeds(Columns):
    """What the sales of `Holdings` fetched, from their `day` until the day `payment`. Sorted by sale."""

    claim: Ints
    sign: Floats
    value: Floats
    sale: Ints  # a key of `Sales`
    day: Ints
    payment: Ints

    @classmethod
    def of(cls, ladder: Ladder) -> "Proceeds":
        dates = ladder.dates
        term, overnight = (np.flatnonzero(dates.kind == kind) for kind in (ClaimKind.TERM, ClaimKind.OVERNIGHT))
        # A term rate's two bonds go in one sale. An overnight rate's each mature, on their own days.
        matured = np.concatenate([dates.start[overnight], dates.end[overnight]])
        sales = Sales(
            day=np.append(dates.fixing[term], matured),
            long=np.append(dates.start[term], matured),
            short=np.append(dates.end[term], np.zeros_like(matured)),
        )
        claim = np.concatenate([term, overnight, overnight])
        sign = np.repeat([1.0, -1.0], [len(term) + len(overnight), len(overnight)])
        proceeds = cls(claim, sign, sign * ladder.value[claim], sales.keys(), sales.day, dates.payment[claim])
        proceeds = proceeds.take(proceeds.day < proceeds.payment)
        return proceeds.take(np.argsort(proceeds.sale, kind="stable"))


@dataclass(frozen=True)
class Sales(Columns):
    """On `day`, a bond that matures on the day `long`, less one that matures on the day `short` unless that is 0."""

    day: Ints
    long: Ints
    short: Ints

    def keys(self) -> Ints:
        """They sort by day."""
        return self.day << 32 | self.long << 16 | self.short

    @classmethod
    def of(cls, keys: Ints) -> "Sales":
        return cls(keys >> 32, keys >> 16 & 0xFFFF, keys & 0xFFFF)


@dataclass(frozen=True)
class Portfolio:
    """A ladder laid out for valuing. The holdings are sorted by `until`."""

    holdings: Holdings
    proceeds: Proceeds
    last_maturity: int

    @classmethod
    def of(cls, ladder: Ladder) -> "Portfolio":
        holdings = Holdings.of(ladder)
        in_order = holdings.take(np.argsort(holdings.until, kind="stable"))
        return cls(in_order, Proceeds.of(ladder), int(holdings.maturity.max(initial=0)))
