"""Sensitivities of the strips' adjustments: each option's own greeks, carried back through the remaining flows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratesxva.adjustments.integrator import ADJUSTMENTS, EXPECTATION_OF, Costs
from ratesxva.adjustments.profile import Profile
from ratesxva.adjustments.sensitivity_table import as_rows, sensitivity_rows, vol_section
from ratesxva.arrays import Floats, ratio, sum_by
from ratesxva.market.market import Market
from ratesxva.market.vols import VolSurface
from ratesxva.strips.book_strips import BlockStrips
from ratesxva.strips.risk_sections import SpreadRisk, quote_sections
from ratesxva.strips.strip import Strip
from ratesxva.trades.book import Book
from ratesxva.trades.delta import CurveRisk

_COUNT = len(EXPECTATION_OF)
_STEP = 1e-7  # in rate or vol, on one closed-form option at a time


class StripRisk:
    """Gathers blocks of trades, by netting set and currency."""

    def __init__(self, book: Book, market: Market) -> None:
        self._group, self._groups = pd.MultiIndex.from_arrays([book.terms.netting_set, book.terms.currency]).factorize()
        self._curves, self._spreads = CurveRisk(market, len(self._groups) * _COUNT), SpreadRisk(market)
        self._by_vol: dict[VolSurface, Floats] = {}

    def add(self, strips: BlockStrips) -> None:
        block, integral, size = strips.block, strips.integral, len(self._groups)
        strip, rate, group = integral.strip, block.fixed_rate, self._group[block.positions]
        legs, owner = strip.underlyings, integral.cells.owner

        def profile(moved: Strip) -> Profile:
            return moved.exposure(rate).collateralised(integral.collateral_fraction[owner])

        def by_cell(found: Profile, weights: dict[str, Floats] = integral.weights) -> Floats:
            return as_rows({name: weight * getattr(found, EXPECTATION_OF[name]) for name, weight in weights.items()})

        def derivative(up: Strip, down: Strip, step: Floats | float) -> Floats:
            return ratio(by_cell(profile(up)) - by_cell(profile(down)), np.asarray(2 * step))

        by_leg = {}
        for name in ("floating_leg", "annuity", "live_floating_leg", "live_annuity"):
            step = _STEP * (
                legs.live_annuity
                if name.startswith("live")
                else np.abs(legs.annuity) + legs.live_annuity + _STEP * np.abs(legs.floating_leg)
            )
            up, down = (
                strip.with_underlyings(replace(legs, **{name: getattr(legs, name) + move})) for move in (step, -step)
            )
            by_leg[name] = derivative(up, down, step)
        surface = strip.surface
        up, down = (replace(strip, surface=surface.raised(move)) for move in (_STEP, -_STEP))
        by_vol, stencil = derivative(up, down, _STEP), surface.quotes(strip.nodes, strip.strike(rate), strip.forward)
        by_quote = np.zeros((_COUNT, size * len(surface.vol)))
        for row in np.flatnonzero(by_leg["floating_leg"].any(axis=1) | by_vol.any(axis=1)):
            by_name = {name: rows[row] for name, rows in by_leg.items()}
            self._curves.add_flows(
                block, group * _COUNT + row, *strips.remaining.pull_back(owner, strips.points.days, by_name)
            )
            for quote, weight in stencil:
                by_quote[row] += sum_by(
                    group[owner] * len(surface.vol) + quote, by_vol[row] * weight, by_quote.shape[1]
                )
        self._add_vega(surface, by_quote.reshape(_COUNT, size, -1).swapaxes(0, 1).reshape(size * _COUNT, -1))
        base = profile(strip)

        def integrate(costs: Costs) -> Floats:
            return np.array([sum_by(group[owner], row, size) for row in by_cell(base, costs.weights(integral.cells))])

        self._spreads.add(block.currency, integral.costs, integrate)

    def _add_vega(self, surface: VolSurface, by_vol: Floats) -> None:
        """`by_vol` has the rows of the curves' risk, since the curves move caplet vols that are stripped from caps."""
        self._by_vol[surface] = self._by_vol.get(surface, 0) + by_vol
        self._curves.add_by_node(surface.quote_risk(by_vol).by_node)

    def table(self) -> pd.DataFrame:
        by_quote, parts = list(self._curves.by_quote()), []
        for group, (netting_set, currency) in enumerate(self._groups):
            own = slice(group * _COUNT, (group + 1) * _COUNT)
            sections = quote_sections(by_quote, own, currency)
            sections += [vol_section(surface, by_vol[own]) for surface, by_vol in self._by_vol.items()]
            sections.append(self._spreads.section(currency, group))
            parts.append(
                sensitivity_rows(
                    netting_set, currency, sections, [name for name in ADJUSTMENTS if name not in ("cva", "dva")]
                )
            )
        return pd.concat(parts, ignore_index=True)
