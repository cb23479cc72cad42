"""Caplets and European swaptions as one hinge each, at a given value or at the model's own."""

from dataclasses import dataclass, replace

import autograd.numpy as anp
import numpy as np

from ratesxva.arrays import Bools, Columns, Floats, Ints
from ratesxva.models.exercise.hinges import Hinges, centre_for
from ratesxva.models.exercise.state import State
from ratesxva.models.exercise.traced import Traced, cdf, covariance, expected_gain, plain, totals

# An exercise turns from no to yes over this share of a standard deviation, so that exposure after it has derivatives.
EXERCISE_WIDTH = 0.04


@dataclass(frozen=True)
class Bonds(Columns):
    """Zero bonds, by their values today."""

    owner: Ints
    maturity: Ints
    value: Traced
    annuity: Floats  # what a unit move of the strike in the holder's favour adds to `value`


@dataclass(frozen=True)
class Caplets(Columns):
    """Floorlets too. Each pays its holder the positive part of a coupon less its strike."""

    position: Floats  # 1 if it is held
    expiry: Ints
    rate_start: Ints
    rate_end: Ints
    payment: Ints
    is_overnight: Bools
    gain: Traced  # today's value of that difference
    growth: Traced  # its slope by the rate's log growth


@dataclass(frozen=True)
class Rules(Columns):
    """The share of a path that is exercised is the normal distribution at `weights` times the state over a 1."""

    day: Ints
    weights: Traced


def caplet_hinges(caplets: Caplets, state: State, value: Traced | None) -> Hinges:
    """`value` is each one's to its holder, or None for the model's."""
    expiry, growth, is_term = caplets.expiry, caplets.growth, ~caplets.is_overnight
    start, end, paid = (
        state.bond_loadings(day - expiry) for day in (caplets.rate_start, caplets.rate_end, caplets.payment)
    )
    opening = np.where(is_term, expiry, np.minimum(caplets.rate_start, expiry))
    slope = growth[:, None] * (end - start * is_term[:, None])
    hinges = Hinges(expiry, caplets.position, caplets.gain, slope, paid, opening, -growth * ~is_term)
    deviation = hinges.deviations(state)
    if value is None:
        # The growth is lognormal, so its normal vol is that of the point half way to the strike.
        skew = anp.clip(caplets.gain / (2 * growth + (plain(growth) == 0)), -0.5, 0.5)
        value = expected_gain(caplets.gain, deviation * (1 - skew))
    return replace(hinges, centre=centre_for(value, deviation))


def swaption_hinges(
    bonds: Bonds, expiry: Ints, state: State, value: Traced | None, model_scale: Floats
) -> tuple[Hinges, Rules, Traced]:
    """With each one's exercise rule, and the move of its strike at which what is exercised has the hinge's value.

    `value` is each one's to its holder, or None for the model's times `model_scale`.
    """
    owner, size = bonds.owner, len(expiry)
    loadings = state.bond_loadings(bonds.maturity - expiry[owner])
    numeraire = totals(bonds.annuity[:, None] * loadings, owner, size) / totals(bonds.annuity, owner, size)[:, None]
    relative = loadings - numeraire[owner]
    slope, matrices = -totals(bonds.value[:, None] * relative, owner, size), state.covariances(expiry)
    hinges = Hinges.at_expiry(expiry, np.ones(size), totals(bonds.value, owner, size), slope, numeraire)
    deviation = hinges.deviations(state)
    # Under each bond's own measure, the mean of y is that much lower.
    shift = anp.sum(anp.sum(matrices * slope[:, None], axis=2)[owner] * relative, axis=1)

    def exercised(values: Traced, centre: Traced, spread: Traced) -> Traced:
        return totals(values * cdf((centre[owner] - shift) / spread[owner]), owner, size)

    if value is None:
        value = model_scale * anp.maximum(exercised(bonds.value, hinges.centre, deviation), 0)
    centre, blurred = centre_for(value, deviation), deviation * np.hypot(1, EXERCISE_WIDTH)
    move = (value - exercised(bonds.value, centre, blurred)) / (exercised(bonds.annuity, centre, blurred) + 1e-300)
    constant = centre + covariance(slope, matrices, numeraire)
    weights = anp.concatenate([slope, constant[:, None]], axis=1) / (EXERCISE_WIDTH * deviation[:, None])
    return replace(hinges, centre=centre), Rules(expiry, weights), move
