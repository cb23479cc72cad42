"""One-factor Hull-White with a piecewise constant vol, in its linear Gaussian form.

The state y at time t has variance ζ(t). A flow worth c today, whose log value loads h on the state, is worth
c exp(-g y - g² ζ / 2) / P(t) at t, where g = h - H(t). A bond that pays at T has h = H(T).
"""

from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.models.mean_reversion import decay_integral
from ratesxva.models.vanilla import normal_cdf, normal_density


def loading(mean_reversion: float, days: Ints) -> Floats:
    """H, up to a constant that no value depends on. It is chosen so that differences keep their precision."""
    years = days / DAYS_PER_YEAR
    return (
        -np.exp(-mean_reversion * years) / mean_reversion
        if mean_reversion > 0.02
        else decay_integral(mean_reversion, years)
    )


def unit_variance(mean_reversion: float, days: Ints) -> Floats:
    """ζ under a vol of 1."""
    return decay_integral(-2 * mean_reversion, days / DAYS_PER_YEAR)


@dataclass(frozen=True, eq=False)
class HullWhite:
    """Each vol of the short rate holds from its day in `starts`, the first of which is 0, until the next."""

    mean_reversion: float
    starts: Ints
    volatility: Floats

    @classmethod
    def constant(cls, mean_reversion: float, volatility: float) -> "HullWhite":
        return cls(mean_reversion, np.zeros(1, dtype=np.int64), np.array([float(volatility)]))

    def piece(self, days: Ints) -> Ints:
        return np.searchsorted(self.starts, days, side="right") - 1

    def variance(self, days: Ints) -> Floats:
        at_starts, piece = unit_variance(self.mean_reversion, self.starts), self.piece(days)
        before = np.append(0, np.cumsum(self.volatility[:-1] ** 2 * np.diff(at_starts)))
        return before[piece] + self.volatility[piece] ** 2 * (
            unit_variance(self.mean_reversion, days) - at_starts[piece]
        )


def payer_swaptions(owner: Ints, value: Floats, reach: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """Prices, and their derivatives by the `deviation` √ζ at expiry (Jamshidian 1989).

    Each swap, near the money, is flows with today's `value` and g = `reach`.
    """
    size, move = len(deviation), reach * np.maximum(deviation, 1e-100)[owner]
    boundary = np.zeros(size)  # the standardised state at which the swap is worth nothing
    for _ in range(8):
        flows = value * np.exp(-move * (boundary[owner] + move / 2))
        boundary = np.clip(boundary + sum_by(owner, flows, size) / sum_by(owner, flows * move, size), -8, 8)
    distance = boundary[owner] + move
    return sum_by(owner, value * normal_cdf(-distance), size), -sum_by(
        owner, value * reach * normal_density(distance), size
    )
