"""Standard swaps that start in the future: the underlyings of quoted options."""

import numpy as np

from ratesxva.arrays import Bools
from ratesxva.cashflows.legs import SwapTerms, single_period_legs, swap_legs
from ratesxva.conventions.dates import Days
from ratesxva.conventions.indices import Index
from ratesxva.market.market import Market
from ratesxva.trades.flows import CashFlows, PricedFlows


def forward_swaps(
    market: Market,
    index: Index,
    start: Days,
    end: Days,
    end_of_month: Bools | bool = False,
    *,
    single_period: bool = False,
) -> PricedFlows:
    """Payers of a fixed rate of 0 on a unit notional, with nothing fixed yet. `move_to(0)` gives their forwards."""
    if single_period:
        end = index.calendar.adjust(end)
        fixed, floating = single_period_legs(index, start, end, end)
    else:
        fixed, floating = swap_legs(
            index, SwapTerms.standard(index, start, end, np.broadcast_to(end_of_month, len(start)))
        )
    flows = CashFlows.of_payers(
        fixed.counted_from(market.today), floating.counted_from(market.today), is_overnight=index.is_overnight
    )
    return PricedFlows.on(flows, market.discount_curve(index.currency).structure, market.curve(index.name).structure)
