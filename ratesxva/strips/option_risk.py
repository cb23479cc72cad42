"""Sensitivities of the options' strips. Each adjustment is a weighted sum of their parts' values."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from ratesxva.adjustments.integrator import EXPECTATION_OF, Costs
from ratesxva.adjustments.profile import Exposure
from ratesxva.adjustments.sensitivity_table import WITHOUT_DEFAULT, as_rows, sensitivity_rows
from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.market.market import Market
from ratesxva.strips.option_strips import OptionStrips, UnpaidParts
from ratesxva.strips.risk_sections import SpreadRisk, quote_sections
from ratesxva.trades.book import Book
from ratesxva.trades.delta import CurveRisk
from ratesxva.trades.options.vanillas import Vanillas

_COUNT = len(EXPECTATION_OF)
_AT_QUANTILE = "fva_collateral_pfe"


class OptionStripRisk:
    """Gathers blocks of the book's trades, by netting set and currency."""

    def __init__(self, book: Book, market: Market) -> None:
        self._group, self._groups = pd.MultiIndex.from_arrays([book.terms.netting_set, book.terms.currency]).factorize()
        self._risk, self._spreads = CurveRisk(market, len(self._groups) * _COUNT), SpreadRisk(market)

    def add(self, strips: OptionStrips) -> None:
        options, unpaid, group = strips.block.options, strips.unpaid, self._group[strips.block.positions]
        assert options
        bought, sold = np.maximum(unpaid.position, 0), np.minimum(unpaid.position, 0)
        by_point = strips.by_point(Exposure(bought, sold, bought, sold), strips.costs)  # for a value of 1
        caplet_count = len(options.caplets.terms)
        for row, name in enumerate(EXPECTATION_OF):
            if name not in by_point or not by_point[name].any():
                continue
            by_value = sum_by(unpaid.part, by_point[name][unpaid.point], len(strips.parts))
            caplets, europeans = options.caplets, options.europeans
            if name == _AT_QUANTILE:
                # Copies whose vanillas have the weights in them. A caplet that has fixed keeps its plain value.
                caplets, europeans = replace(caplets), europeans and replace(europeans)
                quoted = [(own, _AtQuantile.of(each, own, unpaid, by_point[name])) for own, each in caplets.quoted]
                vars(caplets)["quoted"] = quoted
                by_value[:caplet_count][caplets.variance_years > 0] = by_value[caplet_count:] = 1
                if europeans:
                    own = np.arange(caplet_count, len(by_value))
                    vars(europeans)["vanillas"] = _AtQuantile.of(europeans.vanillas, own, unpaid, by_point[name])
            caplets.add_risk(self._risk, group * _COUNT + row, by_value[:caplet_count])
            if europeans:
                europeans.add_risk(self._risk, group * _COUNT + row, by_value[caplet_count:])

        def integrate(costs: Costs) -> Floats:
            rows, owner = as_rows(strips.by_point(unpaid.exposure, costs)), strips.points.cells.owner
            return np.array([sum_by(group[owner], row, len(self._groups)) for row in rows])

        self._spreads.add(strips.block.currency, strips.costs, integrate)

    def table(self) -> pd.DataFrame:
        by_vol, by_quote, tables = self._risk.by_vol(), list(self._risk.by_quote()), []
        indices = self._risk.market.indices
        for group, (netting_set, currency) in enumerate(self._groups):
            own = slice(group * _COUNT, (group + 1) * _COUNT)
            sections = quote_sections(by_quote, own, currency) + [
                (quotes.assign(factor="vol"), delta[own])
                for quotes, delta in by_vol
                if len(quotes) and indices[quotes["index"].iloc[0]].currency == currency
            ]
            sections.append(self._spreads.section(currency, group))
            tables.append(sensitivity_rows(netting_set, currency, sections, WITHOUT_DEFAULT))
        return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class _AtQuantile(Vanillas):
    """Options whose value is their weighted sum over time at the rate's quantile. Their greeks are then that sum's."""

    unpaid: UnpaidParts
    pairs: Ints  # those of `unpaid` that are about these options
    option: Ints  # of each of those pairs
    weight: Floats  # by point

    @classmethod
    def of(cls, vanillas: Vanillas, parts: Ints, unpaid: UnpaidParts, weight: Floats) -> "_AtQuantile":
        """`parts` are the places of `vanillas` among the strip's parts, in order."""
        pairs = np.flatnonzero(np.isin(unpaid.part, parts))
        terms = {field.name: getattr(vanillas, field.name) for field in fields(vanillas)}
        return cls(**terms, unpaid=unpaid, pairs=pairs, option=parts.searchsorted(unpaid.part[pairs]), weight=weight)

    def _value(self, forward: Floats, strike: Floats, vol: Floats) -> Floats:
        unpaid, option, point = self.unpaid, self.option, self.unpaid.point[self.pairs]
        parts = replace(unpaid.parts.take(self.pairs), forward=forward[option], strike=strike[option], vol=vol[option])
        value = np.zeros(len(forward))
        for tail in unpaid.tails:
            at_quantile = parts.unit_value_at(unpaid.passed_years[self.pairs], tail.deviations[point])
            value += sum_by(option, (self.weight * tail.share)[point] * at_quantile, len(forward))
        return value
