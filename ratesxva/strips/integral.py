"""LVA, FVA and break-even rates of trades that each stand alone, from their strips."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ratesxva.adjustments.break_even import break_even
from ratesxva.adjustments.integrator import EXPECTATION_OF, Costs, with_total
from ratesxva.adjustments.profile import Cells
from ratesxva.arrays import Floats, sum_by
from ratesxva.strips.strip import Strip
from ratesxva.trades.flows import PricedFlows


@dataclass(frozen=True)
class StripIntegral:
    priced: PricedFlows
    strip: Strip
    cells: Cells
    costs: Costs
    collateral_fraction: Floats  # by trade

    @cached_property
    def weights(self) -> dict[str, Floats]:
        return self.costs.weights(self.cells)

    def adjustments(self, fixed_rate: Floats, names: Iterable[str]) -> dict[str, Floats]:
        owner = self.cells.owner
        profile = self.strip.exposure(fixed_rate).collateralised(self.collateral_fraction[owner])
        size = len(fixed_rate)
        return {
            name: sum_by(owner, self.weights[name] * getattr(profile, EXPECTATION_OF[name]), size) for name in names
        }

    def results(self, fixed_rate: Floats, charged: Sequence[str]) -> dict[str, Floats]:
        """Every adjustment at `fixed_rate`, which `priced` is struck at, and the two break-even rates."""
        results = with_total(self.adjustments(fixed_rate, self.weights))
        npv, slope = self.priced.npv, self.priced.npv_by_rate
        stressed = [name + "_pfe" * (name == "fva_collateral") for name in charged]
        for column, names in (("break_even_rate", charged), ("break_even_rate_pfe", stressed)):

            def total(rate: Floats, names: Sequence[str] = names) -> Floats:
                return sum(self.adjustments(rate, names).values(), npv + (rate - fixed_rate) * slope)

            value = sum((results[name] for name in names), npv)
            results[column] = break_even(total, fixed_rate, value, slope)
        return results
