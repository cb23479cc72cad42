"""Risk-neutral Hull-White paths, stepped exactly from day to day with a bank account rolled daily."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects, runs
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.models.funding_spread import FundingModel
from ratesxva.models.hull_white import HullWhite, loading, unit_variance
from ratesxva.models.mean_reversion import decay_integral
from ratesxva.simulation.model.shocks import HORIZON, Brownian
from ratesxva.simulation.rows import RowCache, chunk_dates


class VolIntegral:
    """∫ σ dB for a process B. On each piece it is σ B plus an offset."""

    def __init__(self, model: HullWhite, process: Callable[[Ints], Objects], paths: int) -> None:
        self.model, self.process, self._offsets = model, process, [np.zeros(paths)]

    def __call__(self, days: Ints, dtype: Any = np.float64) -> Objects:
        rows, vols = self.process(days).astype(dtype, copy=False), self.model.volatility
        for piece, own in runs(self.model.piece(days)):
            while (new := len(self._offsets)) <= piece:
                self._offsets.append(
                    self._offsets[-1] + (vols[new - 1] - vols[new]) * self.process(self.model.starts[[new]])[0]
                )
            rows[own] *= dtype(vols[piece])
            if piece:
                rows[own] += self._offsets[piece].astype(dtype, copy=False)
        return rows


class Paths:
    """With w = ∫ σ dX, the state is y = w + ∫ (H(t) - H) dζ, and the bank account over its value on today's curve is
    exp(H(t) w - ∫ H dw + ∫ (H(t) - H)² dζ / 2). Methods take sorted days, and give shape (days, paths)."""

    def __init__(self, model: HullWhite, brownian: Brownian, funding: FundingModel, *, keep: bool = False) -> None:
        self.model, self.brownian, self.funding, self.count = model, brownian, funding, brownian.paths
        days = np.arange(HORIZON + 1)
        self.loading = loading(model.mean_reversion, days)
        self.unit_steps = np.diff(unit_variance(model.mean_reversion, days), prepend=0)  # into each day
        steps = self.unit_steps * model.volatility[model.piece(np.maximum(days - 1, 0))] ** 2
        self.variance, first, second = (np.cumsum(steps * self.loading**power) for power in range(3))
        self._state_drift = self.loading * self.variance - first
        self._account_drift = (self.loading * (self._state_drift - first) + second) / 2
        self.driver = VolIntegral(model, brownian.at, self.count)
        self.loaded_driver = VolIntegral(model, brownian.loaded, self.count)
        self._states, self._deflators, self._moves = (
            RowCache(None if keep else 2 * chunk_dates(self.count)) for _ in range(3)
        )

    def state(self, days: Ints) -> Floats:
        return self._states.get(days, self.state_in)

    def deflator(self, days: Ints) -> Floats:
        """The discount factor along each path, over today's."""
        return self._deflators.get(days, self._deflator)

    def spread_move(self, days: Ints) -> Floats:
        """The funding spread less today's forward: its mean given the path of rates, to first order in its vol."""
        return self._moves.get(days, self._spread_move)

    def state_in(self, days: Ints, dtype: Any = np.float64) -> Objects:
        rows = self.driver(days, dtype)
        rows += self._state_drift[days, None].astype(dtype)
        return rows

    def log_account(self, days: Ints) -> Floats:
        rows = self.state(days) - self._state_drift[days, None]
        rows *= self.loading[days, None]
        rows -= self.loaded_driver(days)
        rows += self._account_drift[days, None]
        return rows

    def _deflator(self, days: Ints) -> Floats:
        rows = self.log_account(days)
        return np.exp(np.negative(rows, out=rows), out=rows)

    def _spread_move(self, days: Ints) -> Floats:
        rows = self.brownian.decayed(days, self.funding.mean_reversion)
        rows += (self.spread_fit(days) @ self.model.volatility)[:, None]
        rows *= self.funding.covariance
        return rows

    def spread_fit(self, days: Ints) -> Floats:
        """The covariance term of the spread's drift for a unit of each vol, shape (days, pieces)."""
        age = np.maximum(days[:, None] - self.model.starts, 0) / DAYS_PER_YEAR
        since = decay_integral(self.model.mean_reversion, age) * decay_integral(self.funding.mean_reversion, age)
        return -np.diff(since, axis=1, append=0)
