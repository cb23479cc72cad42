"""The model's state as one Gaussian vector that moves linearly from day to day (docs/model.md, "The state").

Its rows are the factors; then, if funding is correlated with rates, the spread's move and its integral; and last the
integral of the factors' sum. Each has a mean of zero.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.models.funding_spread import FundingModel
from ratesxva.models.gaussian import GaussianModel
from ratesxva.models.mean_reversion import decay_integral

SPREAD, SPREAD_INTEGRAL, INTEGRAL = -3, -2, -1  # rows of the state


@dataclass(frozen=True)
class Dynamics:
    model: GaussianModel
    funding: FundingModel

    @property
    def has_spread(self) -> bool:
        return bool(self.funding.covariance)

    @property
    def size(self) -> int:
        return self.model.factors + 2 * self.has_spread + 1

    @cached_property
    def loadings(self) -> Floats:
        """On the drivers, of every row but the integrals. The spread follows the first driver, the level of rates."""
        loadings = np.pad(self.model.loadings, ((0, 0), (0, int(self.has_spread)), (0, 0)))
        loadings[:, self.model.factors :, 0] = self.funding.covariance
        return loadings

    def transport(self, days: Objects) -> Floats:
        """The matrix that takes a state to its mean that many days later, on two new last axes."""
        years, rows = np.asarray(days, dtype=float) / DAYS_PER_YEAR, np.arange(self.size)
        speeds = np.concatenate([self.model.mean_reversions, [self.funding.mean_reversion, 0] * self.has_spread, [0]])
        matrix = np.zeros((*years.shape, self.size, self.size))
        matrix[..., rows, rows] = np.exp(-np.multiply.outer(years, speeds))
        matrix[..., INTEGRAL, : self.model.factors] = self.model.durations(years)
        if self.has_spread:
            matrix[..., SPREAD_INTEGRAL, SPREAD] = decay_integral(self.funding.mean_reversion, years)
        return matrix

    def impulse(self, days: Ints) -> Floats:
        """The state's response to one day's shock to each row of `loadings`, that many days after that day ends.

        The shock strikes at midday.
        """
        return self.transport(days + 0.5)[..., : self.loadings.shape[1]] / np.sqrt(DAYS_PER_YEAR)

    @cached_property
    def steps(self) -> Floats:
        """By piece, the matrix that takes a day's state, stacked on its shocks, to the next day's state."""
        carried, struck = self.transport(np.array(1)), self.impulse(np.array(0)) @ self.loadings
        return np.concatenate([np.broadcast_to(carried, (len(struck), *carried.shape)), struck], axis=2)

    def covariances(self, last_day: int) -> Floats:
        """Of the state on each day up to that one: exactly those of the daily steps."""
        covariances = np.zeros((last_day + 1, self.size, self.size))
        bounds = np.minimum(np.append(self.model.starts, last_day), last_day)
        for loadings, (start, stop) in zip(self.loadings, pairwise(bounds), strict=True):
            ages = np.arange(stop - start)
            carried, struck = self.transport(ages + 1), self.impulse(ages) @ loadings
            covariances[start + 1 : stop + 1] = carried @ covariances[start] @ carried.mT
            covariances[start + 1 : stop + 1] += np.cumsum(struck @ struck.mT, axis=0)
        return covariances

    @cached_property
    def spread_drift_terms(self) -> Floats:
        """Marks the covariances that add up to the spread's drift, which keeps today's price of a funded bond.

        That drift is the rate of change of the covariance between the two integrals.
        """
        terms = np.zeros((self.size, self.size))
        terms[SPREAD, INTEGRAL] = terms[SPREAD_INTEGRAL, : self.model.factors] = 1
        return terms

    def bond_loadings(self, days_to_maturity: Floats | Ints) -> Floats:
        """The fall in the log of a deflated bond for a unit rise in each row of the state, on a new last axis."""
        loadings = np.zeros((*np.shape(days_to_maturity), self.size))
        loadings[..., : self.model.factors] = self.model.durations(days_to_maturity / DAYS_PER_YEAR)
        loadings[..., INTEGRAL] = 1
        return loadings
