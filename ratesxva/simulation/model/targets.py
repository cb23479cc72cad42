"""What a currency's model is fitted to: its at-the-money swaptions, and the correlations of its swap rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR, MAX_YEARS
from ratesxva.conventions.indices import Index
from ratesxva.errors import InputError, listed, require
from ratesxva.market.correlations import Correlation, assumed_correlations
from ratesxva.market.market import Market
from ratesxva.market.vols import OptionKind, VolModel, VolSurface, weighted_sum
from ratesxva.simulation.model.outliers import Neighbours
from ratesxva.simulation.model.swaptions import Swaptions

# Where no quote is near one of these points, the surface's own reading there is a weak target. So a thin matrix gives
# the vols that the strips use, and not whatever the fit happens to extrapolate.
_FILLER_EXPIRIES, _FILLER_TENORS = np.array([0.25, 1, 2, 5, 10, 20, 30]), np.array([0.5, 1, 2, 5, 10, 20, 30])
_FILLER_WEIGHT, _NEAR = 0.2, np.log(1.3)


@dataclass(frozen=True)
class Targets:
    """`swaptions` holds those quoted, then the fillers, then the swaps of `correlations`, starting today."""

    index: Index
    surface: VolSurface
    node: Ints  # of `surface`, for each quoted swaption
    neighbours: Neighbours
    filler_nodes: Ints  # the quoted swaptions that each filler is read from, shape (4, fillers)
    filler_shares: Floats
    swaptions: Swaptions
    correlations: Sequence[Correlation]
    correlated_swaps: Ints  # places in `swaptions`, shape (2, correlations)

    @property
    def quoted(self) -> slice:
        return slice(len(self.node))

    @property
    def options(self) -> slice:
        return slice(len(self.node) + self.filler_nodes.shape[1])

    def normal_vols(self, move: float = 0.0) -> Floats:
        """Of the quoted swaptions, after adding `move` to each vol as it is quoted."""
        forward, years = self.swaptions.forward[self.quoted], self.swaptions.expiry[self.quoted] / DAYS_PER_YEAR
        vols = weighted_sum(self.surface.at_the_money(self.node, forward), self.surface.vol) + move
        return self.surface.as_normal(vols, [(self.node, np.ones(len(self.node)))], forward, years)

    def vols_and_weights(self, quoted_vols: Floats) -> tuple[Floats, Floats]:
        """Of all the options. A filler is trusted as far as the worst quote that it is read from."""
        trust = self.neighbours.trust(quoted_vols)
        filler_vols = (quoted_vols[self.filler_nodes] * self.filler_shares).sum(axis=0)
        filler_trust = np.where(self.filler_shares > 0, trust[self.filler_nodes], 1).min(axis=0)
        return np.append(quoted_vols, filler_vols), np.append(trust, _FILLER_WEIGHT * filler_trust)

    def labels(self, swaptions: Ints) -> list[str]:
        """`1Y×20Y`, as the file spells them."""
        quotes = self.surface.first_quote[self.node[swaptions]]
        return [f"{expiry}×{tenor}" for expiry, tenor, _ in self.surface.labels[quotes]]


def market_targets(market: Market, currency: str, notes: list[str]) -> Targets:
    index, surface = _fullest_surface(market, currency, notes)
    node = _priceable_nodes(market, index, surface, notes)
    quotes = surface.first_quote[node]
    columns = (column[quotes] for column in (surface.expiry, surface.tenor, surface.strike, surface.vol, surface.shift))
    matrix = VolSurface(surface.name, surface.model, *columns, surface.labels[quotes])  # type: ignore[call-arg]
    filler_expiry, filler_tenor = _filler_points(matrix)
    filler_nodes, filler_shares = map(np.array, zip(*matrix.nodes(filler_expiry, filler_tenor), strict=True))
    correlations = _curve_correlations(market, currency, notes)
    pairs = np.array([(each.factor.months, each.other.months) for each in correlations]).T
    months, place = np.unique(pairs, return_inverse=True)
    expiry = np.concatenate([matrix.expiry, filler_expiry, 0 * months])
    swaptions = _swaptions(market, index, expiry, np.concatenate([matrix.tenor, filler_tenor, months / 12]))
    neighbours, correlated = (
        Neighbours.of(matrix.expiry, matrix.tenor),
        place.reshape(2, -1) + len(expiry) - len(months),
    )
    return Targets(index, surface, node, neighbours, filler_nodes, filler_shares, swaptions, correlations, correlated)


def _fullest_surface(market: Market, currency: str, notes: list[str]) -> tuple[Index, VolSurface]:
    """The currency's largest swaption matrix, and the index whose swaps it is taken to be on."""
    surfaces = {
        name: surface
        for (name, kind), surface in sorted(market.vols.items())
        if kind is OptionKind.SWAPTION and market.indices[name].currency == currency
    }
    require(surfaces, f"vols.csv has no swaption vols for any {currency} index.")
    name = max(surfaces, key=lambda name: (len(surfaces[name].first_quote), market.indices[name].tenor.months == 6))
    if others := [other for other in surfaces if not np.array_equal(surfaces[other].vol, surfaces[name].vol)]:
        notes.append(f"The {currency} model is fitted to the swaptions of {name}, and not those of {listed(others)}.")
    index = market.indices[name] if name in market.curves else market.discount_curve(currency).index
    notes += [f"There is no {name} curve, so its swaption vols are taken for {index.name}."] * (index.name != name)
    return index, surfaces[name]


def _priceable_nodes(market: Market, index: Index, surface: VolSurface, notes: list[str]) -> Ints:
    expiry, tenor = surface.expiry[surface.first_quote], surface.tenor[surface.first_quote]
    node = np.flatnonzero((expiry > 0) & (expiry + tenor <= MAX_YEARS))
    require(len(node), f"none of the {surface.name} expires after today and ends within {MAX_YEARS} years.")
    if surface.model is not VolModel.NORMAL:
        forward = _swaptions(market, index, expiry[node], tenor[node]).forward
        is_positive = forward + surface.shift[surface.first_quote[node]] > 0
        if not is_positive.any():
            raise InputError(surface.complaint(forward[0], f"in {expiry[node[0]]:.2f} years"))
        node = node[is_positive]
    if left_out := len(expiry) - len(node):
        notes.append(
            f"{left_out} of the {surface.name} are left out of the fit: they end beyond {MAX_YEARS} years, or a "
            "lognormal vol has a forward that is not above zero."
        )
    return node


def _filler_points(matrix: VolSurface) -> tuple[Floats, Floats]:
    expiry, tenor = (axis.ravel() for axis in np.meshgrid(_FILLER_EXPIRIES, _FILLER_TENORS))
    distance = np.maximum(
        np.abs(np.log(expiry[:, None] / matrix.expiry)), np.abs(np.log(tenor[:, None] / matrix.tenor))
    )
    is_gap = distance.min(axis=1) > _NEAR
    return expiry[is_gap], tenor[is_gap]


def _curve_correlations(market: Market, currency: str, notes: list[str]) -> list[Correlation]:
    given = [each for each in market.correlations if each.is_within_a_curve and each.factor.currency == currency]
    if given:
        return given
    assumed = assumed_correlations(currency)
    pairs = listed(f"{each.value:g} for {each.factor.name} with {each.other.name}" for each in assumed)
    notes.append(f"Assumed correlations, since correlations.csv gives none for {currency} rates: {pairs}.")
    return assumed


def _swaptions(market: Market, index: Index, expiry_years: Floats, tenor_years: Floats) -> Swaptions:
    days, months = np.round(expiry_years * DAYS_PER_YEAR), np.maximum(np.round(tenor_years * 12), 1)
    return Swaptions.of(market, index, days.astype(np.int64), months.astype(np.int64))
