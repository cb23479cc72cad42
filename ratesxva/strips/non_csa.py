"""Flows without a CSA: forwards moved by the funding spread's convexity, and discounted at the funding rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_date
from ratesxva.conventions.indices import Index
from ratesxva.curves.curve import Curve
from ratesxva.curves.interpolation import Interpolation, TermStructure
from ratesxva.market.market import Market
from ratesxva.market.vols import OptionKind
from ratesxva.models.funding_spread import FundingModel
from ratesxva.trades.blocks import Block
from ratesxva.trades.flows import PricedFlows


@dataclass(frozen=True)
class Convexity:
    """By reset, for the part that has not fixed."""

    normal_vol: Floats
    adjustment: Floats
    log_growth: Floats  # with the adjustment

    @classmethod
    def of(
        cls, priced: PricedFlows, indices: Sequence[Index], market: Market, model: FundingModel, notes: list[str]
    ) -> "Convexity":
        """`indices` are those of the projection curves."""
        vol, shift, years = (np.zeros(len(priced.log_growth)) for _ in range(3))
        for place, index in enumerate(indices):
            own = np.flatnonzero((priced.flows.resets.curve == place) & priced.flows.resets.is_live)
            resets = priced.flows.resets.take(own)
            surface, shortest_tenor, fallbacks = market.surface(index, OptionKind.CAPLET)
            notes += fallbacks
            paid = priced.flows.settlement[resets.period]
            first, last = (resets.rate_start, resets.rate_end) if index.is_overnight else (resets.fixing, resets.fixing)
            fixing, last_fixing, payment = (np.clip(day, 0, paid) / DAYS_PER_YEAR for day in (first, last, paid))
            years[own] = index.years(resets.rate_start + market.today, resets.rate_end + market.today)
            forward = np.expm1(priced.log_growth[own]) / years[own]
            nodes = surface.nodes(
                fixing, np.full(len(own), 0 if shortest_tenor else min(index.floating_frequency.years, 1))
            )
            vol[own] = surface.as_normal(surface.vol_at(nodes, forward, forward), nodes, forward, last_fixing)
            shift[own] = model.forward_convexity(
                vol[own], fixing, payment, last_fixing=last_fixing if index.is_overnight else None
            )
        return cls(vol, shift + 0.0, priced.log_growth + np.log1p(shift * years * np.exp(-priced.log_growth)))


def non_csa_values(block: Block, market: Market, model: FundingModel, notes: list[str]) -> dict[str, Floats]:
    """The value at the funding rate, and its gap to the CSA value in two steps: discounting, then convexity."""
    priced, flows = block.priced, block.flows
    spread_discount = np.exp(market.required_funding(block.currency).borrow.log_discount(flows.times))
    funded = adjusted = replace(priced, discount=priced.discount * spread_discount[flows.settlement])
    if model.covariance:
        indices = [curve.index for curve in block.projections]
        adjusted = replace(funded, log_growth=Convexity.of(priced, indices, market, model, notes).log_growth)
    return {
        "npv_non_csa": adjusted.npv,
        "fair_rate_non_csa": block.fixed_rate + adjusted.move_to(0.0),
        "non_csa_discounting": funded.npv - block.npv,
        "non_csa_convexity": adjusted.npv - funded.npv,
    }


def curve_with_growth(curve: Curve, start: Ints, end: Ints, extra_log_growth: Floats) -> Curve:
    """`curve` with that much more growth over each period, in days from today. Periods may overlap or leave gaps."""
    days = np.unique(np.concatenate([curve.pillar_days - curve.today, start[start > 0], end]))
    times, knots = days / DAYS_PER_YEAR, end / DAYS_PER_YEAR
    basis = TermStructure.through(knots, np.zeros(len(knots)))
    growth_by_knot = basis.weights(start / DAYS_PER_YEAR) - basis.weights(knots)
    shift = TermStructure.through(knots, np.linalg.solve(growth_by_knot, extra_log_growth).astype(np.float64))
    factors = np.exp(curve.structure.log_discount(times) + shift.log_discount(times))
    scheme = curve.interpolation
    if 0 < curve.structure.smooth_from < np.inf:  # the new nodes must not move the pillar where the spline starts
        place = np.searchsorted(curve.structure.knots[1:], curve.structure.smooth_from)
        scheme = Interpolation(to_date(curve.pillar_days[place]) if place < len(curve.pillar_days) else None)
    return replace(curve, pillar_days=days + curve.today, discount_factors=factors, interpolation=scheme)
