"""A foreign currency as seen from a netting set's own: how its drivers are mixed, its drift, and its FX variance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.simulation.fx.drivers import Driver, Drivers
from ratesxva.simulation.fx.fit import FxModel
from ratesxva.simulation.model.dynamics import Dynamics
from ratesxva.simulation.model.shocks import HORIZON

ROOT_DAYS = np.sqrt(DAYS_PER_YEAR)


@dataclass(frozen=True)
class FxLeg:
    """A price in USD. The cross rate is the foreign currency's, with `sign` 1, over the home currency's."""

    currency: str
    sign: float
    model: FxModel
    mix: dict[Driver, float]

    def piece(self, days: Ints | int) -> Ints:
        return np.searchsorted(self.model.starts, days, side="right") - 1


@dataclass(frozen=True, eq=False)
class Foreign:
    dynamics: Dynamics
    level_mix: dict[Driver, float]
    legs: tuple[FxLeg, ...]
    leg_correlations: Floats
    level_correlations: Floats  # of the foreign rates' level with each leg

    @classmethod
    def of(cls, currency: str, home: str, dynamics: Dynamics, fx: Mapping[str, FxModel], drivers: Drivers) -> "Foreign":
        """`fx` has those of the two currencies that are not USD."""
        prices = [Driver(name, True) for name in fx]
        legs = tuple(
            FxLeg(each.currency, 1.0 if each.currency == currency else -1.0, fx[each.currency], drivers.mix(each, home))
            for each in prices
        )
        return cls(
            dynamics,
            drivers.mix(Driver(currency), home),
            legs,
            np.array([[drivers.between(one, other) for other in prices] for one in prices]),
            np.array([drivers.between(Driver(currency), each) for each in prices]),
        )

    @cached_property
    def variance(self) -> Floats:
        """By day, of the log of the exchange rate's own part."""
        daily = np.sum(self._daily_vols * (self.leg_correlations @ self._daily_vols), axis=0)
        return np.append(0, np.cumsum(daily))

    @cached_property
    def level_drift(self) -> Floats:
        """By day: the mean of the level's shock under the home currency's measure."""
        return -self.level_correlations @ self._daily_vols

    def by_vols(self, by_variance: Floats, by_drift: Floats) -> list[Floats]:
        """From derivatives by `variance` and `level_drift`, shape (results, days), to each leg's vols."""
        days = by_drift.shape[1]
        by_daily_variance = by_variance.sum(axis=1, keepdims=True) - np.cumsum(by_variance, axis=1)
        slopes, found = 2 * self.leg_correlations @ self._daily_vols[:, :days], []
        for leg, slope, correlation in zip(self.legs, slopes, self.level_correlations, strict=True):
            by_day, piece = by_daily_variance * slope - by_drift * correlation, leg.piece(np.arange(days))
            by_piece = np.array([np.bincount(piece, row, len(leg.model.vols)) for row in by_day])
            found.append(by_piece * leg.sign / ROOT_DAYS)
        return found

    @cached_property
    def _daily_vols(self) -> Floats:
        """Signed, shape (legs, days)."""
        return np.array([leg.sign * leg.model.vols[leg.piece(np.arange(HORIZON))] for leg in self.legs]) / ROOT_DAYS
