"""The reverse of `Paths`: derivatives by what it gave, carried back to each piece of the vol."""

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects, runs
from ratesxva.simulation.model.paths import Paths, VolIntegral


class VolRisk:
    """Each `add` takes the derivatives of `size` results, of shape (size, days, paths) or (size, days)."""

    def __init__(self, paths: Paths, size: int) -> None:
        self._paths, pieces = paths, len(paths.model.starts)
        self._by_vol = np.zeros((size, pieces))
        self._by_offset = {
            driver: np.zeros((pieces, size, paths.count)) for driver in (paths.driver, paths.loaded_driver)
        }
        self._by_moment = np.zeros((3, len(paths.loading), size))  # by ∫ dζ, ∫ H dζ and ∫ H² dζ up to each day

    def add_variance(self, days: Ints, by_variance: Floats) -> None:
        self._add_moments(days, by_variance)

    def add_state(self, days: Ints, by_state: Objects) -> Floats:
        """Returns the sum of `by_state` over paths."""
        total = self._add_integral(self._paths.driver, days, by_state, np.ones(len(days)))
        self._add_moments(days, total * self._paths.loading[days], -total)
        return total

    def add_log_account(self, days: Ints, by_account: Objects) -> None:
        loading = self._paths.loading[days]
        total = self._add_integral(self._paths.driver, days, by_account, loading)
        self._add_integral(self._paths.loaded_driver, days, by_account, -np.ones(len(days)))
        self._add_moments(days, total * loading**2 / 2, -total * loading, total / 2)

    def _add_moments(self, days: Ints, *by_moments: Floats) -> None:
        for gathered, by_moment in zip(self._by_moment, by_moments, strict=False):
            np.add.at(gathered, days, by_moment.T)

    def add_spread_move(self, days: Ints, by_mean_move: Floats) -> None:
        self._by_vol += self._paths.funding.covariance * by_mean_move @ self._paths.spread_fit(days)

    def _add_integral(self, driver: VolIntegral, days: Ints, by_row: Objects, scale: Floats) -> Floats:
        """Returns the sum of `by_row` over paths."""
        rows = driver.process(days).astype(by_row.dtype, copy=False)
        by_vol = np.vecdot(by_row, rows)
        for piece, own in runs(driver.model.piece(days)):
            self._by_vol[:, piece] += by_vol[:, own] @ scale[own]
            if piece:
                self._by_offset[driver][piece] += scale[own].astype(by_row.dtype) @ by_row[:, own]
        return np.vecdot(by_row, np.ones_like(rows[0])).astype(np.float64)

    def by_volatility(self) -> Floats:
        """Shape (size, pieces)."""
        paths, model, result = self._paths, self._paths.model, self._by_vol.copy()
        for driver, by_offset in self._by_offset.items():
            later = np.cumsum(by_offset[::-1], axis=0)[::-1]
            for piece in range(1, len(model.starts)):
                moved = later[piece] @ driver.process(model.starts[[piece]])[0]
                result[:, piece - 1] += moved
                result[:, piece] -= moved
        later = np.cumsum(self._by_moment[:, ::-1], axis=1)[:, ::-1]
        by_step = sum(later[power] * (paths.unit_steps * paths.loading**power)[:, None] for power in range(3))
        return result + 2 * model.volatility * np.add.reduceat(by_step, model.starts + 1, axis=0).T
