"""Flows without a CSA: forwards moved by the funding spread's convexity, and discounted at the funding rate."""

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
    """By floating coupon, for the part that has not fixed."""

    normal_vol: Floats
    adjustment: Floats
    log_growth: Floats  # with the adjustment

    @classmethod
    def of(
        cls, priced: PricedFlows, index: Index, market: Market, model: FundingModel, notes: list[str]
    ) -> "Convexity":
        coupons = priced.flows.floating
        surface, shortest_tenor, fallbacks = market.surface(index, OptionKind.CAPLET)
        notes += fallbacks
        first, last = (coupons.rate_start, coupons.rate_end) if index.is_overnight else (coupons.fixing, coupons.fixing)
        fixing, last_fixing, payment = (
            np.clip(day, 0, coupons.payment) / DAYS_PER_YEAR for day in (first, last, coupons.payment)
        )
        is_live = coupons.rate_end > coupons.rate_start
        years = np.where(is_live, index.years(coupons.rate_start + market.today, coupons.rate_end + market.today), 1)
        forward = np.expm1(priced.log_growth) / years
        nodes = surface.nodes(
            fixing, np.full(len(coupons), 0 if shortest_tenor else min(index.floating_frequency.years, 1))
        )
        vol = surface.as_normal(surface.vol_at(nodes, forward), nodes, forward, last_fixing * is_live)
        shift = is_live * model.forward_convexity(
            vol, fixing, payment, last_fixing=last_fixing if index.is_overnight else None
        )
        return cls(vol, shift + 0.0, priced.log_growth + np.log1p(shift * years * np.exp(-priced.log_growth)))


def non_csa_values(block: Block, market: Market, model: FundingModel, notes: list[str]) -> dict[str, Floats]:
    """The value at the funding rate, and its gap to the CSA value in two steps: discounting, then convexity."""
    priced, flows = block.priced, block.flows
    discount = priced.discount * np.exp(market.required_funding().borrow.log_discount(flows.times))
    funded = adjusted = PricedFlows.of(flows, discount, priced.log_projection, priced.log_growth)
    if model.covariance:
        log_growth = Convexity.of(priced, block.index, market, model, notes).log_growth
        adjusted = PricedFlows.of(flows, discount, priced.log_projection, log_growth)
    discounted, value = funded.npv(block.fixed_rate), adjusted.npv(block.fixed_rate)
    return {
        "npv_non_csa": value,
        "fair_rate_non_csa": block.compounding.as_quoted(adjusted, adjusted.fair_rate),
        "non_csa_discounting": discounted - block.npv,
        "non_csa_convexity": value - discounted,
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
