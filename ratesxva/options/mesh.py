"""The solver's nodes in spot and time, and the differences on them."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.errors import require
from ratesxva.options.checks import require_exponent, require_positive
from ratesxva.options.terms import Asset, Claim, Rates

_FEWEST_STEPS = 10
_MOST_INTEREST_PER_STEP = 0.1


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The solver's resolution. Doubling both step counts cuts the error by about four."""

    spot_steps: int = 1600
    time_steps: int = 400
    deviations: float = 5.0  # how far the grid reaches either side of the spot, drift aside

    def __post_init__(self) -> None:
        for name, count in (("spot_steps", self.spot_steps), ("time_steps", self.time_steps)):
            require(
                isinstance(count, Integral) and count >= _FEWEST_STEPS,
                f"{name} must be a whole number, {_FEWEST_STEPS} or more, not {count!r}.",
            )
        require_positive(deviations=self.deviations)


DEFAULT_GRID = Grid()


class Mesh:
    """Nodes even in log spot that end on any barrier in reach, and time steps that lengthen away from expiry.

    Differences are taken in the spot itself, so they are exact on a linear payoff. Each operator has shape
    (3, nodes): the weights of the node below, the node itself and the node above.
    """

    def __init__(self, claim: Claim, asset: Asset, rates: Rates, grid: Grid, wanted: Floats) -> None:
        require(asset.volatility > 0, "The solver needs a vol above zero. `closed_form` takes a vol of zero.")
        lower, upper = claim.alive_between
        for spot in (wanted.min(), wanted.max()):
            require(lower < spot < upper, f"A spot of {spot:g} is at or past a barrier: the claim is knocked out.")
        given = [rate for rate in vars(rates).values() if rate is not None]
        drift = max(abs(rate - asset.dividend_yield) for rate in given)
        reach = (
            grid.deviations * asset.volatility * math.sqrt(claim.expiry)
            + (drift + asset.volatility**2 / 2) * claim.expiry
        )
        require_exponent(reach)
        ends = max(wanted.min() * math.exp(-reach), lower), min(wanted.max() * math.exp(reach), upper)

        self.claim, self.asset = claim, asset
        self.spots: Floats = np.geomspace(*ends, grid.spot_steps + 1)
        self.barriers = np.flatnonzero((self.spots == lower) | (self.spots == upper))
        # Short first steps follow the payoff's kink and the exercise boundary, which move as the root of time.
        self.steps: Floats = claim.expiry * np.diff(np.linspace(0, 1, grid.time_steps + 1) ** 2)
        self._require_resolved(drift, max(drift, *map(abs, given)))
        self.slope, curvature = _differences(self.spots)
        self.diffusion = asset.volatility**2 / 2 * curvature

    def hedge(self, values: Floats) -> Floats:
        """Delta times spot."""
        return apply(self.slope, values)

    def terminal(self) -> Floats:
        """The payoff averaged over each node's cell, so that the error does not depend on where the strike falls."""
        claim, width = self.claim, np.gradient(self.spots)
        values = claim.payoff(self.spots)
        if claim.kind != "forward":
            past_strike = np.maximum(width / 2 - np.abs(self.spots - claim.strike), 0)
            values += claim.quantity * past_strike**2 / (2 * width)
        return values

    def at(self, values: Floats, spots: Floats) -> tuple[Floats, Floats]:
        """Value and delta between the nodes."""
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(self.spots, values)
        return spline(spots), spline(spots, 1)

    def _require_resolved(self, drift: float, largest_rate: float) -> None:
        # Central differences oscillate once drift outweighs diffusion across a cell.
        excess = drift * math.log(self.spots[1] / self.spots[0]) / self.asset.volatility**2
        require(
            excess <= 1,
            f"A vol of {self.asset.volatility:g} is too low for this grid beside a drift of {drift:g}. "
            f"Raise Grid's spot_steps to {math.ceil(excess * (len(self.spots) - 1))} or more.",
        )
        excess = largest_rate * self.steps[-1] / _MOST_INTEREST_PER_STEP
        require(
            excess <= 1,
            f"The time steps are too long for a rate of {largest_rate:g}. "
            f"Raise Grid's time_steps above {math.ceil(excess * (len(self.steps) + 1))}.",
        )


def apply(operator: Floats, values: Floats) -> Floats:
    result = operator[1] * values
    result[1:] += operator[0, 1:] * values[:-1]
    result[:-1] += operator[2, :-1] * values[1:]
    return result


def _differences(spots: Floats) -> tuple[Floats, Floats]:
    """S ∂/∂S and S² ∂²/∂S². At the two ends the value is taken to be linear in the spot."""
    down, up = 1 - spots[0] / spots[1], spots[1] / spots[0] - 1
    span = down + up
    slope = np.outer([-up / (down * span), (up - down) / (down * up), down / (up * span)], np.ones(len(spots)))
    curvature = np.outer([2 / (down * span), -2 / (down * up), 2 / (up * span)], np.ones(len(spots)))
    slope[:, 0], slope[:, -1] = (0, -1 / up, 1 / up), (-1 / down, 1 / down, 0)
    curvature[:, [0, -1]] = 0
    return slope, curvature
