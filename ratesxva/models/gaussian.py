"""The short rate as a sum of Gaussian factors, plus the function of time that fits the curve (docs/model.md).

Factor i follows dx = -a x dt + Σ loading[i, j] dW[j], where the drivers W are independent. One factor is Hull-White.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.models.mean_reversion import decay_integrals

# In years. The first driver is the shock to the first of these zero rates, the second is what that leaves of the
# shock to the next, and so on. This puts most of the variance on the first driver, which gets the best numbers.
BENCHMARK_MATURITIES = np.array([10.0, 2.0, 30.0, 0.5])
MOST_FACTORS = len(BENCHMARK_MATURITIES)
MEAN_REVERSION_RANGE = -0.1, 3.0


@dataclass(frozen=True, eq=False)
class GaussianModel:
    """The loadings are constant on pieces of time. Each piece runs from its day in `starts` until the next."""

    mean_reversions: Floats
    starts: Ints  # days from today; the first is 0
    loadings: Floats  # normal vols, shape (pieces, factors, drivers)

    @classmethod
    def constant(cls, mean_reversions: Floats, volatilities: Floats, correlation: Floats) -> "GaussianModel":
        variances, axes = np.linalg.eigh(correlation)
        loadings = volatilities[:, None] * axes * np.sqrt(np.maximum(variances, 0))
        rotation, triangle = np.linalg.qr((benchmark_rates(mean_reversions) @ loadings).T)
        rotation = rotation * np.where(np.diag(triangle) < 0, -1, 1)
        return cls(mean_reversions, np.zeros(1, dtype=np.int64), (loadings @ rotation)[None])

    @property
    def factors(self) -> int:
        return len(self.mean_reversions)

    @cached_property
    def shock_covariances(self) -> Floats:
        """Of the factors' moves, per year. Shape (pieces, factors, factors)."""
        return self.loadings @ self.loadings.transpose(0, 2, 1)

    def piece(self, days: Ints | int) -> Ints:
        """The piece that drives the move from each day to the next."""
        return np.searchsorted(self.starts, days, side="right") - 1

    def durations(self, years: Floats) -> Floats:
        """B: the fall in the log price of a bond of that length for a unit rise in each factor, on a new last axis."""
        return decay_integrals(self.mean_reversions, years)

    def factor_covariance(self, days: Ints) -> Floats:
        """Shape (days, factors, factors)."""
        return (surviving_shocks(self.mean_reversions, self.starts, days) * self.shock_covariances).sum(axis=1)


def surviving_shocks(mean_reversions: Floats, starts: Ints, days: Ints) -> Floats:
    """How many years' worth of each piece's shock covariance is still in the factors on each day.

    Shape (days, pieces, factors, factors).
    """
    years_since_start = np.maximum(days[:, None] - starts, 0) / DAYS_PER_YEAR
    since_start = decay_integrals(np.add.outer(mean_reversions, mean_reversions), years_since_start)
    return -np.diff(since_start, axis=1, append=0)


def benchmark_rates(mean_reversions: Floats) -> Floats:
    """The rise in each benchmark zero rate for a unit rise in each factor: a square matrix."""
    maturities = BENCHMARK_MATURITIES[: len(mean_reversions)]
    return decay_integrals(mean_reversions, maturities) / maturities[:, None]
