"""The trades whose exposure one moving rate cannot describe."""

import numpy as np

from ratesxva.arrays import Bools, sum_by
from ratesxva.trades.blocks import Block

_LEAST_NET_SHARE = 0.7  # of a trade's risk, once that of each year is netted
_BASIS_SHARE = 0.2  # of its legs' risk, that is left once each year's is netted


def doubts(block: Block) -> dict[str, Bools]:
    """Each remark, and the trades that it is about."""
    flows, resets = block.flows, block.flows.resets
    owner = flows.periods.owner[resets.period]
    daily_risk, days = block.priced.value_by_log_growth * resets.is_live, int(resets.rate_end.max(initial=0)) + 1
    edges = np.arange(0, days + flows.days_per_year, flows.days_per_year)
    overlap = np.diff(np.clip(edges, resets.rate_start[:, None], resets.rate_end[:, None]))
    by_year = np.array([sum_by(owner, daily_risk * own, flows.size) for own in overlap.T])
    gross, netted = sum_by(owner, np.abs(daily_risk) * overlap.sum(axis=1), flows.size), np.abs(by_year).sum(axis=0)
    is_basis = netted < _BASIS_SHARE * gross
    return {
        "its floating legs offset each other, so its risk is to the gap between their rates. Neither a strip nor xva "
        "lets that gap move, so its exposure is understated": is_basis,
        "it gains on one part of the curve and loses on another. A strip moves all rates together, so it cannot be "
        "trusted here: use xva": ~is_basis & (np.abs(by_year.sum(axis=0)) < _LEAST_NET_SHARE * netted),
    }
