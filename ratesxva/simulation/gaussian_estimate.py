"""A netting set's exposure with its value taken as Gaussian: too rough to report, and enough to choose a grid by."""

import numpy as np

from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.models.hull_white import HullWhite, loading
from ratesxva.models.vanilla import bachelier
from ratesxva.simulation.model.shocks import HORIZON
from ratesxva.simulation.values.ladder import Ladder

_LEAST_SIDE = 0.02  # of the other side, so that a negligible exposure does not decide


def rough_exposures(ladder: Ladder, model: HullWhite, days: Ints, seen: Ints) -> Floats:
    """Rows of positive and of negative exposure, as sizes: with no collateral, and after any margin period."""
    by_day = loading(model.mean_reversion, np.arange(HORIZON + 1))

    def unpaid(amounts: Floats) -> Floats:
        return amounts.sum() - np.cumsum(sum_by(ladder.dates.payment, amounts, len(by_day)))

    mean = unpaid(ladder.value)
    slope = unpaid(ladder.value * ladder.loadings(by_day)) - by_day * mean
    now, before, rows = model.variance(days), model.variance(seen), []
    for held in (0, 1) if (seen < days).any() else (0,):
        variance = (slope[days] - held * slope[seen]) ** 2 * before + slope[days] ** 2 * (now - before)
        net = mean[days] - held * mean[seen]
        gain, loss = (bachelier(net, np.zeros(1), np.sqrt(np.maximum(variance, 0)), side) for side in (1, -1))
        rows += [gain + _LEAST_SIDE * loss, loss + _LEAST_SIDE * gain]
    return np.array(rows)
