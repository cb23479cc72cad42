"""Options on one rate each, at the quoted vols."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.errors import InputError
from ratesxva.market.vols import Stencil, VolModel, VolSurface
from ratesxva.models.vanilla import bachelier, black
from ratesxva.trades.delta import CurveRisk

_STEP = 1e-7  # in rate or vol, on a closed form


class NoPrice(InputError):
    """A lognormal vol has met a forward that is not above zero."""

    def __init__(self, problem: str, options: Ints) -> None:
        super().__init__(problem)
        self.options = options


@dataclass(frozen=True)
class Vanillas:
    """Values are per unit of annuity."""

    surface: VolSurface
    expiry: Floats  # with `tenor`, where to read the vol
    tenor: Floats
    years: Floats  # of variance
    forward: Floats
    strike: Floats
    sign: Floats  # 1 for a call

    @cached_property
    def nodes(self) -> Stencil:
        return self.surface.nodes(self.expiry, self.tenor)

    @cached_property
    def vol(self) -> Floats:
        return self.surface.vol_at(self.nodes, self.strike, self.forward)

    @cached_property
    def value(self) -> Floats:
        if self.surface.model is not VolModel.NORMAL:
            impossible = np.flatnonzero((self.forward + self.surface.shift_at(self.nodes) <= 0) & (self.years > 0))
            if len(impossible):
                when = f"in {self.expiry[impossible[0]]:.2f} years"
                raise NoPrice(self.surface.complaint(self.forward[impossible[0]], when), impossible)
        return self._value(self.forward, self.strike, self.vol)

    @cached_property
    def by_forward(self) -> Floats:
        return (self._moved(_STEP, 0) - self._moved(-_STEP, 0)) / (2 * _STEP)

    @cached_property
    def by_strike(self) -> Floats:
        """With the smile's slope."""
        return (self._moved(0, _STEP) - self._moved(0, -_STEP)) / (2 * _STEP)

    def add_vega(self, risk: CurveRisk, result: Ints, by_value: Floats) -> None:
        up, down = (
            self._value(self.forward, self.strike, self.vol + move) for move in (_STEP, -np.minimum(_STEP, self.vol))
        )
        by_vol = by_value * (up - down) / (_STEP + np.minimum(_STEP, self.vol))
        for quote, weight in self.surface.quotes(self.nodes, self.strike, self.forward):
            risk.add_vols(self.surface, result, quote, by_vol * weight)

    def _moved(self, forward_move: float, strike_move: float) -> Floats:
        forward, strike = self.forward + forward_move, self.strike + strike_move
        return self._value(
            forward, strike, self.surface.vol_at(self.nodes, strike, forward) if self.surface.has_smile else self.vol
        )

    def _value(self, forward: Floats, strike: Floats, vol: Floats) -> Floats:
        deviation = vol * np.sqrt(self.years)
        if self.surface.model is VolModel.NORMAL:
            return bachelier(forward, strike, deviation, self.sign)
        shift = self.surface.shift_at(self.nodes)
        return black(forward + shift, strike + shift, deviation, self.sign)
