"""The reverse of the paths: derivatives by bonds on them, carried back to the model's loadings.

A block's loadings reach the state in two ways: through its shocks, and through the covariance that they add. What is
left falls on the state at the block's start, and passes to the block before (docs/model.md, "The adjoint").
"""

from collections.abc import Sequence

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects, Singles, runs
from ratesxva.simulation.model.dynamics import INTEGRAL
from ratesxva.simulation.values.shared_rows import SharedRows


class ModelAdjoint:
    """Gathers the derivatives of `size` results, which run along the first axis of each `by_` array.

    Blocks are closed going back in time. Work on the paths is in single precision, which is far finer than their noise.
    """

    def __init__(self, shared: SharedRows, size: int, *, has_drift: bool) -> None:
        self._shared, self._dynamics, self._has_drift = shared, shared.paths.dynamics, has_drift
        self.by_mean_state: dict[int, Floats] = {}  # by day, with `has_drift`
        self._by_loading = np.zeros((size, *self._dynamics.model.loadings.shape))
        # By block, on its start:
        self._by_opening_state: dict[int, Singles] = {}
        self._by_opening_covariance: dict[int, Floats] = {}

    @property
    def by_loading(self) -> Floats:
        return self._by_loading.reshape(len(self._by_loading), -1)

    def add_bonds(
        self, days: Ints, by_row: Floats, bonds: Sequence[Floats], loadings: Floats, amounts: Floats, by_amount: Floats
    ) -> None:
        """Each row is worth `amounts[row] @ bonds[row]` on its day, and those bonds have `loadings[row]`."""
        by_state = -(amounts[:, :, None] * loadings).mT
        slopes = np.empty((len(days), self._dynamics.size, by_row.shape[2]), dtype=np.float32)
        for row, held in enumerate(bonds):
            slopes[row] = np.dot(by_state[row], held)
        self._add_means(days, by_row, slopes)
        by_covariance = (by_amount[:, :, None] * by_state / 2) @ loadings
        for number, own in runs(self._shared.numbers(days)):
            self._add_states(number, days[own], by_row[:, own].astype(np.float32), slopes[own])
            self._add_covariances(number, days[own], by_covariance[:, own])

    def add_state(self, day: int, by_row: Floats, slopes: Floats) -> None:
        """For one row whose `slopes` by the state on that day have shape (rows of the state, paths)."""
        days = np.array([day])
        self._add_means(days, by_row[:, None], slopes[None])
        self._add_states(
            int(self._shared.numbers(days)[0]),
            days,
            by_row[:, None].astype(np.float32),
            slopes[None].astype(np.float32),
        )

    def add_spread_moves(self, days: Ints, by_mean_move: Floats) -> None:
        """The spread's own shocks have no loading to move, but its drift is a covariance with the rates."""
        by_covariance = np.multiply.outer(by_mean_move, self._dynamics.spread_drift_terms)
        for number, own in runs(self._shared.numbers(days)):
            self._add_covariances(number, days[own], by_covariance[:, own])

    def close(self, number: int) -> None:
        """Takes over what fell on the start of the next block. Call it while this one is loaded."""
        stop = self._shared.edges[[number + 1]]
        if (by_state := self._by_opening_state.pop(number + 1, None)) is not None:
            rows = self._dynamics.size
            slopes = np.broadcast_to(np.eye(rows, dtype=np.float32)[:, :, None], (rows, rows, by_state.shape[2]))
            self._add_states(number, np.repeat(stop, rows), by_state, slopes)
        if (by_covariance := self._by_opening_covariance.pop(number + 1, None)) is not None:
            self._add_covariances(number, stop, by_covariance[:, None])

    def _add_means(self, days: Ints, by_row: Floats, slopes: Objects) -> None:
        for place, day in enumerate(days.tolist() if self._has_drift else []):
            self.by_mean_state[day] = self.by_mean_state.get(day, 0) + by_row[:, place] @ slopes[place].T

    def _add_states(self, number: int, days: Ints, by_row: Singles, slopes: Singles) -> None:
        """`slopes` are the rows' derivatives by the state, shape (days, rows of the state, paths)."""
        start, factors, size = self._shared.edges[number], self._dynamics.model.factors, len(by_row)
        responses = self._shared.unit_responses(number, days)
        rows_by_loading = responses[:, :, 0] * slopes[:, None, :factors]
        rows_by_loading += responses[:, :, 1] * slopes[:, INTEGRAL, None, None]
        by_loading = by_row.transpose(1, 0, 2) @ rows_by_loading.reshape(len(days), factors**2, -1).mT
        piece = self._dynamics.model.piece(start)
        self._by_loading[:, piece] += by_loading.sum(axis=0).reshape(size, factors, factors).mT
        if number:
            opening_slopes = self._dynamics.transport(days - start).mT.astype(np.float32) @ slopes
            by_opening = np.einsum("rdp,dsp->rsp", by_row, opening_slopes)
            self._by_opening_state[number] = self._by_opening_state.get(number, 0) + by_opening

    def _add_covariances(self, number: int, days: Ints, by_covariance: Floats) -> None:
        dynamics, start = self._dynamics, self._shared.edges[number]
        piece, ages = dynamics.model.piece(start), days - start
        by_shock_covariance = np.tensordot(by_covariance, self._shared.unit_covariances[ages], axes=3)
        by_loading = (by_shock_covariance + by_shock_covariance.mT) @ dynamics.loadings[piece]
        self._by_loading[:, piece] += by_loading[:, : dynamics.model.factors]
        if number:
            transport = dynamics.transport(ages)
            by_opening = (transport.mT @ by_covariance @ transport).sum(axis=1)
            self._by_opening_covariance[number] = self._by_opening_covariance.get(number, 0) + by_opening
