"""A one-factor Bermudan against a plain backward induction on a grid."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ratesxva.models.exercise.bermudan import Bermudan, Underlying
from ratesxva.models.exercise.europeans import Bonds
from ratesxva.models.exercise.hinges import Hinges
from ratesxva.models.exercise.state import State

MEAN_REVERSION, DAYS = 0.03, 365 * np.arange(10, 15)


def receiver(rate):
    """Annual from year 10 to year 20 on a flat 1.5% curve, with an exercise into each of the first five periods."""
    starts = np.arange(10, 20)
    opening, closing = 1.015**-starts, 1.015 ** -(starts + 1)
    stage = np.tile(np.minimum(starts - 10, len(DAYS) - 1), 2)
    return Bonds(
        stage, 365 * np.r_[starts, starts + 1], np.r_[-opening, (1 + rate) * closing], np.r_[0 * opening, closing]
    )


def on_a_grid(bonds, state):
    variances = state.covariances(DAYS)[:, 0, 0] * np.exp(2 * MEAN_REVERSION * DAYS / 365)
    points, step = np.linspace(*np.array([-9, 9]) * np.sqrt(variances[-1]), 2001, retstep=True)
    loadings = np.exp(-MEAN_REVERSION * bonds.maturity / 365)[:, None] / MEAN_REVERSION
    loadings, value = loadings - loadings.mean(), np.zeros(len(points))
    for stage, gathered in reversed(list(enumerate(np.diff(variances, prepend=0)))):
        growth = np.exp(loadings * points - loadings**2 * variances[stage] / 2)
        value = np.maximum(value, (bonds.value * (bonds.owner >= stage)) @ growth)
        value = gaussian_filter1d(value, np.sqrt(gathered) / step, truncate=8, mode="nearest")
    return value[len(points) // 2]


@pytest.mark.parametrize("rate", [0.0, 0.02, 0.05])
def test_a_receiver_has_the_grids_value_however_deep_in_the_money(rate):
    state = State(np.array([MEAN_REVERSION]), np.array([0]), np.full((1, 1, 1), 0.0095**2))
    bonds, none = receiver(rate), np.zeros(0, dtype=np.int64)
    no_hinges = Hinges.at_expiry(none, np.zeros(0), np.zeros(0), np.zeros((0, 2)), np.zeros((0, 2)))
    fitted = Bermudan.fitted(Underlying(DAYS, bonds, no_hinges, none), state, 0.01, is_convex=False)
    assert fitted.value == pytest.approx(on_a_grid(bonds, state), abs=1e-4)
