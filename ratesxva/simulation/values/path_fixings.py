"""Coupons that have fixed on the path and are not yet paid: the only part of a ladder that needs a path's history."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Iterator
from math import factorial
from typing import Any, ClassVar

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects, runs
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.model.shocks import SEGMENT
from ratesxva.simulation.risk.vol_risk import VolRisk
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.simulation.values.ladder_polynomial import horner, powers
from ratesxva.trades.claims import ClaimKind

_TOLERANCE = 1e-7  # of a claim, four deviations out
_KEPT_BLOCKS = 24


class PathFixings(ABC):
    """Each claim is worth its value today times its `growth` on the path, discounted over the months to its payment.

    That discount is a short series in the state, so all the claims of a date meet the paths in one matrix product.
    """

    dtype: ClassVar[Any] = np.float64

    def __init__(self, ladder: Ladder, paths: Paths, days: Ints) -> None:
        self.paths, self.days, dates = paths, days, ladder.dates
        chosen, opens, closes = self.windows(ladder)
        first, stop = np.searchsorted(days, opens), np.searchsorted(days, closes)
        claim = np.flatnonzero(chosen & (first < stop))
        self.claim = claim = claim[np.argsort(opens[claim], kind="stable")]
        self._first, self._stop, self._value = first[claim], stop[claim], ladder.value[claim]
        self.opens, self.start, self.end = opens[claim], dates.start[claim], dates.end[claim]
        self.payment_loading = paths.loading[dates.payment[claim]]
        self.slope = self.payment_loading - ladder.loadings(paths.loading)[claim]
        reach = self.reach(self.opens, slice(None))
        deviation = 4 * np.abs(reach * np.sqrt(paths.variance[dates.payment[claim]])).max(initial=0)
        size = 1 if isinstance(self, RunningOvernight) else max(deviation, 0.05)
        self._count = next(n for n in range(1, 99) if size * deviation**n / factorial(n) < _TOLERANCE)
        most = int(np.clip((1 << 20) // paths.count, 16, 128))
        self._blocks = [
            slice(start, min(start + most, own.stop))
            for _, own in runs(self.opens // SEGMENT)
            for start in range(own.start, own.stop, most)
        ]
        self._block_first = np.array([self._first[rows].min() for rows in self._blocks])
        self._block_stop = np.array([self._stop[rows].max() for rows in self._blocks])
        self._growths: OrderedDict[int, Objects] = OrderedDict()
        self._by_growth: dict[int, Objects] = {}

    @abstractmethod
    def windows(self, ladder: Ladder) -> tuple[np.ndarray, Ints, Ints]:
        """Which claims are of this kind, from which day, and until which."""

    @abstractmethod
    def growth(self, rows: slice) -> Objects:
        """Shape (rows, paths)."""

    @abstractmethod
    def add_growth_risk(self, rows: slice, growth: Objects, by_growth: Objects, risk: VolRisk) -> None: ...

    def reach(self, days: Ints, rows: slice) -> Floats:
        """The g of the discount that remains."""
        return self.payment_loading[rows] - self.paths.loading[days]

    def at(self, places: Ints, state: Floats) -> Objects | None:
        """Values in today's money on those of `days`, or None if no claim is waiting."""
        series = self._series(places)
        return None if series is None else horner(series, state.astype(self.dtype, copy=False))

    def pull_back(
        self, places: Ints, state: Floats, by_value: Floats, by_claim: Floats, risk: VolRisk | None
    ) -> Floats:
        """Adds to `by_claim` and `risk`. Returns the sum over paths of `by_value` times the value."""
        total, results = np.zeros(by_value.shape[:2]), len(by_value)
        overlaps = list(self._overlaps(places))
        if not overlaps:
            return total
        state, by_value = state.astype(self.dtype, copy=False), by_value.astype(self.dtype, copy=False)
        by_series = np.multiply(by_value[:, :, None], powers(state, self._count).transpose(1, 0, 2), order="C")
        for block, dates, rows, basis in overlaps:
            own, whole = by_series[:, dates].reshape(results, -1, self.paths.count), self._blocks[block]
            inner = slice(rows.start - whole.start, rows.stop - whole.start)
            by_pair = ((own @ self._growth(block)[inner].T).reshape(results, *basis.shape) * basis).sum(axis=2)
            by_claim[:, self.claim[rows]] += by_pair.sum(axis=1)
            total[:, dates] += by_pair @ self._value[rows]
            if risk:
                days = self.days[places[dates]]
                risk.add_variance(days, (by_pair * self.reach(days[:, None], rows) ** 2) @ self._value[rows] / -2)
                if block not in self._by_growth:
                    self._by_growth[block] = np.zeros((results, *self._growth(block).shape), dtype=self.dtype)
                self._by_growth[block][:, inner] += self._matrix(basis, rows).T @ own
        if risk and self._count > 1 and (series := self._series(places)) is not None:
            slope = horner(series[1:] * np.arange(1, self._count, dtype=self.dtype)[:, None, None], state)
            risk.add_state(self.days[places], by_value * slope)
        return total

    def settle_risk(self, risk: VolRisk, after: int) -> None:
        """Passes on what has gathered for the blocks that open after that place."""
        for block in [block for block in self._by_growth if self._block_first[block] > after]:
            self.add_growth_risk(self._blocks[block], self._growth(block), self._by_growth.pop(block), risk)

    def _series(self, places: Ints) -> Objects | None:
        series = None
        for block, dates, rows, basis in self._overlaps(places):
            if series is None:
                series = np.zeros((len(places), self._count, self.paths.count), dtype=self.dtype)
            first = self._blocks[block].start
            growth = self._growth(block)[rows.start - first : rows.stop - first]
            series[dates] += np.dot(self._matrix(basis, rows), growth).reshape(-1, *series.shape[1:])
        return None if series is None else series.transpose(1, 0, 2)

    def _matrix(self, basis: Floats, rows: slice) -> Objects:
        return (basis * self._value[rows]).reshape(-1, basis.shape[2]).astype(self.dtype)

    def _overlaps(self, places: Ints) -> Iterator[tuple[int, slice, slice, Floats]]:
        """Each block with the dates and rows on which it waits, and the series of their discounts: (dates, power,
        rows)."""
        for block in np.flatnonzero((self._block_first <= places[-1]) & (self._block_stop > places[0])).tolist():
            whole = self._blocks[block]
            waiting = (self._first[whole] <= places[:, None]) & (places[:, None] < self._stop[whole])
            on, among = np.nonzero(waiting)
            if len(on):
                dates, inner = slice(on[0], on[-1] + 1), slice(among.min(), among.max() + 1)
                rows, days = slice(whole.start + inner.start, whole.start + inner.stop), self.days[places[dates], None]
                reach = self.reach(days, rows)
                terms = [np.where(waiting[dates, inner], np.exp(reach**2 * self.paths.variance[days] / -2), 0)]
                for power in range(1, self._count):
                    terms.append(terms[-1] * reach / -power)
                yield block, dates, rows, np.stack(terms, axis=1)

    def _growth(self, block: int) -> Objects:
        if block not in self._growths:
            if len(self._growths) >= _KEPT_BLOCKS:
                self._growths.popitem(last=False)
            self._growths[block] = self.growth(self._blocks[block])
        self._growths.move_to_end(block)
        return self._growths[block]


class FixedTerm(PathFixings):
    """The growth beyond today's forward, less 1. Being small, it loses nothing in single precision."""

    dtype = np.float32

    def windows(self, ladder: Ladder) -> tuple[np.ndarray, Ints, Ints]:
        dates = ladder.dates
        return (dates.kind == ClaimKind.TERM) | (dates.kind == ClaimKind.FRA), dates.fixing, dates.payment

    def _by_variance(self, rows: slice) -> Floats:
        return self.slope[rows] * (self.reach(self.opens[rows], rows) - self.slope[rows] / 2)

    def growth(self, rows: slice) -> Objects:
        logs = self.paths.state_in(self.opens[rows], self.dtype)
        logs *= self.slope[rows, None].astype(self.dtype)
        logs += (self._by_variance(rows) * self.paths.variance[self.opens[rows]])[:, None].astype(self.dtype)
        np.exp(logs, out=logs)
        logs -= 1
        return logs

    def add_growth_risk(self, rows: slice, growth: Objects, by_growth: Objects, risk: VolRisk) -> None:
        by_growth *= (growth + 1) * self.slope[rows, None].astype(self.dtype)
        total = risk.add_state(self.opens[rows], by_growth)
        risk.add_variance(self.opens[rows], total * self._by_variance(rows) / self.slope[rows])


class RunningOvernight(PathFixings):
    """One over the bank account at the coupon's start. The caller multiplies by the account on the date."""

    def windows(self, ladder: Ladder) -> tuple[np.ndarray, Ints, Ints]:
        dates = ladder.dates
        return dates.kind == ClaimKind.OVERNIGHT, dates.start, np.minimum(dates.end, dates.payment)

    def reach(self, days: Ints, rows: slice) -> Floats:
        """What is still to compound offsets the discount, up to the payment lag."""
        return self.payment_loading[rows] - self.paths.loading[self.end[rows]] + 0 * days

    def growth(self, rows: slice) -> Objects:
        return np.exp(-self.paths.log_account(self.start[rows]))

    def add_growth_risk(self, rows: slice, growth: Objects, by_growth: Objects, risk: VolRisk) -> None:
        risk.add_log_account(self.start[rows], -by_growth * growth)


class EndedOvernight(PathFixings):
    """The account's growth over the period, less 1, during the payment lag."""

    def windows(self, ladder: Ladder) -> tuple[np.ndarray, Ints, Ints]:
        return ladder.dates.kind == ClaimKind.OVERNIGHT, ladder.dates.end, ladder.dates.payment

    def growth(self, rows: slice) -> Objects:
        return np.expm1(self.paths.log_account(self.end[rows]) - self.paths.log_account(self.start[rows]))

    def add_growth_risk(self, rows: slice, growth: Objects, by_growth: Objects, risk: VolRisk) -> None:
        by_growth *= growth + 1
        risk.add_log_account(self.end[rows], by_growth)
        risk.add_log_account(self.start[rows], -by_growth)
