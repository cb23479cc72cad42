"""The dates on which a netting set is simulated, and the span of time that each stands for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ratesxva.adjustments.profile import Cells
from ratesxva.arrays import Floats, Ints, distinct, ratio
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import DAYS_PER_YEAR, add_months
from ratesxva.conventions.tenors import Tenor
from ratesxva.market.netting import NettingSet
from ratesxva.simulation.gaussian_estimate import GaussianEstimate
from ratesxva.simulation.model.shocks import HORIZON
from ratesxva.simulation.values.ladder import Ladder

_STEP_SHARE, _LONGEST_STEP = 50, 28
_CHEAP_GROWTH, _MOST_ERROR = 2, 0.01
_LEAST_SIDE = 0.02  # of the other side, so that a negligible exposure does not decide


@dataclass(frozen=True)
class Grid:
    """Days from today."""

    days: Ints
    cells: Cells
    seen: Ints  # the day whose value sets each date's collateral
    brackets_payments: bool = False

    @classmethod
    def stepped(cls, today: int, calendar: Calendar, last_payment: int, terms: NettingSet, step: Tenor) -> "Grid":
        counts = np.arange(1, HORIZON // int(step.years * DAYS_PER_YEAR + 0.5))
        offsets = add_months(np.asarray(today), counts * step.months) + counts * step.days - today
        return cls._on(today, calendar, offsets, last_payment, terms)

    @classmethod
    def bracketed(cls, today: int, calendar: Calendar, ladder: Ladder, terms: NettingSet) -> "Grid":
        """Exposure jumps at each payment, and again one margin period later. This has the days either side of each."""
        paid = distinct(ladder.dates.payment)
        jumps = calendar.following(today + np.append(paid, paid + terms.lag))
        either_side = np.maximum(np.append(calendar.shift(jumps, -1), jumps) - today, 0)
        grid = cls._on(today, calendar, np.append(_regular_offsets(terms), either_side), ladder.last_payment, terms)
        return replace(grid, brackets_payments=True)

    @classmethod
    def default(
        cls,
        today: int,
        calendar: Calendar,
        ladder: Ladder,
        terms: NettingSet,
        estimate: Callable[["Grid"], GaussianEstimate],
    ) -> "Grid":
        """The bracketed grid if that is cheap, or if the set would be misjudged on the regular dates alone."""
        regular = cls._on(today, calendar, _regular_offsets(terms), ladder.last_payment, terms)
        fine = cls.bracketed(today, calendar, ladder, terms)
        if len(fine.days) <= _CHEAP_GROWTH * len(regular.days):
            return fine
        moments, exposures = estimate(fine), []
        for fraction in (0, 1) if terms.lag else (0,):
            gain, loss = moments.exposures(fraction)
            exposures += [gain + _LEAST_SIDE * loss, loss + _LEAST_SIDE * gain]
        return fine if _sampling_error(regular, fine, np.array(exposures)) > _MOST_ERROR else regular

    @classmethod
    def _on(cls, today: int, calendar: Calendar, offsets: Ints, last_payment: int, terms: NettingSet) -> "Grid":
        end = last_payment + terms.lag
        is_within = offsets < end
        offsets = np.append(offsets[is_within], offsets[~is_within].min())
        days = distinct(np.append(0, calendar.following(today + offsets) - today))
        days = days[: np.searchsorted(days, end) + 1]
        # Exposure jumps on business days, so a date hands over to the next half way through those between them.
        bounds = (calendar.following(today + days[:-1] + 1) - today + days[1:]) / 2 / DAYS_PER_YEAR
        cells = Cells(
            np.zeros(len(days), dtype=np.int64), np.append(0, bounds), np.append(bounds, days[-1] / DAYS_PER_YEAR)
        )
        return cls(days, cells, np.maximum(days - terms.lag, 0))

    @cached_property
    def has_lag(self) -> bool:
        return bool((self.seen != self.days).any())

    @property
    def valued_days(self) -> Ints:
        return self.valued_on(slice(None))

    def valued_on(self, dates: slice) -> Ints:
        """The days whose values those dates need."""
        return distinct(np.append(self.days[dates], self.seen[dates])) if self.has_lag else self.days[dates]


def _sampling_error(regular: Grid, fine: Grid, exposures: Floats) -> float:
    """Of the integrals of `exposures`, which are on `fine`: the regular grid's bias plus its scatter, as a share."""
    edges, regular_edges = (np.append(0, grid.cells.end) for grid in (fine, regular))
    integrals = np.pad(np.cumsum(exposures * np.diff(edges), axis=1), ((0, 0), (1, 0)))
    wanted = np.diff([np.interp(regular_edges, edges, row) for row in integrals])
    errors = (
        exposures[:, np.searchsorted(fine.days, regular.days).clip(max=len(fine.days) - 1)] * np.diff(regular_edges)
        - wanted
    )
    return float(ratio(np.abs(errors.sum(axis=1)) + np.linalg.norm(errors, axis=1), integrals[:, -1]).max())


def _regular_offsets(terms: NettingSet) -> Ints:
    """A payment's spike lasts one margin period, so only a step that divides the period weighs it fairly.

    A minimum transfer depends on how often margin is called, which is daily.
    """
    if terms.has_minimum_transfer or terms.lag % 7:
        return np.arange(1, HORIZON)
    return np.append(np.arange(1, 364), np.arange(364, HORIZON, 7)) if terms.lag else _widening_offsets()


@cache
def _widening_offsets() -> Ints:
    offsets = [1]
    while offsets[-1] < HORIZON:
        offsets.append(offsets[-1] + min(max(offsets[-1] // _STEP_SHARE, 1), _LONGEST_STEP))
    return np.array(offsets)
