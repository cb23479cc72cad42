"""The dates on which a netting set is simulated, and the span of time that each stands for."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ratesxva.arrays import Ints
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import DAYS_PER_YEAR, add_months
from ratesxva.conventions.tenors import Tenor
from ratesxva.exposure.brownian import HORIZON
from ratesxva.exposure.profile import Cells
from ratesxva.market.netting import NettingSet

_STEP_SHARE, _LONGEST_STEP = 50, 28


@dataclass(frozen=True)
class Grid:
    """Days from today. The grid of a longer set begins with that of a shorter one."""

    days: Ints
    cells: Cells
    seen: Ints  # the day whose value sets each date's collateral

    @classmethod
    def of(cls, today: int, calendar: Calendar, last_payment: int, terms: NettingSet, step: Tenor | None) -> "Grid":
        if step is None:
            offsets = _default_offsets(terms)
        else:
            counts = np.arange(1, HORIZON // int(step.years * DAYS_PER_YEAR + 0.5))
            offsets = add_months(np.asarray(today), counts * step.months) + counts * step.days - today
        days = np.unique(np.append(0, calendar.following(today + offsets) - today))
        days = days[: np.searchsorted(days, last_payment + terms.lag) + 1]
        # Exposure jumps on business days, so a date hands over to the next half way through those between them.
        bounds = (calendar.following(today + days[:-1] + 1) - today + days[1:]) / 2 / DAYS_PER_YEAR
        cells = Cells(
            np.zeros(len(days), dtype=np.int64), np.append(0, bounds), np.append(bounds, days[-1] / DAYS_PER_YEAR)
        )
        return cls(days, cells, np.maximum(days - terms.lag, 0))

    @property
    def valued_days(self) -> Ints:
        return np.union1d(self.days, self.seen)


def _default_offsets(terms: NettingSet) -> Ints:
    """A payment's spike lasts one margin period, so only a step that divides the period weighs it fairly.

    A minimum transfer depends on how often margin is called, which is daily.
    """
    if terms.collateral_fraction and (terms.minimum_transfer or terms.lag % 7):
        return np.arange(1, HORIZON)
    return np.append(np.arange(1, 364), np.arange(364, HORIZON, 7)) if terms.lag else _widening_offsets()


@cache
def _widening_offsets() -> Ints:
    offsets = [1]
    while offsets[-1] < HORIZON:
        offsets.append(offsets[-1] + min(max(offsets[-1] // _STEP_SHARE, 1), _LONGEST_STEP))
    return np.array(offsets)
