"""Caplet vols stripped from flat cap vols, and their risk (docs/rate-options.md, "Vols").

Each cap gives one caplet vol, at its strike and its last caplet's expiry. A cap reads only its own vol and those of
shorter caps, so they are solved for one length at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints, is_first, is_last, runs, sum_by
from ratesxva.curves.curve import Curve
from ratesxva.curves.interpolation import TermStructure
from ratesxva.errors import InputError, raise_any
from ratesxva.market.quoted_caps import CapletValues, QuotedCaps
from ratesxva.market.vols import QuoteRisk, Stencil, VolModel, VolSurface, checked_vols, quote_labels, weighted_sum

_HIGHEST_NORMAL, _HIGHEST_LOGNORMAL, _BISECTIONS = 0.2, 10.0, 60
_NO_VALUE = 1e-14  # of a unit notional
_HALF_GAP = 1e-10  # in strike: see `_Grid`
_RELATIVE_VOL_STEP, _NODE_STEP = 1e-5, 1e-7
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class _Grid:
    """Where the caps' vols stand on given curves, and how their caplets read them.

    An at-the-money cap's vol stands twice, a hair either side of its strike. That strike moves with the curves, which
    changes the vols below it and above it by different slopes, and so a derivative by the vols must tell them apart.
    """

    caps: QuotedCaps
    caplets: CapletValues
    surface: VolSurface  # with the flat vols
    cap: Ints  # of each entry of the surface
    side: Ints  # of each entry: -1 or 1 for the two of an at-the-money cap, and otherwise 0

    @classmethod
    def on(cls, caps: QuotedCaps, discounting: TermStructure, projection: TermStructure) -> "_Grid":
        caplets = caps.on(discounting, projection)
        is_marked = np.isnan(caps.strike)
        cap = np.append(np.arange(len(is_marked)), np.flatnonzero(is_marked))
        side = np.append(-is_marked.astype(np.int64), np.ones(is_marked.sum(), dtype=np.int64))
        last = is_last(caplets.cap)
        expiry, strike = caps.caplets.expiry[last][cap], caplets.strike[last][cap] + side * _HALF_GAP
        order = np.lexsort((strike, expiry))
        cap, ones = cap[order], np.ones(len(cap))
        axes = expiry[order], caps.period.years * ones, strike[order]
        name = f"{caps.index.name} caps"
        surface = VolSurface(name, caps.model, *axes, caps.flat_vol[cap], caps.shift * ones, caps.labels[cap])
        return cls(caps, caplets, surface, cap, side[order])

    @cached_property
    def stencil(self) -> Stencil:
        """The caps whose vols each caplet reads."""
        expiry = self.caps.caplets.expiry
        nodes = self.surface.nodes(expiry, np.full(len(expiry), self.caps.period.years))
        return [(self.cap[entry], weight) for entry, weight in self.surface.quotes(nodes, self.caplets.strike)]

    def misses(self, vols: Floats) -> Floats:
        """Each cap's value on caplet vols, one for each cap, less that at its flat vol."""
        caps, caplets = self.caps, self.caplets
        stripped = caps.time_values(caplets, weighted_sum(self.stencil, vols))
        return sum_by(caplets.cap, stripped - caps.time_values(caplets, caps.flat_vol[caplets.cap]), len(vols))

    def vegas(self, caplet_vols: Floats) -> Floats:
        step = _RELATIVE_VOL_STEP * caplet_vols + 1e-12
        up, down = (self.caps.time_values(self.caplets, caplet_vols + move) for move in (step, -step))
        return (up - down) / (2 * step)

    def vols_by_strike(self, vols: Floats) -> Floats:
        """By entry: the change of vol that is the same as moving its at-the-money strike up by 1."""
        entry = np.flatnonzero(self.side)
        expiry, strike = self.surface.expiry, self.surface.strike
        has_neighbour = ~np.where(self.side < 0, is_first(expiry), is_last(expiry))[entry]  # type: ignore[arg-type]
        entry = entry[has_neighbour]
        neighbour, by_strike = entry + self.side[entry], np.zeros(len(self.cap))
        by_strike[entry] = -(vols[self.cap[neighbour]] - vols[self.cap[entry]]) / (strike[neighbour] - strike[entry])
        return by_strike


@dataclass(frozen=True, eq=False)
class CapSurface(VolSurface):
    """Caplet vols that reprice the quoted caps on these curves."""

    discounting: Curve
    projection: Curve
    grid: _Grid
    cap_vols: Floats  # the caplet vol that each cap gives
    is_idle: Bools  # by cap: it has no time value, so its flat vol stands as its caplet vol

    @classmethod
    def stripped(cls, caps: QuotedCaps, discounting: Curve, projection: Curve) -> "CapSurface":
        grid = _Grid.on(caps, discounting.structure, projection.structure)
        _check(grid)
        vols, is_idle = _bootstrap(grid)
        flat = grid.surface
        columns = flat.expiry, flat.tenor, flat.strike, vols[grid.cap], flat.shift, flat.labels
        return cls(flat.name, flat.model, *columns, discounting, projection, grid, vols, is_idle)

    @property
    def caps(self) -> QuotedCaps:
        return self.grid.caps

    def with_quotes_moved(self, move: Callable[[Floats], Floats]) -> "CapSurface":
        flat_vol = checked_vols(self.caps.flat_vol + move(self.caps.length))
        return self.stripped(replace(self.caps, flat_vol=flat_vol), self.discounting, self.projection)

    def quote_risk(self, by_vol: Floats) -> QuoteRisk:
        labels = quote_labels(self.caps.index.name, "cap", self.caps.labels)
        by_node = {name: by_vol @ vols for name, vols in self._vols_by_node.items()}
        return QuoteRisk(labels, by_vol @ self._vols_by_quote, by_node)

    @cached_property
    def _flat_vegas(self) -> Floats:
        cap = self.grid.caplets.cap
        return sum_by(cap, self.grid.vegas(self.caps.flat_vol[cap]), len(self.cap_vols))

    @cached_property
    def _jacobian(self) -> Floats:
        """Of the flat vols by the caplet vols. It is lower triangular."""
        grid, size = self.grid, len(self.cap_vols)
        vegas = grid.vegas(weighted_sum(grid.stencil, self.cap_vols))
        by_vol = np.zeros((size, size))
        for read, weight in grid.stencil:
            np.add.at(by_vol, (grid.caplets.cap, read), vegas * weight)
        return np.where(self.is_idle[:, None], np.eye(size), self._in_flat_vols(by_vol))

    def _in_flat_vols(self, values: Floats) -> Floats:
        """Changes of the caps' values, a row for each, as changes of their flat vols."""
        return values / np.where(self.is_idle, np.inf, self._flat_vegas)[:, None]

    def _solved(self, flat_vol_moves: Floats) -> Floats:
        """The moves of the surface's entries, a column for each column of moves."""
        from scipy.linalg import solve_triangular

        moves: Floats = solve_triangular(self._jacobian, flat_vol_moves, lower=True)
        return moves[self.grid.cap]

    @cached_property
    def _vols_by_quote(self) -> Floats:
        return self._solved(np.eye(len(self.cap_vols)))

    @cached_property
    def _vols_by_node(self) -> dict[str, Floats]:
        """The caplet vols move so as to undo the caps' misses, and the at-the-money ones move along the strikes."""
        curves, by_node = (self.discounting, self.projection), {}

        def misses_and_strikes(name: str, move: Floats) -> Floats:
            structures = (each.structure.moved(move) if each.index.name == name else each.structure for each in curves)
            grid = _Grid.on(self.caps, *structures)
            return np.array([grid.misses(self.cap_vols), grid.caplets.strike[is_last(grid.caplets.cap)]])

        by_strike = self.grid.vols_by_strike(self.cap_vols)
        for name, size in {curve.index.name: curve.structure.size for curve in curves}.items():
            moves = _NODE_STEP * np.eye(size)
            changes = [misses_and_strikes(name, move) - misses_and_strikes(name, -move) for move in moves]
            misses, strikes = np.stack(changes, axis=-1) / (2 * _NODE_STEP)
            by_node[name] = self._solved(-self._in_flat_vols(misses)) + by_strike[:, None] * strikes[self.grid.cap]
        return by_node


def _check(grid: _Grid) -> None:
    caps, caplets, surface = grid.caps, grid.caplets, grid.surface
    if caps.model is not VolModel.NORMAL and (impossible := caplets.forward + caps.shift <= 0).any():
        first = impossible.argmax()
        complaint = surface.complaint(caplets.forward[first], f"in {caps.caplets.expiry[first]:.2f} years")
        raise InputError(f"{caps.source[caplets.cap[first]]}: {complaint}")
    is_tied = (np.diff(surface.expiry) == 0) & (np.diff(grid.cap) != 0) & (np.diff(surface.strike) < _HALF_GAP)
    raise_any(
        f"{caps.source[grid.cap[entry]]} and {caps.source[grid.cap[entry + 1]]}: these caps have the same length, and "
        f"the same strike of {surface.strike[entry]:.4%}. Keep one."
        for entry in np.flatnonzero(is_tied)[:1]
    )


def _bootstrap(grid: _Grid) -> tuple[Floats, Bools]:
    """Each cap's caplet vol, and whether the cap is idle."""
    caps, size = grid.caps, len(grid.caps.strike)
    vols, is_idle = np.zeros(size), np.zeros(size, dtype=bool)
    for place, (_, same_length) in enumerate(runs(np.unique(caps.length, return_inverse=True)[1])):
        vols[same_length], is_idle[same_length] = _next_length(grid, same_length, vols, is_shortest=place == 0)
    return vols, is_idle


def _next_length(grid: _Grid, same_length: slice, known: Floats, *, is_shortest: bool) -> tuple[Floats, Bools]:
    """`known` has the vols of the shorter caps, and 0 for the rest."""
    caps, flat_vol = grid.caps, grid.caps.flat_vol[same_length]
    rows = slice(*np.searchsorted(grid.caplets.cap, [same_length.start, same_length.stop]))
    caplets, stencil = grid.caplets.take(rows), [(read[rows], weight[rows]) for read, weight in grid.stencil]
    cap = caplets.cap - same_length.start
    from_shorter = weighted_sum(stencil, known)
    own_weight = np.sum([weight * (read == caplets.cap) for read, weight in stencil], axis=0)

    def value(vol: Floats) -> Floats:
        return sum_by(cap, caps.time_values(caplets, from_shorter + own_weight * vol[cap]), len(vol))

    target = sum_by(cap, caps.time_values(caplets, flat_vol[cap]), len(flat_vol))
    is_idle = np.maximum(target, value(flat_vol)) < _NO_VALUE
    if is_shortest:
        return flat_vol, is_idle
    low = np.zeros_like(flat_vol)
    high = low + (_HIGHEST_NORMAL if caps.model is VolModel.NORMAL else _HIGHEST_LOGNORMAL)
    _check_reach(
        caps, same_length, too_low=~is_idle & (value(low) >= target), too_high=~is_idle & (value(high) < target)
    )
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = value(middle) < target
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(is_idle, flat_vol, high), is_idle


def _check_reach(caps: QuotedCaps, same_length: slice, *, too_low: Bools, too_high: Bools) -> None:
    sources, labels = caps.source[same_length], caps.labels[same_length]
    raise_any(
        f"{sources[cap]}: no caplet vol matches the {labels[cap, 0]} {caps.index.name} cap "
        f"{'at the money' if np.isnan(labels[cap, 2]) else f'struck at {labels[cap, 2]:.3%}'}. Its flat vol is too "
        f"{'low' if too_low[cap] else 'high'} beside those of the shorter caps. Check it and them."
        for cap in np.flatnonzero(too_low | too_high)[:_MOST_NAMED]
    )
