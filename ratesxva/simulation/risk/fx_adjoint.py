"""The reverse of a foreign currency's FX growth and drift: back to the vols of the prices in USD."""

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.simulation.fx.paths import JointPaths


class FxAdjoint:
    """The first axis of each `by_` array runs over `size` results."""

    def __init__(self, paths: JointPaths, currency: str, size: int, last_day: int) -> None:
        self._foreign, self._legs = paths.foreign[currency], paths.legs[currency]
        self._by_vol = [np.zeros((size, len(each.leg.model.vols))) for each in self._legs]
        self._by_variance = np.zeros((size, last_day + 1))

    def add(self, days: Ints, by_log_growth: Floats) -> None:
        """Shape (results, days, paths)."""
        self._by_variance[:, days] -= by_log_growth.sum(axis=2) / 2
        for each, by_vol in zip(self._legs, self._by_vol, strict=True):
            for place, day in enumerate(days.tolist()):
                piece, by_noise = each.leg.piece(day), each.leg.sign * by_log_growth[:, place]
                by_vol[:, :piece] += by_noise @ each.piece_moves[:piece].T
                by_vol[:, piece] += by_noise @ each.move_in_piece(day)

    def by_vols(self, by_mean_state: dict[int, Floats]) -> dict[str, Floats]:
        """By the currency of each price. `by_mean_state` has the derivatives by the foreign rates' mean, by day."""
        dynamics, (size, days) = self._foreign.dynamics, self._by_variance.shape
        carried, by_next_state = dynamics.transport(np.array(1)), np.zeros((days, size, dynamics.size))
        for day in range(days - 2, -1, -1):
            by_next_state[day] = by_next_state[day + 1] @ carried + by_mean_state.get(day + 1, 0)
        struck = dynamics.steps[dynamics.model.piece(np.arange(days)), :, dynamics.size]
        indirect = self._foreign.by_vols(self._by_variance, np.einsum("drs,ds->rd", by_next_state, struck))
        return {
            each.leg.currency: direct + rest
            for each, direct, rest in zip(self._legs, self._by_vol, indirect, strict=True)
        }
