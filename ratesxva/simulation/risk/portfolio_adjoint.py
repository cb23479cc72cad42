"""The reverse of a portfolio's valuation: derivatives by its values on the paths, back to its claims and the model."""

import numpy as np

from ratesxva.arrays import Floats, Ints, runs, sum_by
from ratesxva.simulation.risk.model_adjoint import ModelAdjoint
from ratesxva.simulation.values import basis
from ratesxva.simulation.values.contingent import ContingentClaims
from ratesxva.simulation.values.ladder import Portfolio
from ratesxva.simulation.values.shared_rows import SharedRows, chunks
from ratesxva.simulation.values.valuation import used_columns, waiting_proceeds, weights_in


class PortfolioAdjoint:
    """Takes days going back in time. The first axis of each `by_` array runs over `size` results."""

    def __init__(
        self, portfolio: Portfolio, claims: int, shared: SharedRows, model: ModelAdjoint | None, size: int
    ) -> None:
        self._portfolio, self._shared, self._model = portfolio, shared, model
        self._by_proceeds: dict[int, Floats] = {}  # by place in the portfolio's, until the sweep reaches the sale
        self.by_claim = np.zeros((size, claims))

    def add(self, days: Ints, by_value: Floats) -> None:
        self._through_basis_bonds(days, by_value)
        self._gather_by_proceeds(days, by_value)

    def add_contingent(
        self,
        claims: ContingentClaims,
        day: int,
        row_of_class: Ints,
        amounts: Floats,
        by_value: Floats,
        by_amount: Floats,
    ) -> None:
        """The reverse of `ContingentClaims.add_value`. It adds to `by_amount`, shape (results, rows, paths)."""
        (block, place), holdings, proceeds = (
            self._shared.place_of(day),
            self._portfolio.holdings,
            self._portfolio.proceeds,
        )
        if held := claims.held_bonds(block, day, row_of_class):
            count, scales = held.weights.shape[1], amounts[held.rows]
            bonds, loadings = block.bonds(place)[:count], block.loadings[[place], :count]
            self.by_amount(
                np.array([day]), by_value[:, None], [held.weights.T @ scales * bonds], loadings, np.ones((1, count))
            )
            worth = held.weights @ bonds
            for row, own in enumerate(by_value):
                by_holding = (
                    np.vecdot((scales @ (bonds * own).T)[held.group], held.shares) * holdings.sign[held.holdings]
                )
                self.by_claim[row] += sum_by(holdings.claim[held.holdings], by_holding, self.by_claim.shape[1])
                by_amount[row, held.rows] += own * worth
        waiting, rows = claims.waiting(day, row_of_class)
        if len(waiting):
            worth, order = (
                proceeds.value[waiting, None] * self._shared.proceeds(proceeds.sale[waiting]),
                np.argsort(rows),
            )
            for row, own in runs(rows[order]):
                by_amount[:, row] += by_value * worth[order[own]].sum(axis=0)
                for sale in waiting[order[own]].tolist():
                    self._add_proceeds(sale, by_value * amounts[row])

    def close(self, start: int) -> None:
        """Takes the sales of the block that starts on that day."""
        proceeds = self._portfolio.proceeds
        sold = np.array(sorted(place for place in self._by_proceeds if proceeds.day[place] >= start), dtype=np.int64)
        for block, _ in self._shared.blocks(proceeds.day[sold]):
            for rows in chunks(len(sold), 4 * self._shared.paths.count):
                own = sold[rows]
                by_proceeds = np.stack([self._by_proceeds.pop(place) for place in own.tolist()], axis=1)
                bonds, loadings, amounts = block.sold_bonds(proceeds.sale[own])
                held = amounts * proceeds.value[own, None]
                by_amount = self.by_amount(proceeds.day[own], by_proceeds, list(bonds), loadings, held)
                by_claim = np.vecdot(by_amount, amounts) * proceeds.sign[own]
                np.add.at(self.by_claim.T, proceeds.claim[own], by_claim.T)

    def by_amount(self, days: Ints, by_row: Floats, bonds: list[Floats], loadings: Floats, amounts: Floats) -> Floats:
        """For rows worth `amounts[row] @ bonds[row]`. It passes the derivatives by the bonds on to the model."""
        by_amount = np.stack([by_row[:, row] @ own.T for row, own in enumerate(bonds)], axis=1)
        if self._model:
            self._model.add_bonds(days, by_row, bonds, loadings, amounts, by_amount)
        return by_amount

    def _add_proceeds(self, place: int, derivatives: Floats) -> None:
        if place in self._by_proceeds:
            self._by_proceeds[place] += derivatives
        else:
            self._by_proceeds[place] = derivatives

    def _through_basis_bonds(self, days: Ints, by_value: Floats) -> None:
        for block, own in self._shared.blocks(days):
            weights, places = weights_in(block, self._portfolio, days[own]), block.days.searchsorted(days[own])
            count = weights.shape[1]
            by_weight = np.empty((len(by_value), *weights.shape))
            for rows in chunks(len(places), 4 * by_value.shape[2]):
                bonds = [block.bonds(place)[:count] for place in places[rows].tolist()]
                by_weight[:, rows] = self.by_amount(
                    days[own][rows],
                    by_value[:, own][:, rows],
                    bonds,
                    block.loadings[places[rows], :count],
                    weights[rows],
                )
            basis.add_by_claim(self._portfolio.holdings, block.start, days[own], by_weight, self.by_claim)

    def _gather_by_proceeds(self, days: Ints, by_value: Floats) -> None:
        proceeds = self._portfolio.proceeds
        chosen, is_waiting = waiting_proceeds(proceeds, days)
        for rows in chunks(len(chosen), by_value.shape[2]):
            band = used_columns(is_waiting[:, rows].T)
            by_proceeds = (1.0 * is_waiting[band, rows].T) @ by_value[:, band]
            for place, derivatives in zip(chosen[rows].tolist(), by_proceeds.transpose(1, 0, 2), strict=True):
                self._add_proceeds(place, derivatives)
