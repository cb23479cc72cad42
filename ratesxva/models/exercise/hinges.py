"""The one payoff that every option is made of (docs/rate-options.md, "Hinges").

A hinge pays `amount` × N × max(y, 0) on its expiry. N is a deflated bond over its value today, and y is a Gaussian
martingale under N's measure. Bachelier's formula then gives its value on any earlier day, as an exact martingale.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtr

from ratesxva.arrays import Columns, Floats, Ints
from ratesxva.models.exercise.state import State
from ratesxva.models.exercise.traced import Traced, covariance, density, expected_gain, plain

_LEAST_DEVIATION = 1e-9  # in money; it keeps the formulas finite once a hinge has expired
_DISTANCES = np.linspace(-7, 7, 281)
_LOG_GAINS = np.log(expected_gain(_DISTANCES, 1.0))


@dataclass(frozen=True)
class Hinges(Columns):
    """Days count from today. Loadings are those of the expiry day."""

    expiry: Ints
    amount: Traced
    centre: Traced  # y today
    slope: Traced  # y's loadings
    numeraire: Traced  # N's
    # An overnight rate's y also has this weight on the integral of the short rate until its period opens.
    opening: Ints
    opening_weight: Traced

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        return cls(*(anp.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @classmethod
    def at_expiry(cls, expiry: Ints, amount: Traced, centre: Traced, slope: Traced, numeraire: Traced) -> Self:
        return cls(expiry, amount, centre, slope, numeraire, expiry, np.zeros(len(expiry)))

    def deviations(self, state: State) -> Traced:
        """Of y, from today to the expiry."""
        return _root(_Moments.of(self, state, self.expiry).variance)

    def on(self, state: State, days: Ints) -> "Coefficients":
        """Each on its own day, which is not after its expiry."""
        now, last = (_Moments.of(self, state, own) for own in (days, self.expiry))
        is_open = (days >= self.opening)[:, None]
        return Coefficients(
            gain=anp.concatenate(
                [now.slope + ~is_open * now.opening_slope, (self.centre + now.drift)[:, None]], axis=1
            ),
            log_numeraire=-anp.concatenate([now.numeraire, now.numeraire_variance[:, None] / 2], axis=1),
            opening_weight=self.opening_weight * is_open[:, 0],
            deviation=_root((last.variance - now.variance) * (days < self.expiry)),
            amount=self.amount,
        )


@dataclass(frozen=True)
class Coefficients(Columns):
    """A hinge on one day. y and log N are these rows times the state over a row of ones, and y adds `opening_weight`
    times the integral on the opening day."""

    gain: Traced
    log_numeraire: Traced
    opening_weight: Traced
    deviation: Traced  # of y, until the expiry
    amount: Traced


@dataclass(frozen=True)
class _Moments:
    slope: Traced
    opening_slope: Traced
    numeraire: Traced
    variance: Traced  # of y since today
    drift: Traced  # which makes y a martingale under N's measure
    numeraire_variance: Traced

    @classmethod
    def of(cls, hinges: Hinges, state: State, days: Ints) -> "_Moments":
        matrices = state.covariances(days)
        slope, numeraire = (state.earlier(own, hinges.expiry - days) for own in (hinges.slope, hinges.numeraire))
        variance, drift = covariance(slope, matrices, slope), covariance(slope, matrices, numeraire)
        opening_slope = 0.0
        if (hinges.opening < hinges.expiry).any():
            # That part stops moving on the opening day, and the rest moves on independently of it.
            then = np.minimum(days, hinges.opening)
            earlier = state.covariances(then)
            opening_slope = hinges.opening_weight[:, None] * state.bond_loadings(hinges.opening - then)
            slope_then, numeraire_then = (state.earlier(own, days - then) for own in (slope, numeraire))
            variance = variance + covariance(opening_slope, earlier, opening_slope + 2 * slope_then)
            drift = drift + covariance(opening_slope, earlier, numeraire_then)
        return cls(slope, opening_slope, numeraire, variance, drift, covariance(numeraire, matrices, numeraire))


def centre_for(value: Traced, deviation: Traced) -> Traced:
    """The inverse of `expected_gain`. A last, traced Newton step gives it the right derivatives."""
    wanted = np.maximum(plain(value) / plain(deviation), np.exp(_LOG_GAINS[0]))
    distance = np.where(wanted > _DISTANCES[-1], wanted, np.interp(np.log(wanted), _LOG_GAINS, _DISTANCES))
    for _ in range(2):
        distance = distance + (wanted - expected_gain(distance, 1.0)) / ndtr(distance)
    centre: Floats = distance * plain(deviation)
    gain = centre * ndtr(distance) + deviation * density(distance)
    return centre + (value - gain) * (distance > _DISTANCES[0] + 1e-6) / ndtr(distance)


def _root(variance: Traced) -> Traced:
    return anp.sqrt(variance * (plain(variance) > 0) + _LEAST_DEVIATION**2)
