"""Swaption and caplet vols on a grid that may be ragged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats, Ints, Objects, bracket, is_first, is_last
from ratesxva.errors import InputError, require
from ratesxva.models.vanilla import normal_from_black

Stencil = list[tuple[Ints, Floats]]  # a weighted sum of entries


class VolModel(StrEnum):
    NORMAL = "normal"
    LOGNORMAL = "lognormal"
    SHIFTED = "shifted"


class OptionKind(StrEnum):
    SWAPTION = "swaption"
    CAPLET = "caplet"


@dataclass(frozen=True)
class QuoteRisk:
    """Derivatives of some results by a surface's quotes, as the user gave them."""

    labels: pd.DataFrame  # each quote's index, instrument, expiry, tenor and strike
    by_quote: Floats  # shape (results, quotes)
    # What the curves do through the surface itself: by curve name, shape (results, nodes).
    by_node: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class VolSurface:
    """Quotes sorted by expiry, tenor and strike (in years, years and rate). Linear in each, and flat outside.

    An at-the-money quote stands at its own forward if its expiry and tenor have other strikes.
    """

    name: str
    model: VolModel
    expiry: Floats
    tenor: Floats
    strike: Floats
    vol: Floats
    shift: Floats
    labels: Objects  # each quote's expiry, tenor and strike as the user wrote them, shape (quotes, 3)

    @cached_property
    def _node_of_quote(self) -> Ints:
        return np.cumsum(is_first(self.expiry) | is_first(self.tenor)) - 1  # type: ignore[arg-type]

    @cached_property
    def first_quote(self) -> Ints:
        """Of each node, which is an expiry and a tenor."""
        return np.flatnonzero(is_first(self._node_of_quote))

    @property
    def has_smile(self) -> bool:
        return len(self.first_quote) < len(self.vol)

    def nodes(self, expiry: Floats, tenor: Floats) -> Stencil:
        """The four grid nodes around each point."""
        expiries, row = np.unique(self.expiry[self.first_quote], return_inverse=True)
        lower, upper, weight = bracket(expiries, expiry)
        return _refine([(lower, 1 - weight), (upper, weight)], row, self.tenor[self.first_quote], tenor)

    def quotes(self, nodes: Stencil, strike: Floats, forward: Floats | None = None) -> Stencil:
        """The entries of `vol` whose weighted sum is the vol at `strike`.

        `forward` is each option's own. A surface whose strikes are offsets from the money needs it.
        """
        return _refine(nodes, self._node_of_quote, self.strike, strike) if self.has_smile else nodes

    def at_the_money(self, node: Ints, forward: Floats) -> Stencil:
        """The quotes that give those nodes' vols at their forwards: a quote marked at the money, if there is one."""
        marked = np.flatnonzero(np.isnan(self.labels[:, 2].astype(float)))
        strike = np.full(len(self.first_quote), np.nan)
        strike[self._node_of_quote[marked]] = self.strike[marked]
        return self.quotes([(node, np.ones(len(node)))], np.where(np.isnan(strike[node]), forward, strike[node]))

    def vol_at(self, nodes: Stencil, strike: Floats, forward: Floats | None = None) -> Floats:
        return weighted_sum(self.quotes(nodes, strike, forward), self.vol)

    def quote_risk(self, by_vol: Floats) -> QuoteRisk:
        """From derivatives by `vol`, shape (results, len(vol))."""
        index, instrument = self.name.removesuffix("s").split()
        return QuoteRisk(quote_labels(index, instrument, self.labels), by_vol)

    def raised(self, step: float) -> Self:
        """With `step` added to every vol that is read from it."""
        return replace(self, vol=self.vol + step)

    def with_quotes_moved(self, move: Callable[[Floats], Floats]) -> "VolSurface":
        """`move` gives what is added to the quoted vols, by their expiries in years."""
        return replace(self, vol=checked_vols(self.vol + move(self.expiry)))

    def shift_at(self, nodes: Stencil) -> Floats:
        return weighted_sum(nodes, self.shift[self.first_quote])

    def as_normal(self, vol: Floats, nodes: Stencil, forward: Floats, expiry: Floats) -> Floats:
        """The normal vol with the same at-the-money price."""
        if self.model is VolModel.NORMAL:
            return vol
        shifted = forward + self.shift_at(nodes)
        if (impossible := (shifted <= 0) & (expiry > 0)).any():
            raise InputError(self.complaint(forward[impossible][0], f"in {expiry[impossible][0]:.2f} years"))
        return normal_from_black(np.maximum(shifted, 0), vol, expiry)

    def complaint(self, forward: float, when: str) -> str:
        shifted = "a larger shift" if self.model is VolModel.SHIFTED else "shifted vols with a shift"
        return (
            f"the forward rate is {forward:.4%} {when}, which the {self.model} vols of {self.name} cannot price. "
            f"Give normal vols, or {shifted}."
        )


def quote_labels(index: str, instrument: str | Objects, labels: Objects) -> pd.DataFrame:
    expiry, tenor, strike = labels.T
    columns = {"expiry": expiry, "tenor": tenor, "strike": strike.astype(float)}
    return pd.DataFrame({"index": index, "instrument": instrument} | columns)


def checked_vols(shifted_vols: Floats) -> Floats:
    require((shifted_vols >= 0).all(), "vols: the shift makes a vol negative.")
    return shifted_vols


def weighted_sum(stencil: Stencil, values: Floats) -> Floats:
    return sum((values[place] * weight for place, weight in stencil[1:]), values[stencil[0][0]] * stencil[0][1])


def _refine(groups: Stencil, group_of_knot: Ints, knots: Floats, points: Floats) -> Stencil:
    """Splits each group's weight between the two of its own knots that bracket the point."""
    low, high = knots[is_first(group_of_knot)], knots[is_last(group_of_knot)]
    stride = np.ptp(knots) + 1
    refined = []
    for group, share in groups:
        lower, upper, weight = bracket(
            group_of_knot * stride + knots, group * stride + np.clip(points, low[group], high[group])
        )
        refined += [(lower, share * (1 - weight)), (upper, share * weight)]
    return refined
