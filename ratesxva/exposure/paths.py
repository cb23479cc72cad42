"""Risk-neutral Hull-White paths, stepped exactly from day to day with a bank account rolled daily."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects, runs
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.exposure.brownian import HORIZON, Brownian
from ratesxva.models.funding_spread import FundingModel
from ratesxva.models.hull_white import HullWhite, loading, unit_variance
from ratesxva.models.mean_reversion import decay_integral

Rows = Callable[[Ints], Floats]  # days to an array of shape (days, paths)


class Remembered:
    """Keeps the rows of the last `most` days, or of all. Callers must not change what they are given."""

    def __init__(self, compute: Rows, most: int | None = None) -> None:
        self._compute, self._most = compute, most
        self._rows: OrderedDict[int, Floats] = OrderedDict()
        self._whole: dict[bytes, Floats] = {}

    def __call__(self, days: Ints) -> Floats:
        if (whole := self._whole.get(days.tobytes())) is not None:
            return whole
        wanted = days.tolist()
        missing = [day for day in dict.fromkeys(wanted) if day not in self._rows]
        if missing:
            fresh = self._compute(np.array(missing))
            self._rows.update(zip(missing, fresh, strict=True))
        rows = fresh if missing == wanted else np.stack([self._rows[day] for day in wanted])
        if self._most is None and missing == wanted:
            self._whole[days.tobytes()] = rows
        while self._most is not None and len(self._rows) > self._most:
            self._rows.popitem(last=False)
        return rows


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
        self.state: Rows = Remembered(self.state_in) if keep else self.state_in
        self.deflator: Rows = Remembered(self._deflator) if keep else self._deflator
        self.spread_move: Rows = Remembered(self._spread_move) if keep else self._spread_move

    def state_in(self, days: Ints, dtype: Any = np.float64) -> Objects:
        rows = self.driver(days, dtype)
        rows += self._state_drift[days, None].astype(dtype)
        return rows

    def log_account(self, days: Ints) -> Floats:
        rows = self.driver(days)
        rows *= self.loading[days, None]
        rows -= self.loaded_driver(days)
        rows += self._account_drift[days, None]
        return rows

    def _deflator(self, days: Ints) -> Floats:
        """The discount factor along each path, over today's."""
        rows = self.log_account(days)
        return np.exp(np.negative(rows, out=rows), out=rows)

    def _spread_move(self, days: Ints) -> Floats:
        """The funding spread less today's forward spread: its mean given the path of rates, to first order in its
        vol."""
        rows = self.brownian.decayed(days, self.funding.mean_reversion)
        rows += (self.spread_fit(days) @ self.model.volatility)[:, None]
        rows *= self.funding.covariance
        return rows

    def spread_fit(self, days: Ints) -> Floats:
        """The covariance term of the spread's drift for a unit of each vol, shape (days, pieces)."""
        age = np.maximum(days[:, None] - self.model.starts, 0) / DAYS_PER_YEAR
        since = decay_integral(self.model.mean_reversion, age) * decay_integral(self.funding.mean_reversion, age)
        return -np.diff(since, axis=1, append=0)
