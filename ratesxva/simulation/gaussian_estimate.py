"""A netting set's exposure with its value taken as Gaussian: too rough to report, and enough to judge a grid by."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ratesxva.arrays import Floats, Ints, ratio, sum_by
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.models.gaussian import GaussianModel
from ratesxva.simulation.csa.collateral import CollateralAccount
from ratesxva.simulation.values.ladder import Holdings, Ladder

_EQUALLY_LIKELY = np.array([NormalDist().inv_cdf((place + 0.5) / 16) for place in range(16)])
# Bachelier's time value by distance from the money. A table will do, and spares a short run the import of scipy.
_DISTANCES = np.linspace(0, 7, 701)
_TIME_VALUES = np.array([NormalDist().pdf(each) - each * NormalDist().cdf(-each) for each in _DISTANCES])
_SLOWEST = 1e-3  # a mean reversion nearer zero than this is taken as this


@dataclass(frozen=True)
class GaussianEstimate:
    """The moments of the value on each day and of the value seen one margin period before, in today's money."""

    mean: Floats
    seen_mean: Floats
    variance: Floats
    seen_variance: Floats
    covariance: Floats
    daily_variance: Floats  # of one day's move

    @classmethod
    def of(
        cls, ladder: Ladder, model: GaussianModel, covariances: Floats, days: Ints, seen: Ints
    ) -> "GaussianEstimate":
        """`covariances` are the factors' on each day."""
        holdings, speeds = (
            Holdings.of(ladder),
            np.where(np.abs(model.mean_reversions) < _SLOWEST, _SLOWEST, model.mean_reversions),
        )
        maturity, value, size = (
            holdings.maturity / DAYS_PER_YEAR,
            holdings.value,
            max(days[-1], ladder.last_payment) + 2,
        )

        def after_each_day(end: Ints, amounts: Floats) -> Floats:
            return np.cumsum(sum_by(end, amounts, size)[::-1])[-2::-1]

        unpaid, held = (after_each_day(end, value) for end in (holdings.payment, holdings.until))
        waiting_years = after_each_day(holdings.payment, value * maturity) - after_each_day(
            holdings.until, value * maturity
        )
        decayed = np.array([after_each_day(holdings.until, value * np.exp(-speed * maturity)) for speed in speeds]).T
        years = seen[:, None] / DAYS_PER_YEAR
        growth = np.exp(years * speeds)

        def bond_slopes(after: Ints) -> Floats:
            """By the factors on the seen days, of the bonds still held after those days."""
            return (held[after, None] - decayed[after] * growth) / speeds

        def slopes(after: Ints) -> Floats:
            """A rate that has fixed is taken to have moved as the short rate has."""
            return bond_slopes(after) + waiting_years[after, None] - years * (unpaid - held)[after, None]

        now, before, moving = slopes(days), slopes(seen), bond_slopes(days)
        by_now = np.einsum("dfg,dg->df", covariances[seen], now)
        daily = np.einsum("df,dfg,dg->d", moving, model.shock_covariances[model.piece(seen)], moving) / DAYS_PER_YEAR
        variance = np.einsum("df,df->d", now, by_now) + daily * (days - seen)
        seen_variance = np.einsum("df,dfg,dg->d", before, covariances[seen], before)
        return cls(unpaid[days], unpaid[seen], variance, seen_variance, np.einsum("df,df->d", before, by_now), daily)

    def with_fx(self, ladder: Ladder, fx_variance: Floats, days: Ints, seen: Ints) -> "GaussianEstimate":
        """`ladder` is the part in one foreign currency, whose rate is taken as independent of all else."""
        holdings = Holdings.of(ladder)
        paid = np.cumsum(sum_by(holdings.payment, holdings.value, max(days[-1], ladder.last_payment) + 1))
        now, before = paid[-1] - paid[days], paid[-1] - paid[seen]
        return replace(
            self,
            variance=self.variance + now**2 * fx_variance[days],
            seen_variance=self.seen_variance + before**2 * fx_variance[seen],
            covariance=self.covariance + now * before * fx_variance[seen],
            daily_variance=self.daily_variance + now**2 * (fx_variance[days + 1] - fx_variance[days]),
        )

    def exposures(self, fraction: float) -> tuple[Floats, Floats]:
        """The sizes of the positive and negative exposure, when that fraction of the seen value is held."""
        mean = self.mean - fraction * self.seen_mean
        variance = self.variance - 2 * fraction * self.covariance + fraction**2 * self.seen_variance
        gain = _positive_part(mean, variance)
        return gain, np.maximum(gain - mean, 0)

    def positive_exposure(self, account: CollateralAccount, discount: Floats, days_between_calls: Ints) -> Floats:
        """Under the set's own terms."""
        if not account.terms.collateral_fraction:
            return self.exposures(0)[0]
        seen_deviation = np.sqrt(np.maximum(self.seen_variance, 0))
        slope, points = ratio(self.covariance, seen_deviation), _EQUALLY_LIKELY[:, None]
        collateral = account.due((self.seen_mean + seen_deviation * points) / discount) * discount
        # The balance trails the amount due by a triangular spread, unless most calls clear the minimum.
        least = account.terms.minimum_transfer * discount
        held_back = np.minimum(ratio(1.6 * least, np.sqrt(self.daily_variance * days_between_calls), 1.0), 1)
        variance = self.variance - slope**2 + np.minimum(held_back * least**2 / 6, self.seen_variance)
        return _positive_part(self.mean + slope * points - collateral, variance).mean(axis=0)


def _positive_part(mean: Floats, variance: Floats) -> Floats:
    deviation = np.sqrt(np.maximum(variance, 1e-100))
    return np.maximum(mean, 0) + deviation * np.interp(np.abs(mean) / deviation, _DISTANCES, _TIME_VALUES, right=0)
