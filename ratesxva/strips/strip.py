"""Exposure as a strip of options on the remaining flows (Castagna 2013, section 6)."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ratesxva.adjustments.profile import Exposure
from ratesxva.arrays import Bools, Floats, ratio
from ratesxva.market.vols import Stencil, VolModel, VolSurface
from ratesxva.models.vanilla import bachelier, black
from ratesxva.strips.underlyings import RiskByRate, Underlyings


@dataclass(frozen=True)
class Strip:
    underlyings: Underlyings
    risk_by_rate: RiskByRate | None
    surface: VolSurface
    confidence: float
    shortest_tenor: bool = False

    @cached_property
    def nodes(self) -> Stencil:
        return self.surface.nodes(self.underlyings.expiry, self.underlyings.tenor * (not self.shortest_tenor))

    @cached_property
    def _vol_without_smile(self) -> Floats:
        return self.surface.vol_at(self.nodes, self.underlyings.expiry)

    @cached_property
    def shifted_leg(self) -> Floats:
        """The value that is lognormal under Black's model."""
        return self.underlyings.live_floating_leg + self.surface.shift_at(self.nodes) * self.underlyings.live_annuity

    def with_underlyings(self, underlyings: Underlyings) -> "Strip":
        """For underlyings with the same expiries and tenors, at the trades' own rates."""
        strip = replace(self, underlyings=underlyings, risk_by_rate=None)
        vars(strip)["nodes"] = self.nodes
        return strip

    @property
    def impossible(self) -> Bools:
        """Where a lognormal vol meets a forward that is not above zero."""
        if self.surface.model is VolModel.NORMAL:
            return np.zeros(len(self.underlyings), dtype=bool)
        return (self.shifted_leg <= 0) & (self.underlyings.variance_years > 0)

    def payer_value(self, fixed_rate: Floats) -> Floats:
        return self.underlyings.floating_leg - fixed_rate[self.underlyings.trade] * self.underlyings.annuity

    @property
    def forward(self) -> Floats:
        return ratio(self.underlyings.live_floating_leg, self.underlyings.live_annuity)

    def strike(self, fixed_rate: Floats) -> Floats:
        """The live rate at which the flows are worth nothing: spreads and accrued or fixed amounts move it."""
        return ratio(self.underlyings.live_floating_leg - self.payer_value(fixed_rate), self.underlyings.live_annuity)

    def vol(self, fixed_rate: Floats) -> Floats:
        return (
            self.surface.vol_at(self.nodes, self.strike(fixed_rate), self.forward)
            if self.surface.has_smile
            else self._vol_without_smile
        )

    def exposure(self, fixed_rate: Floats) -> Exposure:
        if self.risk_by_rate:
            return self._struck_at(fixed_rate, self.risk_by_rate).exposure(fixed_rate)
        payer, sign = self.payer_value(fixed_rate), self.underlyings.sign
        deviation = self.vol(fixed_rate) * np.sqrt(self.underlyings.variance_years)
        quantile = NormalDist().inv_cdf(self.confidence)
        # The option out of the money is all time value, so the small side keeps its precision.
        otm = np.where(payer > 0, -1.0, 1.0)
        if self.surface.model is VolModel.NORMAL:
            deviation = deviation * self.underlyings.live_annuity
            time_value = bachelier(payer, np.zeros(1), deviation, otm)
            up, down = quantile * deviation, -quantile * deviation
        else:
            leg = self.shifted_leg
            time_value = black(leg, leg - payer, deviation, otm)
            up, down = (sign * leg * np.expm1(z * sign * deviation - deviation**2 / 2) for z in (quantile, -quantile))
        value, time_value = sign * payer, np.maximum(time_value, 0)
        return Exposure(
            epe=np.maximum(value, 0) + time_value,
            ene=np.minimum(value, 0) - time_value,
            pfe=np.maximum(value + up, 0),
            negative_pfe=np.minimum(value + down, 0),
        )

    def _struck_at(self, fixed_rate: Floats, by_rate: RiskByRate) -> "Strip":
        legs = self.underlyings
        growth = np.abs(1 + by_rate.slope * (fixed_rate[legs.trade] - by_rate.rate))
        return self.with_underlyings(
            replace(legs, live_floating_leg=growth * legs.live_floating_leg, live_annuity=growth * legs.live_annuity)
        )
