"""The Gaussian state that options see: the factors, and last the integral of their sum."""

from dataclasses import dataclass
from functools import lru_cache

import autograd.numpy as anp
import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.models.exercise.traced import Traced
from ratesxva.models.mean_reversion import decay_integrals

_TABLE_STEP = 4096  # days


@dataclass(frozen=True)
class State:
    """A loading is a row of weights on the state. A deflated bond's log falls by its loading times the state."""

    mean_reversions: Floats
    starts: Ints  # of the pieces of time
    shock_covariances: Traced  # shape (pieces, factors, factors)

    @property
    def factors(self) -> int:
        return len(self.mean_reversions)

    def bond_loadings(self, days_to_maturity: Ints) -> Floats:
        durations = decay_integrals(self.mean_reversions, days_to_maturity / DAYS_PER_YEAR)
        return np.column_stack([durations, np.ones(len(durations))])

    def earlier(self, loadings: Traced, days: Ints) -> Traced:
        """The loadings that many days before, of the same martingales."""
        decay = np.exp(-np.multiply.outer(days / DAYS_PER_YEAR, self.mean_reversions))
        return loadings * np.pad(decay, ((0, 0), (0, 1))) + loadings[:, -1:] * self.bond_loadings(days)

    def covariances(self, days: Ints) -> Traced:
        """Shape (days, rows, rows): exactly those of the simulation's daily steps."""
        distinct, place = np.unique(days, return_inverse=True)
        table = _gathered_by_age(tuple(self.mean_reversions), int(distinct.max(initial=0)) // _TABLE_STEP + 1)
        since_start = table[np.maximum(distinct[:, None] - self.starts, 0)]
        by_piece = -np.diff(since_start, axis=1, append=0)
        pairs = anp.sum(by_piece * self.shock_covariances[:, None], axis=1)
        factors, crossed, integral = pairs[:, 0], anp.sum(pairs[:, 1], axis=2), anp.sum(pairs[:, 2], axis=(1, 2))
        top = anp.concatenate([factors, crossed[:, :, None]], axis=2)
        bottom = anp.concatenate([crossed, integral[:, None]], axis=1)
        return anp.concatenate([top, bottom[:, None]], axis=1)[place]


@lru_cache(maxsize=8)
def _gathered_by_age(mean_reversions: tuple[float, ...], steps: int) -> Floats:
    """What a unit covariance of two factors' shocks adds up to, by days: between the two factors, between the
    first and the second's integral, and between their integrals. Shape (days, 3, factors, factors)."""
    speeds, years = np.array(mean_reversions), (np.arange(steps * _TABLE_STEP) + 0.5) / DAYS_PER_YEAR
    level, integral = np.exp(-np.multiply.outer(years, speeds)), decay_integrals(speeds, years)
    pairs = ((level, level), (level, integral), (integral, integral))
    daily = np.stack([one[:, :, None] * other[:, None] for one, other in pairs], axis=1) / DAYS_PER_YEAR
    return np.cumsum(daily, axis=0) - daily
