"""At-the-money swaptions as portfolios of zero bonds, and their vols under a Gaussian model."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.conventions.dates import DAYS_PER_YEAR, add_months
from ratesxva.conventions.indices import Index
from ratesxva.market.market import Market
from ratesxva.models.gaussian import GaussianModel
from ratesxva.models.mean_reversion import decay_integrals
from ratesxva.models.vanilla import normal_cdf
from ratesxva.simulation.values.ladder import Holdings, Ladder
from ratesxva.trades.claims import Claims
from ratesxva.trades.flows import PricedFlows
from ratesxva.trades.forward_swaps import forward_swaps

_NEWTON_STEPS = 4
_HERMITE_POINTS = 3  # across the swap's own direction, where its value hardly changes


@dataclass(frozen=True)
class Swaptions:
    """Each underlying payer swap is a list of bonds, whose values today are per unit of its annuity."""

    priced: PricedFlows
    expiry: Ints  # days from today
    owner: Ints  # by bond, as are the rest
    years_after_expiry: Floats
    value: Floats

    @classmethod
    def of(cls, market: Market, index: Index, expiry: Ints, months: Ints) -> "Swaptions":
        start = index.spot(market.today + expiry)
        return cls.on(forward_swaps(market, index, start, add_months(start, months)), expiry)

    @classmethod
    def on(cls, priced: PricedFlows, expiry: Ints) -> "Swaptions":
        claims = Claims.of(priced.with_rates_moved(priced.move_to(0.0)))
        bonds = Holdings.of(Ladder(claims.keys(), claims.value))
        owner = claims.owner[bonds.claim]
        years = (bonds.maturity - expiry[owner]) / DAYS_PER_YEAR
        return cls(priced, expiry, owner, years, bonds.value / priced.annuity[owner])

    @property
    def forward(self) -> Floats:
        return self.priced.move_to(0.0)

    def rate_slopes(self, mean_reversions: Floats) -> Floats:
        """The rise in each swap rate at its expiry for a unit rise in each factor, with the bonds' weights frozen."""
        durations = decay_integrals(mean_reversions, self.years_after_expiry)
        return -np.column_stack([self._total(self.value * column) for column in durations.T])

    def convexities(self, mean_reversion: float) -> Floats:
        """κ: to second order under one factor, a price's vol is σ (1 - κ σ²), where frozen weights give σ."""
        durations = decay_integrals(np.array(mean_reversion), self.years_after_expiry)
        first, second, third = (self._total(self.value * durations**power) for power in (1, 2, 3))
        return (third / first / 6 - (second / first) ** 2 / 8) / first**2 * self.expiry / DAYS_PER_YEAR

    def exact_vols(self, model: GaussianModel) -> Floats:
        """The normal vols that the model's prices imply.

        The factors at expiry are turned so that the first axis lies along the swap rate. Along it the price is closed
        form (Jamshidian 1989), and across it a Gauss-Hermite sum.
        """
        variances, axes = np.linalg.eigh(model.factor_covariance(self.expiry))
        root = axes * np.sqrt(np.maximum(variances, 0))[:, None]
        along_rate = np.einsum("sf,sfg->sg", self.rate_slopes(model.mean_reversions), root)
        turn, length = np.linalg.qr(along_rate[:, :, None], mode="complete")
        root = root @ (turn * np.where(length[:, :1] < 0, -1, 1))
        deviations = np.einsum("bf,bfg->bg", model.durations(self.years_after_expiry), root[self.owner])
        along, across = deviations[:, 0], deviations[:, 1:]
        points, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_POINTS)
        price = np.zeros(len(self.expiry))
        for choice in map(list, product(range(_HERMITE_POINTS), repeat=model.factors - 1)):
            value = self.value * np.exp(-across @ points[choice] - (across**2).sum(axis=1) / 2)
            price += np.prod(weights[choice] / weights.sum()) * self._one_factor_prices(value, along)
        return price * np.sqrt(2 * np.pi * DAYS_PER_YEAR / np.maximum(self.expiry, 1))

    def _one_factor_prices(self, value: Floats, deviation: Floats) -> Floats:
        """Each bond is worth `value` exp(-deviation z - deviation² / 2) at expiry, for one standard normal z."""
        boundary = np.zeros(len(self.expiry))  # the z at which the swap is worth nothing
        for _ in range(_NEWTON_STEPS):
            worth = value * np.exp(-deviation * (boundary[self.owner] + deviation / 2))
            slope = np.maximum(-self._total(worth * deviation), 1e-100)
            boundary = np.clip(boundary - self._total(worth) / slope, -8, 8)
        return np.maximum(self._total(value * normal_cdf(-boundary[self.owner] - deviation)), 0)

    def _total(self, by_bond: Floats) -> Floats:
        return sum_by(self.owner, by_bond, len(self.expiry))
