"""Smiles that move with the rates: an at-the-money matrix, plus spreads by the strike's offset from the forward."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints
from ratesxva.market.vols import QuoteRisk, Stencil, VolSurface, checked_vols, quote_labels, weighted_sum

_CORNERS = 4  # the nodes around a point, on one grid


@dataclass(frozen=True, eq=False)
class OffsetSurface(VolSurface):
    """The entries are the matrix's vols and then the spreads, and each part is interpolated on its own grid.

    A spread's `strike` is its offset. Each of their nodes has a spread of 0 at an offset of 0, which is not a quote.
    """

    matrix_size: int
    # By entry: for a spread that was quoted as a full vol, the matrix's entry that was taken from it. Otherwise -1.
    base: Ints

    @cached_property
    def _matrix(self) -> VolSurface:
        return self._part(slice(self.matrix_size))

    @cached_property
    def _spreads(self) -> VolSurface:
        return self._part(slice(self.matrix_size, None))

    def _part(self, entries: slice) -> VolSurface:
        columns = self.expiry, self.tenor, self.strike, self.vol, self.shift, self.labels
        return VolSurface(self.name, self.model, *(column[entries] for column in columns))

    @property
    def _is_spread(self) -> Bools:
        return np.arange(len(self.vol)) >= self.matrix_size

    @cached_property
    def first_quote(self) -> Ints:
        """Of each node of the matrix."""
        return np.arange(self.matrix_size)

    def nodes(self, expiry: Floats, tenor: Floats) -> Stencil:
        """The matrix's nodes around each point, and then the spreads'."""
        return self._matrix.nodes(expiry, tenor) + self._spreads.nodes(expiry, tenor)

    def quotes(self, nodes: Stencil, strike: Floats, forward: Floats | None = None) -> Stencil:
        if forward is None:
            raise TypeError(f"the strikes of the {self.name} are offsets, so reading them needs the forward")
        spreads = self._spreads.quotes(nodes[_CORNERS:], strike - forward)
        return nodes[:_CORNERS] + [(entry + self.matrix_size, weight) for entry, weight in spreads]

    def at_the_money(self, node: Ints, forward: Floats) -> Stencil:
        return [(node, np.ones(len(node)))]

    def shift_at(self, nodes: Stencil) -> Floats:
        return self._matrix.shift_at(nodes[:_CORNERS])

    def quote_risk(self, by_vol: Floats) -> QuoteRisk:
        """An at-the-money vol carries its quoted spreads with it, and leaves its quoted full vols where they are."""
        is_full, by_quote = self.base >= 0, by_vol.copy()
        np.subtract.at(by_quote.T, self.base[is_full], by_vol.T[is_full])
        index, kind = self.name.removesuffix("s").split()
        instrument = np.select([is_full, self._is_spread], [f"{kind} offset", f"{kind} spread"], kind)
        is_quote = ~self._is_spread | (self.strike != 0)
        return QuoteRisk(quote_labels(index, instrument[is_quote], self.labels[is_quote]), by_quote[:, is_quote])

    def raised(self, step: float) -> Self:
        return replace(self, vol=self.vol + step * ~self._is_spread)

    def with_quotes_moved(self, move: Callable[[Floats], Floats]) -> "OffsetSurface":
        """The spreads stay, since a full vol moves by as much as the at-the-money vol of its expiry."""
        moved = replace(self, vol=self.vol + move(self.expiry) * ~self._is_spread)
        checked_vols(np.array(moved.lowest()[0]))
        return moved

    def lowest(self) -> tuple[float, int]:
        """The lowest vol that can be read, and the entry that lowers it most. It lies on the two grids' lines."""
        axes = np.unique(self.expiry), np.unique(self.tenor), np.unique(self._spreads.strike)
        expiry, tenor, offset = (axis.ravel() for axis in np.meshgrid(*axes))
        stencil = self.quotes(self.nodes(expiry, tenor), offset, np.zeros_like(offset))
        vols = weighted_sum(stencil, self.vol)
        point = vols.argmin()
        _, entry = min((self.vol[entry[point]] * weight[point], entry[point]) for entry, weight in stencil)
        return float(vols[point]), int(entry)
